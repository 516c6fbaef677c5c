"""The container's archive, and the README's two commands, each in a minimal Debian root."""
import json
import os
import subprocess

import pytest

from lab import ROOT, SCHEMES, output
from uml import run_in_uml

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="making and entering a root needs root")
# A user namespace cannot be made inside a chroot, so the root is swapped instead.
ENTER = """mount --bind "$0" "$0" && cd "$0" && mount -t proc proc proc && mount --rbind /dev dev &&
exec /usr/bin/python3 -c '
import ctypes, os, sys, warnings
libc, detach = ctypes.CDLL(None), 2
assert not libc.pivot_root(b".", b"mnt") and not libc.umount2(b"/mnt", detach)
os.execvp(sys.argv[1], sys.argv[1:])' "$@"
"""


def inside(root, *words):
    return output("unshare", "--mount", "--pid", "--fork", "sh", "-c", ENTER, root, *words, timeout=2400,
                  env={"PATH": "/usr/sbin:/usr/bin:/sbin:/bin"})


def test_the_container_runs_the_schemes_with_no_capability(tmp_path):
    subprocess.run(["skopeo", "--insecure-policy", "copy", "-q", f"docker-archive:{ROOT}/build/imslab-container.tar",
                    f"oci:{tmp_path}/oci:it"], check=True)
    subprocess.run(["umoci", "unpack", "--image", f"{tmp_path}/oci:it", tmp_path / "bundle"], check=True)
    process = json.loads((tmp_path / "bundle/config.json").read_text())["process"]
    assert process["user"]["uid"] == 1000 and process["args"][:2] == ["/usr/bin/imslab", "serve"]
    runs = json.loads(inside(tmp_path / "bundle/rootfs", "setpriv", "--reuid=1000", "--regid=1000", "--clear-groups",
                             "--bounding-set=-all", "--no-new-privs", "env", *process["env"], "imslab", "run",
                             "/usr/share/imslab/scenarios/papers.yaml", "--json"))["runs"]
    assert [(run["scheme"], run["status"]) for run in runs] == [(scheme, "ok") for scheme in SCHEMES]


def test_podman_loads_and_runs_it_with_the_documented_options_and_no_fewer(tmp_path):
    """Under user-mode-linux, so that Podman has cgroups of its own."""
    run_in_uml(tmp_path, f"""set -e
        mount -t cgroup2 none /sys/fs/cgroup
        for folder in /run /var/lib /var/tmp /etc/cni /dev/shm; do mkdir -p $folder; mount -t tmpfs none $folder; done
        mkdir -p /dev/pts; mount -t devpts none /dev/pts
        podman="podman --storage-driver vfs --cgroup-manager cgroupfs --events-backend none"
        $podman load -q -i {ROOT}/build/imslab-container.tar
        run="$podman run --rm --network none --cgroups disabled --cap-drop ALL --security-opt no-new-privileges"
        $run -v imslab:/data --security-opt unmask=ALL localhost/imslab run --jobs 1 --json >runs.json
        $run localhost/imslab run --engine virtual >virtual.txt
        $run -v imslab:/data --security-opt unmask=ALL --entrypoint sh localhost/imslab -ec \\
            'imslab example fim.c >mine.c; imslab run --engine virtual --scheme ./mine.c; imslab rerun last' >own.txt
        ! $run localhost/imslab doctor >doctor.txt
        """, timeout=600, megabytes=1500)
    runs = json.loads((tmp_path / "runs.json").read_text())["runs"]
    assert [(run["scheme"], run["status"]) for run in runs] == [(scheme, "ok") for scheme in SCHEMES]
    assert "1052.0" in (tmp_path / "virtual.txt").read_text()
    assert (tmp_path / "own.txt").read_text().count(" 486.0 ") == 2
    assert "unmask=ALL" in (tmp_path / "doctor.txt").read_text()


def test_a_clone_sets_itself_up_and_runs_once_installed_and_gone(tmp_path):
    root = tmp_path / "root"
    subprocess.run(["mmdebstrap", "--quiet", "--variant=apt", "--include=make", "--dpkgopt=force-unsafe-io", "bookworm",
                    root, *filter(None, [os.environ.get("MIRROR")])], check=True)
    subprocess.run(["git", "clone", "-q", f"file://{ROOT}", root / "clone"], check=True)
    subprocess.run(["cp", "/etc/hosts", root / "etc/hosts"], check=True)
    subprocess.run(["cp", "/etc/ssl/certs/ca-certificates.crt", root / "trusted.crt"], check=True)  # for npm
    assert "EMSA" in inside(root, "make", "-C", "/clone", "demo")
    print(inside(root, "env", "NODE_EXTRA_CA_CERTS=/trusted.crt", "make", "-C", "/clone", "test").splitlines()[-2])
    assert "EMSA" in inside(root, "sh", "-ec", "make -C /clone install >&2; rm -r /clone; /usr/local/bin/imslab run")
