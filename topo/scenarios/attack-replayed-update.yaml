# An update from before the move is older than the binding, so its holder refuses it.
name: "Attack: a replayed location update"
attack: replayed-update
