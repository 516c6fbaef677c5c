title: Collecting a ticket from the previous router
source: TALM paper, section IV-A
series:
  TALM: {scheme: fim}
params:
  access.auth: talm
  delay: {access1: 20ms, access2: 20ms, ar_ar: 20ms, internet: 10ms}
x:
  label: One handover
  settings:
    20 ms a hop: {}
metrics: [ticket_collection_ms]
why: >-
  Three messages. They do not prove that the UE holds the session key, so the lab adds a challenge
  and its answer, which it reports apart as access_proof_ms.
