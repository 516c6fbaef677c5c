# The S-CSCF refuses a proof of another tunnel, and the standard challenge follows.
name: "Bound registration with a proof of another tunnel"
schemes: [bound]
bound.fault: other-tunnel
