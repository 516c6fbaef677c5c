import os
import signal

import pytest

from lab import Imslab
from web import Page, Server, open_browser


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


@pytest.fixture
def server(imslab):
    return Server(imslab)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """One database for a whole file of tests."""
    yield from own_lab(tmp_path_factory.mktemp("shared"))


@pytest.fixture(scope="module")
def session(shared):
    browser = open_browser(shared.home)
    yield Page(browser, Server(shared))
    browser.quit()


@pytest.fixture
def page(session):
    """A browser on a dashboard. Any error on its console fails the test."""
    session.resize(1440)
    yield session
    session.browser.execute_script("localStorage.clear(); sessionStorage.clear()")
    assert session.errors() == []
