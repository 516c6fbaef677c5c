title: Round trips to the home network in one handover
source: Bound registration paper, sections 2.2 and 3
series:
  EAP-AKA + IMS: {scheme: ims, params: {access.auth: eap-aka}}
  Bound NAS: {scheme: bound, params: {bound.tunnel: nas}}
  Bound home: {scheme: bound, params: {bound.tunnel: home}}
params:
  eap.fragment: 1200 # no fragments, which is the best case for EAP-TLS
  timing.limit: 1s # a count does not depend on timing
x:
  label: One handover
  settings:
    Defaults: {}
reference: EAP-AKA + IMS
compare: difference
metrics: [home_round_trips, home_round_trips]
why: >-
  Counted are the exchanges with the home network that the UE waits for. The access router's proofs
  travel beside the REGISTER and are not counted. A tunnel to the home network needs 4 round trips
  for EAP-TLS alone, so it costs one more than the baseline, not one fewer.
