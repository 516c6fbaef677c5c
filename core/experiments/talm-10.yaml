title: Authentications against velocity (simulation)
source: TALM paper, figure 10
series:
  TALM: {}
x:
  label: Velocity (m/s)
  values: [1, 5, 10]
metrics: [simulated_authentications.velocity]
why: >-
  A seeded simulation of a year, not packets. The paper gives no mean stay in a cell; this uses the
  fluid-flow one, with an update each hour and at each handover.
