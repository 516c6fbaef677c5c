# The S-CSCF refuses a bad signature, and the standard challenge follows.
name: "Bound registration with a bad signature"
schemes: [bound]
bound.fault: bad-signature
