# A trace of your own: the time in seconds, then dBm for each network.
name: A recorded trace
signal.trace: corridor.csv
