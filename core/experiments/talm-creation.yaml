title: Creating a ticket
source: TALM paper, section IV-A
series:
  TALM: {scheme: fim}
params:
  access.auth: talm
  delay: {access1: 20ms, access2: 20ms, ar_ar: 20ms, internet: 10ms}
  timeline: wait 0
x:
  label: Hops of 20 ms to the authentication server
  parameter: delay.auth
  scale: 20
  values: [5, 7, 9]
  quick: [5, 9]
metrics: [ticket_creation_ms]
why: >-
  Five messages, from the Router Advertisement until the UE's proof reaches the access router.
