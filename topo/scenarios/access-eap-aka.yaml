# Two round trips to the home network before any scheme can start.
name: EAP-AKA at the access network
access.auth: eap-aka
