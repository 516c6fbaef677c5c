title: The gap in the voice under every scheme
source: ours, not in the papers
series:
  IMS: {scheme: ims}
  MIP-IMS: {scheme: mip-ims}
  MIP-IMS, voice at home: {scheme: mip-ims, params: {mip.media: home}}
  IMS re-INVITE: {scheme: ims-reinvite}
  FIM: {scheme: fim}
  EMSA: {scheme: emsa}
  SCTM: {scheme: sctm}
  Transfer: {scheme: transfer}
  Anchor: {scheme: anchor}
  Relay: {scheme: relay}
repeat: 1
x:
  label: Warning that the link will break
  settings:
    None: {warning: 0, sctm.lead: 0}
    2 s: {warning: 2s, sctm.lead: 2s}
metrics: [media_gap_ms, lost_packets, signalling_ms, uplink_gap_ms]
why: >-
  The papers compare with an IMS that places a whole new call. Beside one that only re-INVITEs, as
  their own schemes do, little of the saving is left. A gap of about 20 ms is none: that is the time
  between two packets. The disruption ends at different events for different schemes, so compare
  the gaps.
