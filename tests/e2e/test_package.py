"""The Debian package, unpacked away from the checkout."""
import os
import re

import pytest

from lab import ROOT, Imslab, output
from web import Server


@pytest.fixture(scope="module")
def usr(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    output("env", "-u", "MAKEFLAGS", "-C", ROOT, "images/deb", "0.0", folder / "it.deb")
    output("dpkg-deb", "-x", folder / "it.deb", folder)
    assert "libsofia-sip-ua0" in output("dpkg-deb", "-f", folder / "it.deb", "Depends")
    return folder / "usr"


def test_it_runs_an_example_and_the_dashboard(usr, imslab):
    installed = Imslab(imslab.home, str(usr / "bin/imslab"))
    assert installed.run({}, usr / "share/imslab/scenarios/papers.yaml", "--scheme", "fim")["fim"]["status"] == "ok"
    server = Server(installed)
    assert server.raw("GET", "/")[0].status == 200 and len(server("GET", "runs")["runs"]) == 1
    assert (usr / "lib/sysusers.d/imslab.conf").read_text().startswith("u imslab ")
    assert "ExecStart=/usr/bin/imslab serve" in (usr / "lib/systemd/system/imslab.service").read_text()


# These need root, a source tree, a screen, a cluster or minutes, or never end. Other tests run most of them.
ELSEWHERE = re.compile(r"\b(make|sudo|podman|curl|serve|slurm|cd FOLDER|sh \w+.sh)\b|wireshark (-k|capture)|^WIRESHARK"
                       r"|reproduce +#")
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
         if re.search(r"^    imslab", page.read_text(), re.M)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_commands_work_in_any_folder(usr, imslab, page):
    lines = re.findall(r"^    (\S.*)", re.sub(r"```.*?```", "", page.read_text(), flags=re.S), re.M)
    assert not [line for line in lines if re.search(r"build/imslab |tools/", line) and "make" not in line]
    commands = [line for line in lines if line.startswith("imslab") and not ELSEWHERE.search(line)]
    env = dict(imslab.env, PATH=f"{usr}/bin:{os.environ['PATH']}", HOME=str(imslab.home))
    output("sh", "-ex", "-c", "\n".join(commands), env=env, cwd=imslab.home, input="", timeout=600)


def test_the_manual_page_has_the_options(usr):
    page = output("sh", "-c", 'zcat "$0" | groff -man -ww -Tascii -P-cbou 2>&1', usr / "share/man/man1/imslab.1.gz")
    assert "--max-disk MB" in page and "warning:" not in page


@pytest.mark.parametrize("typed,offered", [("repr", "reproduce"), ("run --sch", "--scheme"),
                                           ("run --scheme mi", "mip-ims"), ("sweep --vary sctm.", "sctm.lead=")])
def test_completion(usr, typed, offered):
    script = f'. "$0"; COMP_WORDS=(imslab {typed}); COMP_CWORD={len(typed.split())}; _imslab "$1"; echo $COMPREPLY'
    completion = usr / "share/bash-completion/completions/imslab"
    assert output("bash", "-c", script, completion, usr / "bin/imslab").strip() == offered


def test_setup_waits_while_another_program_holds_apt_s_lock(tmp_path):
    fakes = {"dpkg-query": "true", "sleep": "true", "sudo": '"$@"',
             "apt-get": 'echo "$2" >>calls; [ "$(grep -c "$2" calls)" = 3 ] ||'
                        '{ echo "E: Could not get lock"; exit 100; }'}
    for name, script in fakes.items():
        (tmp_path / name).write_text(f"#!/bin/sh\ncd {tmp_path}\n{script}\n")
        (tmp_path / name).chmod(0o755)
    output("env", f"PATH={tmp_path}:/usr/bin:/bin", ROOT / "tools/setup", "deb")
    assert (tmp_path / "calls").read_text().split() == ["update"] * 3 + ["install"] * 3
