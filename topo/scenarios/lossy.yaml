# Each lost message costs a retransmission timer, so schemes with fewer messages on the radio lose less.
name: Lossy radio
seed: 3
loss:
  access1: 10%
  access2: 10%
jitter.access2: 5ms
