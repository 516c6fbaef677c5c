# A request to move comes without ESP, and gets 403.
name: "Attack: outside the SA"
attack: outside-sa
