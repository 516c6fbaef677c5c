title: Disruption against the delay to the CN, with a near P-CSCF
source: FIM paper, figure 10c
schemes: [ims, mip-ims, fim]
params:
  case: onp
x:
  label: Delay from the UE to the CN (ms)
  parameter: delay.internet
  offset: -24 # the rest of the path
  values: [40, 100, 160]
  quick: [40, 160]
metrics: [signalling_ms]
why: >-
  The published FIM values at 40 ms lie near or below the 120 ms that equation 14 gives the re-
  INVITE alone. The figure has MIP-IMS above IMS throughout, which equations 12 and 13 give only for
  a near CN.
