"""make bench [ONLY='NAME...']: prints each figure beside its target, and fails if any target is missed."""
import pathlib
import sys
import tempfile

import dashboard
import figures
import peers
import scale
import timing
import virtual
from lab import Imslab

PARTS = [virtual.default, virtual.sweep, virtual.crowds, virtual.voice, virtual.explore, virtual.check,
         scale.reproduction, scale.history, dashboard.slider, dashboard.classroom, dashboard.editor,
         timing.startup, timing.lateness, timing.queues, scale.soak, peers.graph, peers.delay, peers.proxy]


def main(names):
    known = {part.__name__: part for part in PARTS}
    if set(names) - set(known):
        sys.exit(f"ONLY takes: {' '.join(known)}")
    for name in names or known:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as home:
            known[name](Imslab(pathlib.Path(home)))
    print(f"\n{len(figures.missed)} target(s) missed")
    sys.exit(bool(figures.missed))


main(sys.argv[1:])
