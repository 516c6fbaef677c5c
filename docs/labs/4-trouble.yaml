# Lab sheet 4: two schemes to put under strain.
name: "Lab 4: loss, load and failure"
schemes: [ims, fim]
seed: 3
