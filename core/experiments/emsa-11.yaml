title: Time to authorise the UE again
source: EMSA paper, figure 11
schemes: [ims, emsa]
params:
  timing.limit: 100ms # of totals over ten handovers
x:
  label: Handovers
  parameter: handovers
  values: [1, 5, 10]
  quick: [1, 2]
total: on
metrics: [phases.registration_ms]
why: >-
  The paper does not state the loss, load and processing times behind its seconds. This lab has none
  of them, so its equation 12 reduces to the transmissions between the UE and the P-CSCF.
