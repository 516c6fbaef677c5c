# Its MAC is wrong, so the first router refuses it.
name: "Attack: a forged location update"
attack: forged-update
