# Lab sheet 2: one standard handover.
name: "Lab 2: why a handover interrupts a call"
schemes: [ims]
