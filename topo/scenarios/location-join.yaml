# Two routers join a ring of six, and take over the bindings that now belong to them. Tickets give the updates their keys.
name: A Chord ring that grows
schemes: [fim]
location: chord
location.nodes: 8
access.auth: talm
users: 20
timeline: [call, handover, search, join ar7, join ar8, search, wait 2s, search, hangup]
