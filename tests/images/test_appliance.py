"""Boots the live image in QEMU, whose network reaches nothing but one port on loopback."""
import contextlib
import re
import socket
import subprocess

import pytest

from lab import COUNTS, PLAIN, ROOT, SCHEMES, counts, output, until
from web import Server

ISO = ROOT / "build/imslab.iso"
UEFI = ["-bios", "/usr/share/ovmf/OVMF.fd"]
# The guest's clock counts instructions, as on a 500 MHz CPU, so its times do not depend on how fast the host emulates.
OWN_CLOCK = ["-icount", "shift=1", "-smp", "1"]
PREDICTED = {"ims": 1052, "mip-ims": 1028, "sctm": 404, "fim": 486, "emsa": 461}


class Appliance(Server):
    def __init__(self, port, console):
        self.port, self.console = port, console
        self.token = re.search(r"Token: (\w+)", console)[1]

    def __call__(self, *words, **options):
        return super().__call__(*words, Authorization=f"Bearer {self.token}", **options)


@contextlib.contextmanager
def boot(folder, *words):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    console = folder / "console"
    console.write_text("")
    qemu = subprocess.Popen(["qemu-system-x86_64", "-m", "2048", "-display", "none", "-cdrom", ISO,
                             "-boot", "d", "-serial", f"file:{console}", "-monitor", "stdio", "-nic",
                             f"user,model=e1000,restrict=on,hostfwd=tcp:127.0.0.1:{port}-:8080", *words],
                            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    try:
        until(lambda: re.search(r"Token: \w+\s", console.read_text(errors="replace")), "the token on the console", 400)
        yield Appliance(port, console.read_text(errors="replace"))
    finally:
        qemu.kill()
        qemu.wait()


def test_bios_runs_the_schemes_on_netem_and_uefi_finds_them_on_the_disk_after_a_power_cut(tmp_path):
    with open(tmp_path / "disk", "wb") as blank:
        blank.truncate(1 << 30)
    disk = ["-drive", f"file={tmp_path}/disk,format=raw"]
    with boot(tmp_path, *disk, *OWN_CLOCK) as first:
        assert "http://10.0.2.15:8080/?token=" in first.console and "kept on the data disk" in first.console
        assert first.raw("GET", "/api/runs")[0].status == 401
        for scheme in SCHEMES:
            job = first.submit({"schemes": [scheme], "params": {"timing.limit": 10000}})  # so that none is repeated
            assert first.ended(job)["status"] == "done"
        runs = [first("GET", f"runs/{run['id']}") for run in first("GET", "runs")["runs"]]
    assert sorted(run["scheme"] for run in runs) == sorted(SCHEMES)
    for run in runs:
        row, scheme = run["handovers"][0], run["scheme"]
        print(f"{scheme}: {row['signalling_ms']} ms, predicted {row['predicted_ms']}")
        assert (run["link_backend"], row["completed_by"], counts(row)) == ("netem", scheme, COUNTS[scheme])
        assert row["signalling_ms"] >= row["predicted_ms"] == PREDICTED[scheme]
        assert row["signalling_ms"] <= 1.05 * row["predicted_ms"]
    with boot(tmp_path, *disk, *UEFI, "-smp", "2") as second:
        assert second.token != first.token
        assert [second("GET", f"runs/{run['id']}")["handovers"] for run in runs] == [run["handovers"] for run in runs]
        own, = second("POST", "preview", {"source": output(PLAIN, "example", "fim.c")})["runs"]
        assert (own["scheme"], own["handovers"][0]["signalling_ms"]) == ("mine", PREDICTED["fim"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    squashed = tmp_path_factory.mktemp("iso") / "root"
    subprocess.run(["osirrox", "-indev", ISO, "-extract", "/live/filesystem.squashfs", squashed], check=True,
                   capture_output=True)
    return lambda *words: subprocess.run(["unsquashfs", words[0], squashed, *words[1:]], check=True, text=True,
                                         capture_output=True).stdout


def test_it_has_no_password_and_none_of_this_hosts_settings(read):
    assert {line.split(":")[1][0] for line in read("-cat", "etc/shadow").splitlines()} <= {"*", "!"}
    assert read("-cat", "etc/hostname", "etc/resolv.conf", "etc/machine-id") == "imslab\n"
    names = read("-l")
    assert not re.search(r"/etc/apt/(sources\.list$|sources\.list\.d/|auth\.conf\.d/)|/etc/ssh/", names, re.M)
    assert f"squashfs-root{ROOT}" not in names
