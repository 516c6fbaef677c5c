"""What the end-to-end tests share: the program, and tshark as the judge of its captures."""
import json
import os
import pathlib
import subprocess
import time

ROOT = pathlib.Path(__file__).resolve().parent.parent
PLAIN = str(ROOT / "build/imslab")
PROGRAM = os.environ.get("IMSLAB", PLAIN)
SCENARIOS = ROOT / "topo/scenarios"
SCHEMES = ["ims", "mip-ims", "sctm", "fim", "emsa"]
FAST = ["sctm", "fim", "emsa"]
COUNTS = {"ims": (4, 8, 6), "mip-ims": (4, 8, 6), "sctm": (2, 6, 2), "fim": (2, 4, 0), "emsa": (3, 2, 0)}
# Short distances, for tests that are not about the defaults, and a warning that no busy host can make late.
NEAR = {"delay.internet": 10, "delay.ha": 12, "delay.ha_cn": 10, "dwell": 60, "sctm.lead": 900}


def sets(params):
    return [word for key, value in params.items() for word in ("--set", f"{key}={value}")]


def counts(handover):
    return tuple(handover["messages"][key] for key in ("gm", "mw", "cx"))


def assert_predicted(run, row=None):
    """Virtual time is exact. Real time can only be longer."""
    for row in [row] if row else run["handovers"]:
        excess = row["signalling_ms"] - row["predicted_ms"]
        assert abs(excess) <= 0.01 if run["engine"] == "virtual" else excess >= 0, (run["scheme"], run["changed"])


def output(*words, timeout=200, **options):
    """What a command prints. It must succeed."""
    done = subprocess.run(list(map(str, words)), text=True, capture_output=True, timeout=timeout, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def until(condition, what, seconds=60):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        result = condition()
        if result:
            return result
        time.sleep(0.02)
    raise AssertionError(f"never happened: {what}")


class Imslab:
    """The program, with a database and live labs of its own."""

    def __init__(self, home, program=PROGRAM):
        self.home = home
        self.program = program
        self.env = dict(os.environ, XDG_DATA_HOME=str(home), XDG_RUNTIME_DIR=str(home), XDG_CACHE_HOME=str(home),
                        IMSLAB_TEST_HOME=str(home))

    def start(self, *words, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        return subprocess.Popen([self.program, *map(str, words)], env=self.env, cwd=self.home, **options)

    def __call__(self, *words, status=0, timeout=240):
        done = subprocess.run([self.program, *map(str, words)], env=self.env, cwd=self.home, timeout=timeout,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True)
        assert done.returncode == status, done.stderr + done.stdout
        return done

    def json(self, *words, **options):
        return json.loads(self(*words, "--json", **options).stdout)

    def run(self, params=(), *words, near=True, engine="virtual", **options):
        """The runs, by scheme."""
        params = {**(NEAR if near else {}), "engine": engine, **dict(params)}
        return {run["scheme"]: run for run in self.json("run", *words, *sets(params), **options)["runs"]}

    def flow(self, run, *words):
        return self.json("flow", run["id"], *words)["messages"]

    def processes(self):
        """Process id to command line, of every living process that came from this object."""
        found = {}
        for entry in pathlib.Path("/proc").glob("[0-9]*"):
            try:
                if f"IMSLAB_TEST_HOME={self.home}\0".encode() in (entry / "environ").read_bytes():
                    found[int(entry.name)] = (entry / "cmdline").read_text().replace("\0", " ").strip()
            except OSError:
                pass
        return found

    def role(self, name):
        return until(lambda: [pid for pid, line in self.processes().items() if line == f"imslab role {name}"], name)[0]


def tshark(run, where, *fields, capture="capture.pcapng"):
    """A list of the fields for each packet that matches, read with the run's own profile."""
    words = ["tshark", "-r", f"{run['dir']}/{capture}", "-Y", where, "-T", "fields"]
    done = subprocess.run(words + [word for field in fields for word in ("-e", field)], check=True, text=True,
                          env=dict(os.environ, WIRESHARK_CONFIG_DIR=f"{run['dir']}/wireshark"), capture_output=True)
    return [line.split("\t") for line in done.stdout.splitlines()]


def assert_dissected(run):
    assert not tshark(run, "_ws.malformed || _ws.expert.severity == error || (esp && !(esp.icv_good == 1))"
                           " || (icmpv6.type < 128)", "frame.number")
