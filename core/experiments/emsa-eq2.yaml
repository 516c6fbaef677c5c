title: Registration under loss, against equation 2
source: EMSA paper, equation 2
schemes: [ims, emsa]
params:
  timeline: call; handover # as ours-loss has it, so that they share their runs
repeat: 200
x:
  label: Frames lost on the new radio, in each direction (%)
  parameter: loss.access2
  values: [2, 5, 10]
  quick: [10]
metrics: [phases.registration_ms]
why: >-
  The equation counts only the messages on the radio, and charges each of them for the loss of a
  request or of its answer. The lab adds the trips through the core, and repeats a request once for
  both. The prediction is that without loss.
