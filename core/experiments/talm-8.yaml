title: Authentication latency over a year (simulation)
source: TALM paper, figure 8
series:
  TALM: {}
  EAP-TLS: {}
x:
  label: Hops to the authentication server
  values: [5, 6, 7, 8, 9]
metrics: [simulated_latency_ms, simulated_saving]
why: >-
  A seeded simulation of a year, not packets. Both schemes authenticate at each expiry and each
  handover here, with the paper's own latencies. A saving of 99% needs EAP-TLS to authenticate at
  every location update, which the paper does not state.
