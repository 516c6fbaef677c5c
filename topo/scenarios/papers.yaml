# The delays of the FIM paper, which are the defaults. Copy this file and change what you like.
name: The papers' network
schemes: [ims, mip-ims, sctm, fim, emsa]
case: ofp
delay:
  access1: 11ms
  access2: 10ms
  internet: 100ms
