"""The container's archive, and the README's two commands, each in a minimal Debian root."""
import json
import os
import subprocess

import pytest

from lab import ROOT, SCHEMES, output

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


def test_a_clone_sets_itself_up_and_runs_once_installed_and_gone(tmp_path):
    root = tmp_path / "root"
    subprocess.run(["mmdebstrap", "--quiet", "--variant=apt", "--include=make", "--dpkgopt=force-unsafe-io", "bookworm",
                    root, *filter(None, [os.environ.get("MIRROR")])], check=True)
    subprocess.run(["git", "clone", "-q", f"file://{ROOT}", root / "clone"], check=True)
    subprocess.run(["cp", "/etc/hosts", root / "etc/hosts"], check=True)
    assert "EMSA" in inside(root, "make", "-C", "/clone", "demo")
    print(inside(root, "make", "-C", "/clone", "test").splitlines()[-2])
    assert "EMSA" in inside(root, "sh", "-ec", "make -C /clone install >&2; rm -r /clone; /usr/local/bin/imslab run")
