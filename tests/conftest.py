import os
import signal

import pytest

from lab import Imslab


def own_lab(home):
    imslab = Imslab(home)
    yield imslab
    for pid in imslab.processes():
        try:
            os.kill(pid, signal.SIGKILL)
        except ProcessLookupError:
            pass


@pytest.fixture
def imslab(tmp_path):
    yield from own_lab(tmp_path)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """One database for a whole file of tests."""
    yield from own_lab(tmp_path_factory.mktemp("shared"))
