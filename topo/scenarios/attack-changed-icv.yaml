# A packet with one bit changed is dropped without an answer.
name: "Attack: a changed ICV"
attack: changed-icv
