title: Delay of the SIP session after a handover
source: FIM paper, figure 13
schemes: [ims, mip-ims, fim]
x:
  label: Case
  settings:
    SP: {case: sp}
    OFP: {case: ofp}
    ONP: {case: onp}
metrics: [phases.call_ms]
why: >-
  The figure is a view of Wireshark, and the text gives no number. Measured is the time from the end
  of the registration until the ACK reaches the CN.
