# Another station presents the ticket, and cannot prove its session key.
name: "Attack: a stolen ticket"
attack: stolen-ticket
