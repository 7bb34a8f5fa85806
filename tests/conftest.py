"""No test touches the user's Prefect home or server, and those that need a server share one."""

import gc
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from dayahead.flows.runtime.server.connection import ENVIRONMENT, prefect_server

STAGE_TESTS = Path(__file__).parent / "tasks"


def pytest_configure(config):
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    home = tempfile.mkdtemp(prefix="prefect-home-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ.update(ENVIRONMENT, PREFECT_HOME=home)
    os.environ["PREFECT_API_REQUEST_TIMEOUT"] = "120"  # on a busy machine, a slow server must not count as lost


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For `make test`: a file stays on one worker, with its fixtures, and one worker takes all that need the server.

    Those go first, and the many small files of the stages last, so that the workers end together.
    """
    tracked = {item.path for item in items if "prefect_api" in item.fixturenames}
    items.sort(key=lambda item: (item.path not in tracked, item.path.is_relative_to(STAGE_TESTS)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group("server" if item.path in tracked else item.path.stem))


def pytest_collection_finish():
    """Every library is loaded by now, and the collector need not look through them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def prefect_api():
    """The address of a real local server. Commands that a test starts find it in PREFECT_API_URL."""
    with prefect_server() as connection:
        yield connection.url


@pytest.fixture
def browser_page():
    """A page in the system's Chromium, which can reach only files and loopback."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("needs Chromium on PATH (Debian: apt-get install chromium)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=chromium, args=[offline, "--disable-quic"])
        yield browser.new_page(viewport={"width": 1400, "height": 900})
        browser.close()
