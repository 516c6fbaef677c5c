# The HSS is further ahead than the card accepts. The card answers with AUTS.
name: "Attack: the HSS's SQN is ahead"
attack: sqn-hss-ahead
