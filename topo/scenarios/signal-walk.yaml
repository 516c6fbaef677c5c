# The UE walks between two antennas, and moves when its smoothed signal falls below the threshold.
name: A walk between antennas
handovers: 2
signal:
  trace: walk
  crossing: 3s
  threshold: -75
  hysteresis: 3
