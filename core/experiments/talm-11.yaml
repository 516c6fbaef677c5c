title: Authentications against the area of a cell (simulation)
source: TALM paper, figure 11
series:
  TALM: {}
x:
  label: Area of a cell (km²)
  values: [1, 10, 100, 1000, 10000]
log: x
metrics: [simulated_authentications.area]
why: >-
  A seeded simulation of a year, not packets. The paper gives no mean stay in a cell; this uses the
  fluid-flow one, with an update each hour and at each handover.
