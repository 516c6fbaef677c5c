# Real routers on the way to the access router and to the CN.
name: Extra hops
hops:
  access: 3
  cn: 3
delay.hop: 5ms
