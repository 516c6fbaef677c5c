title: Queuing at the S-CSCF
source: EMSA paper, figure 9a
schemes: [ims, sctm, emsa]
# The paper's server takes 2.5 s a message. The lab runs at the same utilisation, 500 times faster.
params:
  service.scscf: 5ms
  service.time: exponential
  delay.internet: 10ms
  timing.limit: 100ms # the handover is only counted
  sctm.lead: 1s
  timeline: call; handover; wait 30s
quick:
  timeline: call; handover; wait 3s
repeat: 3
x:
  label: Arrival rate (per ms, on the paper's clock)
  parameter: load.scscf
  scale: 500000
  values: [0.0002, 0.0003, 0.00035]
  quick: [0.0003, 0.00035]
metrics: [queuing_ms.scscf]
why: >-
  Measured is the handover's visits times the mean stay of background requests, on a clock 500
  times faster and scaled back. The figure implies 8 and 6 visits for IMS and SCTM, where equations
  9 and 10 have 4 and 2.
