#!/bin/sh
# link.sh wirefilter|netem SCRIPT: runs the script with a 10 ms link from fd00::1, here, to fd00::2 in "far".
set -eu
mount -t tmpfs run /run
ip netns add far
if [ "$1" = netem ]; then
    ip link add near type veth peer far
    tc qdisc add dev near root netem delay 10ms limit 100000
else
    dpipe vde_plug tap://near = wirefilter -d 10 = vde_plug tap://far >/dev/null 2>&1 &
    timeout 10 sh -c 'until ip link show near && ip link show far; do sleep 0.1; done' >/dev/null 2>&1
fi
ip link set far address 02:00:00:00:00:02 netns far
ip link set near up
ip -n far link set far up
ip address add fd00::1/64 dev near nodad
ip -n far address add fd00::2/64 dev far nodad
ip neighbour add fd00::2 lladdr 02:00:00:00:00:02 dev near
ping -c 1 -w 10 fd00::2 >/dev/null
sh -c "$2"
