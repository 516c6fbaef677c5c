title: Voice lost
source: EMSA paper, figure 12
schemes: [ims, emsa]
params:
  timing.limit: 100ms # of totals over ten handovers
scatter: 20ms # where the break falls between two voice packets
repeat: 6
x:
  label: Handovers
  parameter: handovers
  values: [1, 5, 10]
  quick: [1, 2]
total: on
metrics: [lost_bytes]
why: >-
  At 50 packets/s of 220 bytes the published loss is 2 to 5 s of speech, far longer than the
  disruptions reported beside it. Equation 7 of the FIM paper is shown for IMS, with T = 1 s.
