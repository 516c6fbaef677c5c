# For 'imslab up': admits clients without ESP, such as SIPp. See docs/live-lab.md.
name: Open to SIPp
schemes: [ims]
gm.security: none
