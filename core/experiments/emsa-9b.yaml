title: Queuing at the I-CSCF
source: EMSA paper, figure 9b
schemes: [ims, sctm, emsa]
# The paper's server takes 2.5 s a message. The lab runs at the same utilisation, 500 times faster.
params:
  service.icscf: 5ms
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
  parameter: load.icscf
  scale: 500000
  values: [0.0001, 0.0002, 0.00025]
  quick: [0.0002]
metrics: [queuing_ms.icscf]
why: >-
  Measured is the handover's visits times the mean stay of background requests, on a clock 500
  times faster and scaled back. The visits agree with equations 9 to 11.
