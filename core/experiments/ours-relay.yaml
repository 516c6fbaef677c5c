title: The gap in the voice against the distance to the far end
source: ours, for section 5.2 of the thesis
schemes: [ims-reinvite, fim, relay]
scatter: 20ms # where the break falls between two voice packets
repeat: 8
x:
  label: Delay from the home network to the far end (ms)
  parameter: delay.internet
  values: [0, 25, 50, 100, 200, 400]
  quick: [0, 200]
metrics: [media_gap_ms, uplink_gap_ms]
why: >-
  A re-INVITE must cross to the far end and back. The relay never asks the far end, so its gap does not
  depend on that distance.
