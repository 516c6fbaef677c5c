title: The gap in the voice against the time with both radios up
source: ours, not in the papers
schemes: [ims-reinvite, fim, emsa, transfer, anchor]
repeat: 1
x:
  label: Warning before the break (ms)
  parameter: warning
  values: [0, 25, 50, 100, 200, 300, 400, 500, 1000, 2000]
  quick: [0, 200, 2000]
metrics: [media_gap_ms]
why: >-
  The anchor needs only a trip to the packet gateway before the break, and the transfer a registration
  and a trip to the far end. The other schemes wait for the break, whatever they know.
