title: SCTM against its warning time
source: ours, not in the papers
schemes: [sctm, fim, emsa]
x:
  label: Warning before the break (ms)
  parameter: sctm.lead
  values: [0, 40, 70, 100, 200, 300]
  quick: [40, 300]
metrics: [signalling_ms]
why: >-
  Sending the context ahead takes 76 ms. With less warning SCTM falls back to the full registration,
  and is slower than FIM and EMSA, which need no warning.
