# MIP-IMS without a key shared with the CN.
name: Return routability
mip.return_routability: on
