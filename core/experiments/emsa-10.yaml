title: Messages to authorise the UE again
source: EMSA paper, figure 10
schemes: [ims, sctm, emsa]
x:
  label: One handover
  settings:
    Defaults: {}
metrics: [messages]
why: >-
  The full registration is 18 messages hop by hop. The papers variously count 18, 20 (equation 3)
  and 22.
