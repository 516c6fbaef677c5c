title: Disruption against the delay to the new access router, with a near P-CSCF
source: FIM paper, figure 9
schemes: [ims, mip-ims, fim]
params:
  case: onp
x:
  label: Delay from the UE to the new access router (ms)
  parameter: delay.access2
  values: [10, 30, 60, 90]
  quick: [30, 90]
  symbol: a
metrics: [signalling_ms]
why: >-
  With the paper's stated UE-CN delay of 128 ms, its equation 12 alone exceeds 1,024 ms for IMS, so
  the figure was drawn with other, unstated values. It also holds the other paths fixed, though in a
  network each message of the UE crosses this link.
