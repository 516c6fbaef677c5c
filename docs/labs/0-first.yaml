# The first sheet: one call, and one move.
name: "Lab 0: why the call goes silent"
schemes: [ims]
engine: virtual
