# A TLS handshake with the home network, in fragments, at each attach.
name: EAP-TLS at the access network
access.auth: eap-tls
