"""Prints the seconds that Mininet takes to build and remove a graph, given as JSON."""
import json
import sys
import time

import mininet.net

mininet.net.fixLimits = lambda: None  # it would change the host's sysctls
graph = json.loads(sys.argv[1])
start = time.monotonic()
net = mininet.net.Mininet(controller=None)
for node in graph["nodes"]:
    net.addHost(node["name"])
for link in graph["links"]:
    net.addLink(link["a"], link["b"])
net.start()
net.stop()
print(time.monotonic() - start)
