title: Re-registration messages
source: FIM paper, figure 12a
schemes: [ims, mip-ims, fim]
params:
  timing.limit: 100ms # of totals over ten handovers
x:
  label: Handovers
  parameter: handovers
  values: [1, 5, 10]
  quick: [1, 2]
total: on
metrics: [with_deregistration.gm, with_deregistration.mw, with_deregistration.cx]
why: >-
  The paper's 6 + 6 + 6 a handover includes de-registration, and so do these counts. Hop by hop the
  registration alone is 4 + 8 + 6. FIM's 2 Mw messages hold only with the same P-CSCF, since moving the SAs adds 2.
