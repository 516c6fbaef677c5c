# Twenty subscribers on a ring of 19 routers. One router dies, and every binding is still found.
name: A Chord ring that loses a router
schemes: [fim]
location: chord
location.nodes: 19
users: 20
timeline: [call, handover, search, stop ar7, search, wait 3s, search, hangup]
