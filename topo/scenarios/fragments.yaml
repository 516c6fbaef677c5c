# Requests larger than the MTU travel in IPv6 fragments.
name: Fragmented SIP
sip.padding: 3000
