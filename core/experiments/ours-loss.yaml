title: Disruption against loss on the new link
source: ours, not in the papers
schemes: [ims, ims-reinvite, fim, emsa, anchor]
params:
  timeline: call; handover
repeat: 200
quantiles: [50, 95]
x:
  label: Frames lost on the new radio, in each direction (%)
  parameter: loss.access2
  values: [2, 5, 10]
  quick: [10]
metrics: [signalling_ms]
why: >-
  Each lost message costs a timer of 500 ms or more, so a scheme suffers by the number of its messages
  on the radio. Without a warning the transfer sends the same messages as IMS with a re-INVITE. The
  prediction is that without loss. Where two intervals overlap, these seeds settle nothing.
