# Lab sheet 2: one standard handover. Hand-ins find their runs by this name.
name: "Lab 2: why a handover interrupts a call"
schemes: [ims]
