# One signed REGISTER, against the standard registration.
name: Bound registration
schemes: [ims, bound]
access.auth: eap-tls
bound.tunnel: nas
