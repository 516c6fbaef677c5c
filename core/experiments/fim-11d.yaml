title: Disruption against the hops to the CN, with the same P-CSCF
source: FIM paper, figure 11d
schemes: [ims, mip-ims, fim]
params:
  case: sp
x:
  label: Hops on the last stretch to the CN
  parameter: hops.cn
  values: [1, 3, 5]
  quick: [3]
  symbol: p2
metrics: [signalling_ms]
why: >-
  The paper states no delay per hop; each added hop has 10 ms here. Its values are below what its
  own equations give with its stated UE-CN delay of 128 ms.
