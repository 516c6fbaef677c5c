"""Scheme files, as a student would write them."""
import re

from lab import ROOT

EXAMPLE = (ROOT / "docs/schemes/scheme.c").read_text()
MOVE = "ue_register(ue, ue_resume_call);"


def edited(source, edits):
    for old, new in edits.items():
        assert old in source, old
        source = source.replace(old, new)
    return source


def example_with(statements, headers=()):
    """The example, which first does this at each move."""
    return "".join(f"#include <{header}>\n" for header in headers) + edited(EXAMPLE, {MOVE: f"{statements}\n{MOVE}"})


def write(imslab, source, name="mine.c"):
    (imslab.home / name).write_text(source)
    return f"./{name}"


def tutorial_scheme():
    return re.findall(r"```c\n(.*?)```", (ROOT / "docs/schemes/adding.md").read_text(), re.S)[-1]
