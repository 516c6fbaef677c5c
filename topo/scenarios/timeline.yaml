# Each step waits for the one before it to end.
name: A scripted timeline
timeline:
  - call
  - wait: 200ms
  - handover
  - set: {delay.access1: 40ms}
  - handover: 1
  - stop: pcscf2
  - hangup: ue
  - deregister
