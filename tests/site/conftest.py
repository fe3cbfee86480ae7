"""Build the site once, serve it on loopback, and open it in Chromium."""

import os
import shutil
import subprocess
import threading
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from site_checks import Reader

ROOT = Path(__file__).resolve().parents[2]


def pytest_itemcollected(item):
    if {"site", "browser"} & set(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def site():
    """The built site's folder. SEABIRDS_SITE names one that is built."""
    if os.environ.get("SEABIRDS_SITE"):
        return Path(os.environ["SEABIRDS_SITE"]).resolve()
    build = ["jupyter-book", "build", ".", "--all", "-W", "--keep-going", "-q"]
    done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return ROOT / "_build" / "html"


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        self.server.asked.append(self.path)


@pytest.fixture(scope="session")
def serve():
    """Serve a folder. The server has an `address`, and lists paths `asked`."""
    with ExitStack() as running:

        def start(folder):
            handler = partial(Quiet, directory=folder)
            server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
            server.address = f"http://127.0.0.1:{server.server_port}/"
            server.asked = []
            threading.Thread(target=server.serve_forever, daemon=True).start()
            running.enter_context(server)
            running.callback(server.shutdown)
            return server

        yield start


@pytest.fixture(scope="session")
def browser():
    names = os.environ.get("CHROMIUM"), "chromium", "google-chrome"
    found = next(filter(None, (shutil.which(n) for n in names if n)), None)
    if found is None:
        if os.environ.get("CI"):
            pytest.fail("The site's checks need Chromium.")
        pytest.skip("needs Chromium on the PATH, or named by CHROMIUM")
    flags = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-gpu",
        "--disable-quic",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=flags)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def reader(browser, serve, site):
    return Reader(browser, serve(site).address)


@pytest.fixture
def visit(reader):
    """Open a page. The test fails if it breaks or asks for anything else."""
    yield reader.open
    assert not reader.faults
