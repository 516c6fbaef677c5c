# One router holds every binding: one hop, and no second copy.
name: A central register
schemes: [fim]
location: central
users: 20
