title: Four WLANs, with moves triggered by the signal
source: FIM paper, figure 7; EMSA paper, figure 6
schemes: [ims, mip-ims, sctm, fim, emsa]
params:
  access_networks: 4
  handovers: 3
  radio: {access1: wifi, access2: wifi, access3: wifi, access4: wifi}
  signal: {trace: walk, alpha: 0.5}
repeat: 3
x:
  label: Case
  settings:
    SP: {case: sp}
    OFP: {case: ofp}
    ONP: {case: onp}
metrics: [signalling_ms, lost_packets]
why: >-
  The phone smooths the signal as the papers do. They give no trace, so it walks past antennas 100 m
  apart. Values are means of its moves. Only SCTM uses the warning that the fading signal gives.
