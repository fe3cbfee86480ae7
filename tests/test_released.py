"""A program written against a release still runs.

`released_names.txt` is `public_names.txt` as it stood at each release.
"""

import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from seabirds._old_names import MOVED

ROOT = Path(__file__).resolve().parents[1]
RELEASED = (ROOT / "tests/released_names.txt").read_text("utf-8").splitlines()
TODAY = (ROOT / "tests/public_names.txt").read_text("utf-8").splitlines()


def renamed(name):
    _, module, *rest = name.split(".")
    return ".".join([MOVED.get(module, f"seabirds.{module}"), *rest])


def parameters(text):
    names = {}
    exec(f"def f{text}: ...", names)
    return inspect.signature(names["f"]).parameters


def breaks(old, new):
    """Name the arguments for which an old call would fail or change."""
    old, new = parameters(old), parameters(new)
    found = [
        name
        for place, (name, was) in enumerate(old.items())
        if name not in new
        or new[name].kind != was.kind
        or was.default not in (was.empty, new[name].default)
        or (was.kind < was.KEYWORD_ONLY and list(new).index(name) != place)
    ]
    return found + [
        name
        for name, now in new.items()
        if name not in old and now.default is now.empty
        if now.kind not in (now.VAR_KEYWORD, now.VAR_POSITIONAL)
    ]


def test_every_released_name_takes_its_released_arguments():
    def split(line):
        return re.fullmatch(r"([\w.]+)(.*)", line).groups()

    today = dict(map(split, TODAY))
    for name, signature in map(split, RELEASED):
        assert renamed(name) in today
        if signature:
            assert not breaks(signature, today[renamed(name)]), name
            assert callable(pkgutil.resolve_name(name))


@pytest.mark.parametrize(
    "new", ["(b=1)", "(b, a)", "(a, b=2)", "(a, *, b=1)", "(a, b=1, *, c)"]
)
def test_a_break_is_caught(new):
    assert breaks("(a, b=1)", new)
    assert not breaks("(a, b=1)", "(a=0, b=1, *, c=None)")


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_name_is_the_same_module(old, new):
    module = importlib.import_module(f"seabirds.{old}")
    assert module is importlib.import_module(new)
    assert module.__name__ == module.__spec__.name == new


@pytest.mark.slow
def test_each_form_of_import_works_in_a_fresh_process():
    # Each form takes a module that no line before it has loaded.
    program = """
import seabirds.registry
seabirds.registry.files
import seabirds.trends as trends
trends.smooth
from seabirds.scorecard import Scorecard
from seabirds.scaling import *
first_component
from seabirds import goodness
goodness.cjs_tests
seabirds.selection.forward
seabirds.studies.shearwater.rates
import pickle
assert pickle.loads(b"cseabirds.broken_stick\\nfit\\n.").__name__ == "fit"
assert {"book", "read_series"} <= set(dir(seabirds))
assert not hasattr(seabirds, "puffin")
"""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", program],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_the_book_uses_the_new_names():
    old = "|".join(MOVED)
    pattern = re.compile(
        rf'(?<!"format": ")\bseabirds\.({old})\b'
        rf"|from seabirds import (\([^)]*|[\w, ]*)\b({old})\b"
    )
    assert pattern.search("from seabirds import ipm, report")
    pages = ["*.md", "chapters/**/*.md", "notebooks/**/*.ipynb"]
    assert not [
        path.name
        for glob in [*pages, "scripts/**/*.py", "_ext/**/*.py"]
        for path in ROOT.glob(glob)
        if ".ipynb_checkpoints" not in path.parts
        if pattern.search(path.read_text("utf-8"))
    ]
