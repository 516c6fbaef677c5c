title: Query time against the rate of searches
source: TALM paper, figure 12
series:
  Chord: {scheme: fim, params: {location: chord}}
params:
  users: 20
  timing.limit: 50ms # a lookup takes hundreds
  timeline: wait 1500ms; search
  location.nodes: 30
  delay.ar_ar: 140ms # 7 hops of 20 ms
quick:
  location.nodes: 8
repeat: 1 # the keys, and so the paths, are the same for every seed
x:
  label: Searches (an hour for each node in the equation, a second in the lab)
  parameter: location.rate
  values: [5, 20, 50]
  quick: [20, 35, 50]
log: y
metrics: [lookup_ms]
why: >-
  The lab's ring carries far less than the paper's 30 million nodes would; at their load the
  equation's queues add only microseconds. Equation 3, N / log log N, gives 25 overlay hops for 30
  routers, where Chord takes about half of log2 N and one more to the holder.
