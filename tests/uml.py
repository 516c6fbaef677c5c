"""Runs a shell script under user-mode-linux, whose kernel has netem, ESP and Mobile IPv6."""
import os
import pathlib
import subprocess

INIT = """#!/bin/sh
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t proc proc /proc
mount -t sysfs sys /sys
cd '{folder}'
mkdir -p lib && ln -s /usr/lib/uml/modules lib/modules
modprobe -d . -a ipv6 veth sch_netem esp6 mip6
sh script >output 2>&1
echo $? >status
sync
echo o >/proc/sysrq-trigger
"""


def run_in_uml(folder, script, timeout=240, megabytes=768):
    """The script starts in the folder, which it shares with the host. Returns what it printed."""
    folder = pathlib.Path(folder)
    (folder / "script").write_text(script)
    (folder / "init").write_text(INIT.format(folder=folder))
    (folder / "init").chmod(0o755)
    words = ["linux.uml", f"mem={megabytes}M", "root=/dev/root", "rootfstype=hostfs", "rootflags=/", "rw", "quiet",
             f"init={folder}/init", f"uml_dir={folder}", "con=null", "con0=null,fd:1"]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          timeout=timeout, start_new_session=True, env=dict(os.environ, HOME=str(folder)))
    assert (folder / "status").exists(), done.stdout
    output = (folder / "output").read_text()
    assert (folder / "status").read_text() == "0\n", output
    return output
