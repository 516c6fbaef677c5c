# The handovers that operators deploy, with both radios up for a second.
schemes: [transfer, anchor]
warning: 1s
