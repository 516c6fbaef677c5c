title: Disruption against the delay to the new P-CSCF
source: FIM paper, figure 10d
schemes: [ims, mip-ims, fim]
params:
  case: ofp
x:
  label: Delay from the UE to the new P-CSCF (ms)
  parameter: delay.backhaul2
  offset: -10 # the radio link
  values: [24, 60, 96]
  quick: [24, 96]
  symbol: p2
metrics: [signalling_ms]
why: >-
  With the paper's stated UE-CN delay of 128 ms, its equation 12 alone exceeds 1,024 ms for IMS, so
  the figure was drawn with other, unstated values. It also holds the other paths fixed, though in a
  network each message of the UE crosses this link.
