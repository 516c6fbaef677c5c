title: Query time against the size of the ring
source: TALM paper, figure 14
series:
  Chord: {scheme: fim, params: {location: chord}}
  Central: {scheme: fim, params: {location: central}}
params:
  users: 20
  timing.limit: 50ms # a lookup takes hundreds
  timeline: wait 1500ms; search
  delay.ar_ar: 140ms # 7 hops of 20 ms
repeat: 1 # the keys, and so the paths, are the same for every seed
x:
  label: Access routers
  parameter: location.nodes
  values: [4, 8, 19, 30, 64]
  quick: [4, 8, 19]
log: xy
metrics: [lookup_ms]
why: >-
  The lab's ring has up to 64 routers, and the paper's figure up to 30 million. A central register
  is one hop away, but has no second copy. Equation 3, N / log log N, gives 25 overlay hops for 30
  routers, where Chord takes about half of log2 N and one more to the holder.
