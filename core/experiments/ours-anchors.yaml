title: The gap in the voice against the distance to the anchor
source: ours, not in the papers
series:
  Anchor: {scheme: anchor}
  MIP-IMS, voice at home: {scheme: mip-ims, params: {mip.media: home}}
  Relay: {scheme: relay}
  FIM: {scheme: fim}
repeat: 1
x:
  label: From each access router to the gateway, the home agent or the home network
  settings:
    5 ms: {delay.pgw: 5, delay.ha: 5, delay.backhaul1: 2, delay.backhaul2: 2, delay.core1: 3, delay.core2: 3}
    25 ms: {delay.pgw: 25, delay.ha: 25, delay.core1: 21, delay.core2: 19}
    50 ms: {delay.pgw: 50, delay.ha: 50, delay.core1: 46, delay.core2: 44}
    106 ms: {delay.pgw: 106, delay.ha: 106, delay.core1: 102, delay.core2: 100}
metrics: [media_gap_ms, uplink_gap_ms]
why: >-
  Each of the three anchors is as good as it is near. The defaults put the gateway 5 ms away and the home
  agent 106 ms, which is most of the difference between them. Attaching and authenticating cost nothing here.
