title: Authentications against the lifetime of a ticket (simulation)
source: TALM paper, figure 9
series:
  TALM: {}
x:
  label: Lifetime of a ticket (h)
  values: [12, 24, 48, 72]
metrics: [simulated_authentications.lifetime]
why: >-
  A seeded simulation of a year, not packets. The paper gives no mean stay in a cell; this uses the
  fluid-flow one, with an update each hour and at each handover.
