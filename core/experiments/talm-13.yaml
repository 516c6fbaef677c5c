title: Query time against the IP hops between routers
source: TALM paper, figure 13
series:
  Chord: {scheme: fim, params: {location: chord}}
params:
  users: 20
  timing.limit: 50ms # a lookup takes hundreds
  timeline: wait 1500ms; search
  location.nodes: 30
quick:
  location.nodes: 8
repeat: 1 # the keys, and so the paths, are the same for every seed
x:
  label: IP hops of 20 ms in one overlay hop
  parameter: delay.ar_ar
  scale: 20
  values: [5, 7, 10]
log: y
metrics: [lookup_ms]
why: >-
  Each overlay hop costs its IP hops. Equation 3, N / log log N, gives 25 overlay hops for 30
  routers, where Chord takes about half of log2 N and one more to the holder.
