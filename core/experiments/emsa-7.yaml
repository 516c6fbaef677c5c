title: Processing time of a crowd, at 1 ms a message
source: EMSA paper, figure 7
schemes: [ims, sctm, emsa]
# Only the messages are counted, so the crowd comes as fast as the host can take it.
params:
  timeline: call; handover
  delay.internet: 10ms
  users.spacing: 1ms
  sip.t1: 5s
  sctm.lead: 2s
repeat: 1
x:
  label: Users
  parameter: users
  values: [20, 1000, 1700]
  quick: [10, 20]
metrics: [processing_ms]
why: >-
  The figure implies 28 messages a user for IMS and 16 for SCTM, where the paper's equations 3 and 4
  have 20 and 10, and the wire 18 and 10.
