# SCTM needs 76 ms to send its context ahead.
name: A late warning
sctm.lead: 40ms
