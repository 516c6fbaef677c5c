"""The other link back end, on a kernel that has it."""
import json

import pytest

from lab import COUNTS, NEAR, PLAIN, SCHEMES, assert_dissected, counts, sets, tshark
from uml import run_in_uml

ROUGH = {**NEAR, "loss.access2": "10%", "jitter.access2": 5, "rate.access2": "256kbit", "dwell": 1500, "sip.t1": 200,
         "hops.access": 2}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("uml")
    run = f"{PLAIN} run --db /mnt/results.db --out . --jobs 2 --json"
    run_in_uml(folder, f"set -e; mount -t tmpfs x /mnt; {run} --set sctm.lead=3000 >clean.json; "
                       f"{run} --scheme fim {' '.join(sets(ROUGH))} >rough.json")
    return {name: json.loads((folder / f"{name}.json").read_text())["runs"] for name in ("clean", "rough")}


def test_the_five_handovers_on_netem(results):
    assert [(run["scheme"], run["link_backend"]) for run in results["clean"]] == [(s, "netem") for s in SCHEMES]
    for run in results["clean"]:
        row = run["handovers"][0]
        assert row["signalling_ms"] >= row["predicted_ms"] and row["lost_packets"] > 0
        assert (counts(row), row["completed_by"]) == (COUNTS[run["scheme"]], run["scheme"])
        assert_dissected(run)
        late = f"frame.time_epoch > {row['link_down_at'] + 0.1} && ipv6.dst == fd00:a:1::/64"
        assert not tshark(run, late, "frame.number")


def test_netem_loses_jitters_and_limits(results):
    run = results["rough"][0]
    rows = tshark(run, "rtp && ipv6.dst == fd00:a:2::/64", "frame.time_epoch", "rtp.seq", "rtp.timestamp")
    numbers = [int(row[1]) for row in rows]
    assert max(numbers) - min(numbers) + 1 > len(numbers) > 30
    delays = [(float(at) * 8000 - int(stamp)) % 2 ** 32 / 8 for at, _, stamp in rows]
    assert max(delays) - min(delays) > 4
    assert min(delays) >= 48 - 5 + 8 * 234 / 256 - 0.2
