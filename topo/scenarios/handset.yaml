# A real phone's message sizes and times. The source of each is the captures of handsets in Open5GS's documentation.
name: A real handset
schemes: [ims, ims-reinvite, fim, emsa, relay]
sip.padding: 330 # a handset's second REGISTER has 1,464 bytes, and ours about 1,120
sip.invite_padding: 980 # its INVITE has 2,081 to 2,425 bytes, and ours about 930; so it is sent in two fragments
card.time: 225ms # it took 109 and 340 ms from the 401 to its next REGISTER; this is their mean
