# An intruder opens a tunnel of its own, and relays the subscriber's authentication through it. Where the tunnel is
# trusted in place of IPsec, standard IMS gives the intruder the registration. bound refuses it.
name: "Attack: a relayed authentication"
schemes: [ims, bound]
attack: relay
access.auth: eap-tls
gm.security: none
timeline: [handover, wait 1s, attack]
