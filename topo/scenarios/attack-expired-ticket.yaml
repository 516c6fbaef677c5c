# The first ticket is presented again after its end.
name: "Attack: an expired ticket"
attack: expired-ticket
