# Lab sheet 6: what a scheme of your own has to beat.
name: "Lab 6: a scheme of your own"
schemes: [ims, ims-reinvite, fim]
engine: virtual
