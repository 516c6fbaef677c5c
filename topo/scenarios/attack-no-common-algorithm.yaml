# A client offers only HMAC-MD5, and gets 494.
name: "Attack: no algorithm in common"
attack: no-common-algorithm
