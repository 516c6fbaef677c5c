# The card has seen later sequence numbers than the HSS sends. It answers with AUTS.
name: "Attack: the card's SQN is ahead"
attack: sqn-ue-ahead
