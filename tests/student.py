"""A student's copy of the sources, with its objects already built."""
import re

from lab import ROOT, Imslab, output


class Workshop:
    def __init__(self, home):
        self.folder = home / "sources"
        (self.folder / "build").mkdir(parents=True)
        output("cp", "-a", *"Makefile core topo roles web docs tools images".split(), self.folder, cwd=ROOT)
        output("cp", "-a", ROOT / "build/obj", self.folder / "build")
        self.imslab = Imslab(home, str(self.folder / "build/imslab"))

    def add(self, name, source):
        (self.folder / f"roles/schemes/{name}").mkdir(exist_ok=True)
        (self.folder / f"roles/schemes/{name}/{name}.c").write_text(source)
        listed = self.folder / "roles/schemes/list.h"
        if f"({name})" not in listed.read_text():
            listed.write_text(f"{listed.read_text()}SCHEME({name})\n")

    def make(self, *words):
        output("env", "-u", "MAKEFLAGS", "make", "-j2", "program", *words, cwd=self.folder)


def manual_scheme():
    return re.search(r"```c\n(.*?)```", (ROOT / "docs/schemes/adding.md").read_text(), re.S)[1]
