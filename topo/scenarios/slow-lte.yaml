# Every message of the UE crosses the slow link, so long exchanges suffer most.
name: Slow LTE
delay.access2: 60ms
