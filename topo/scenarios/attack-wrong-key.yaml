# An impostor registers under the subscriber's name without the key, and gets 403.
name: "Attack: a wrong key"
attack: wrong-key
