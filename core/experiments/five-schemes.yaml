title: The five schemes on one network
source: ours, not in the papers
schemes: [ims, mip-ims, sctm, fim, emsa]
x:
  label: Delay from the UE to the new access router (ms)
  parameter: delay.access2
  values: [10, 30, 60, 90]
  quick: [10, 90]
metrics: [signalling_ms]
why: >-
  The papers never put SCTM beside FIM and EMSA. Warned in time it interrupts the call least, though
  it sends more messages.
