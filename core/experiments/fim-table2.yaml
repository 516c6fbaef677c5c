title: What FIM saves against IMS and MIP-IMS
source: FIM paper, table 2
schemes: [ims, mip-ims, fim]
reference: fim
compare: percent
x:
  label: Case and setting
  settings:
    SP AR 30 ms: {case: sp, delay.access2: 30}
    OFP AR 30 ms: {case: ofp, delay.access2: 30}
    ONP AR 30 ms: {case: onp, delay.access2: 30}
    SP AR 3 hops: {case: sp, hops.access: 3}
    OFP AR 3 hops: {case: ofp, hops.access: 3}
    ONP AR 3 hops: {case: onp, hops.access: 3}
    SP CN 40 ms: {case: sp, delay.internet: 11}
    OFP CN 40 ms: {case: ofp, delay.internet: 12}
    ONP CN 40 ms: {case: onp, delay.internet: 16}
    SP CN 3 hops: {case: sp, hops.cn: 3}
    OFP CN 3 hops: {case: ofp, hops.cn: 3}
    ONP CN 3 hops: {case: onp, hops.cn: 3}
metrics: [signalling_ms]
why: >-
  The table names no settings; these are the ones whose values the paper's text gives. Every scheme
  needs three trips to the CN for its INVITE, which limits the saving, and the published FIM values
  leave no room for them.
