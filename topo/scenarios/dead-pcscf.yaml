# The fast schemes need the old P-CSCF. Without it they fall back, and the call survives.
name: The old P-CSCF is dead
timeline: [call, stop pcscf1, handover, wait 200ms, hangup]
