# The cipher is taken out of the unprotected offer. The protected copy shows it: 494.
name: "Attack: an altered Security-Client"
attack: altered-security-client
