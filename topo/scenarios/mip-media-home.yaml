# Voice stays on the home address, and returns long before SIP is done.
name: Voice on the home address
mip.media: home
