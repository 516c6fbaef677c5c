# Lab sheet 3: all five, on the papers' delays.
name: "Lab 3: the five schemes"
schemes: all
