# Lab sheet 5: one fast handover, to break by hand.
name: "Lab 5: one message goes wrong"
schemes: [fim]
engine: virtual
