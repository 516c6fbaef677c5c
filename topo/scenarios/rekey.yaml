# The papers' speed, and fresh keys once the call is back.
schemes: [fim, emsa]
rekey: on
