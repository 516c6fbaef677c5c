title: Disruption against the hops to the access router, with a near P-CSCF
source: FIM paper, figure 11c
schemes: [ims, mip-ims, fim]
params:
  case: onp
x:
  label: Hops from the UE to the access router
  parameter: hops.access
  values: [1, 3, 5]
  quick: [3, 5]
  symbol: a
metrics: [signalling_ms]
why: >-
  The paper states no delay per hop; each added hop has 10 ms here. Its values are below what its
  own equations give with its stated UE-CN delay of 128 ms.
