title: Disruption when the old P-CSCF is dead
source: ours, not in the papers
schemes: [ims, ims-reinvite, sctm, fim, emsa, transfer]
repeat: 1
x:
  label: The old P-CSCF
  settings:
    Alive: {timeline: call; wait 200; handover}
    Dead: {timeline: call; wait 200; stop pcscf1; handover}
    Dead, with a time-out of 200 ms: {timeline: call; wait 200; stop pcscf1; handover, fallback.timeout: 200}
metrics: [signalling_ms]
why: >-
  FIM and EMSA wait for fallback.timeout and then register in full, so the time is that choice of ours. SCTM knows by the break that its
  transfer has failed. The anchor is left out: it keeps its P-CSCF, so its voice goes on but its
  signalling is lost. The prediction is that with the P-CSCF alive.
