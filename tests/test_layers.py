"""Imports point down the list of folders, and never round in a circle."""

import ast
import graphlib
import importlib
import importlib.util
from pathlib import Path

import pytest

from seabirds._old_names import MOVED

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "src"
CODE = {
    path.relative_to(SOURCE): path.read_text(encoding="utf-8")
    for path in SOURCE.glob("seabirds/**/*.py")
}

MODELS = ["gompertz", "ricker", "matrix", "recapture", "hmm", "ipm", "series"]
ANALYSES = ["colony", "viability"]  # side by side, and each has a figure
FOLDERS = ["studies", *ANALYSES, *MODELS]
FOLDERS += ["book", "fitting", "files", "_tape", "_core", "errors"]


def used(path, code):
    """Yield the dotted names that a file imports, or reaches as attributes."""
    for node in ast.walk(ast.parse(code)):
        match node:
            case ast.Import(names=names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module=module, level=level, names=names):
                written = "." * level + (module or "")
                package = ".".join(path.parent.parts)
                module = importlib.util.resolve_name(written, package)
                yield from (f"{module}.{alias.name}" for alias in names)
            case ast.Attribute(value=ast.Name(id="seabirds"), attr=name):
                yield f"seabirds.{name}"


def faults(path, code):
    """Say which rules a file, given by its path under `src`, breaks."""
    _, own, inside, *_ = *path.with_suffix("").parts, ""
    for name in used(path, code):
        top, folder, module, *_ = *name.split("."), "", ""
        if top == "matplotlib" and own not in ("book", *ANALYSES):
            yield "draws"
        if top != "seabirds":
            continue
        if folder not in FOLDERS:
            yield "names no folder"
        elif FOLDERS.index(folder) < FOLDERS.index(own):
            yield "points up"
        elif folder != own and {folder, own} == set(ANALYSES):
            yield "uses the other analysis"
        elif folder == "studies" and module != inside:
            yield "uses another study"
        elif folder == "book" and own != "book":
            yield "draws"
        elif module == "registry" and own in MODELS:
            yield "knows the papers"


def circle(code):
    """Give modules that import each other in a ring, if any do."""
    names = {".".join(path.with_suffix("").parts): path for path in code}
    graph = {
        name: {
            module
            for full in used(path, code[path])
            for module in (full, full.rpartition(".")[0])
            if module in names
        }
        for name, path in names.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return []


def test_every_module_keeps_to_its_folder():
    rooms = {path: path.with_suffix("").parts[1] for path in CODE}
    assert set(rooms.values()) == {*FOLDERS, "__init__", "_old_names"}
    inside = [path for path in CODE if rooms[path] in FOLDERS]
    assert not [(p, fault) for p in inside for fault in faults(p, CODE[p])]


def test_no_imports_run_in_a_circle():
    assert circle(CODE) == []
    ring = {
        Path("seabirds/a.py"): "from seabirds.b import B",
        Path("seabirds/b.py"): "if TYPE_CHECKING:\n    from . import a",
    }
    assert circle(ring)


@pytest.mark.parametrize(
    ("path", "code", "fault"),
    [
        ("book/report.py", "from seabirds import ricker", "points up"),
        ("files/a.py", "from ..hmm import Tree", "points up"),
        ("_core/a.py", "def f(): seabirds.matrix", "points up"),
        ("ipm/_a.py", "import seabirds.studies.macaroni", "points up"),
        (
            "colony/_a.py",
            "import seabirds.viability",
            "uses the other analysis",
        ),
        ("studies/a/_b.py", "from .. import c", "uses another study"),
        ("series/a.py", "from ..files import registry", "knows the papers"),
        ("series/a.py", "import matplotlib.pyplot as plt", "draws"),
        ("studies/a.py", "from seabirds.book import plots", "draws"),
        ("studies/a.py", "import seabirds.plots", "names no folder"),
    ],
)
def test_each_breach_is_caught(path, code, fault):
    assert list(faults(Path("seabirds", path), code)) == [fault]


METHODS = [f"seabirds.{name}" for name in MODELS if name != "series"] + [
    new for new in MOVED.values() if new.split(".")[1] in MODELS
]


@pytest.mark.parametrize("name", METHODS)
def test_a_method_has_an_example(name):
    pages = (p.read_text("utf-8") for p in ROOT.glob("chapters/api/*.md"))
    (page,) = (text for text in pages if f"automodule:: {name}\n" in text)
    line = ">>> from {} import {}".format(*name.rsplit(".", 1))
    assert line in page + importlib.import_module(name).__doc__
