# Lab sheet 1: one registration, and nothing else.
name: "Lab 1: AKA on the wire"
schemes: [ims]
timeline: wait 200ms
