# A request asks that the keys go to an address that is no P-CSCF, and is refused.
name: "Attack: an unknown P-CSCF"
attack: unknown-pcscf
