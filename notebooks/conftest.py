"""How nbval runs a notebook: on short chains, from the wheel, in a new folder.

That folder is empty, as a student's is on Colab. On real data a study's
notebook also compares its scorecard with the stored one, which the wheel
carries. A reader has no need of this file.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty

import nbformat
import pytest
from nbval.plugin import IPyNbCell, IPyNbFile

ROOT = Path(__file__).resolve().parents[1]
INSTALLED = pytest.StashKey[Path]()
FAILED = pytest.StashKey[str]()
RESEED = "__import__('runpy').run_path({script!r});"
FROM_THE_WHEEL = """\
import os, seabirds
assert seabirds.__file__.startswith(os.environ["PYTHONPATH"]), seabirds
"""


def empty_folder(config):
    folder = tempfile.mkdtemp(prefix="seabirds-")
    config.add_cleanup(partial(shutil.rmtree, folder, ignore_errors=True))
    return Path(folder).resolve()


def install(folder):
    """Build the wheel and unpack it, sharing the clone's compiled kernels."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
    subprocess.run([*build, "-d", folder], cwd=ROOT, check=True)
    site = folder / "site-packages"
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for module in list(site.rglob("*.py")):
        source = ROOT / "src" / module.relative_to(site)
        shutil.copystat(source, module)  # caches go by a file's date
        cache = source.with_name("__pycache__")
        cache.mkdir(exist_ok=True)
        with suppress(OSError):  # linked already, or links are not allowed
            module.with_name(cache.name).symlink_to(cache)
    return site


def await_reply(kernel, message, timeout):
    """Wait for a cell. nbval would wait out its timeout for a dead kernel."""
    for _ in range(max(1, round(timeout))):
        with suppress(Empty):
            return type(kernel).await_reply(kernel, message, timeout=1)
        if not kernel.is_alive():
            raise RuntimeError("The kernel died.")
    raise Empty


def start_kernel(notebook):
    """Let nbval start the kernel, in the tests' folder and environment."""
    config = notebook.config
    if INSTALLED not in config.stash:
        config.stash[INSTALLED] = install(empty_folder(config))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEABIRDS_MODE", "test")
        patch.setenv("SEABIRDS_OFFLINE", "1")
        patch.setenv("PYTHONPATH", str(config.stash[INSTALLED]))
        for name in "SEABIRDS_DATA", "SEABIRDS_CACHE":
            if folder := os.environ.get(name):
                patch.setenv(name, str(Path(folder).expanduser().resolve()))
        # nbval starts it in the notebook's own folder.
        patch.setattr(notebook, "path", empty_folder(config) / notebook.name)
        try:
            IPyNbFile.setup(notebook)
        except RuntimeError:  # kernels that start together can clash on a port
            IPyNbFile.setup(notebook)
    notebook.kernel.await_reply = partial(await_reply, notebook.kernel)


def extra_cell(notebook, name, source):
    return IPyNbCell.from_parent(
        notebook,
        name=name,
        cell_num=-1,
        cell=nbformat.v4.new_code_cell(source),
        options=defaultdict(bool),
    )


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed:
        collector.setup = partial(start_kernel, collector)
        cells = report.result
        if os.environ.get("SEABIRDS_RESEED"):
            source = RESEED.format(script=str(ROOT / "tests" / "reseed.py"))
            cells.insert(0, extra_cell(collector, "Reseed", source))
        cells.append(extra_cell(collector, "From the wheel", FROM_THE_WHEEL))
        for cell in cells:
            cell.add_marker("slow")
            cell.output_timeout = 60  # nbval's 5 s can pass on a busy machine
    return report


def pytest_collection_modifyitems(items):
    """The largest notebooks tend to be the slowest, so they start first."""
    items.sort(
        key=lambda item: (
            -item.path.stat().st_size if isinstance(item, IPyNbCell) else 0,
            str(item.path) if isinstance(item, IPyNbCell) else "",
        )
    )


def pytest_runtest_setup(item):
    if failed := item.parent.stash.get(FAILED, None):
        pytest.skip(f"{failed} failed")


def pytest_runtest_makereport(item, call):
    """Stop a notebook at its first failure, which would cause many more."""
    raised = call.when == "call" and call.excinfo
    if raised and not raised.errisinstance(pytest.skip.Exception):
        item.parent.stash[FAILED] = item.nodeid
