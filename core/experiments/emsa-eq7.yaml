title: The CN's priority queue, against equation 7
source: EMSA paper, equation 7
schemes: [emsa]
params:
  service.cn: 5ms
  service.time: exponential
  load.cn: 50
  timeline: wait 20s
quick:
  timeline: wait 3s
repeat: 4
x:
  label: Other traffic, served first (per s; SIP has 50, and the CN can serve 200)
  parameter: other_load.cn
  values: [0, 25, 50, 75, 100]
  quick: [0, 100]
metrics: [cn_stay_ms]
why: >-
  As printed, the equation adds the two factors of its denominator, where Cobham's formula for this
  queue multiplies them. The paper gives no values.
