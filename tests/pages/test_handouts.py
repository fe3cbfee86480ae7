"""Handouts hold no solutions, and fail every check until they are answered.

That each solution passes its checks is tested by running the notebooks.
"""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbgrader import utils

from seabird_book.exercises import write_handouts

ROOT = Path(__file__).resolve().parents[2]
SOURCES = sorted(ROOT.glob("notebooks/exercises/*.ipynb"))
pytestmark = pytest.mark.parametrize("source", SOURCES, ids=lambda p: p.stem)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handouts")
    write_handouts(ROOT, folder)
    return folder


def is_check(cell):
    return cell.cell_type == "code" and utils.is_grade(cell)


def test_five_exercises_of_ten_points_with_times_and_solutions(source):
    exercises = []
    for cell in nbformat.read(source, 4).cells:
        if re.match(r"## Exercise \d", cell.source):
            assert re.search(r"\*.+ · .*(minutes|hour).*\*", cell.source)
            exercises.append([])
        elif exercises:
            exercises[-1].append(cell)
    assert len(exercises) == 5
    for cells in exercises:
        assert any(map(utils.is_solution, cells))
        graded = filter(utils.is_grade, cells)
        assert sum(cell.metadata.nbgrader.points for cell in graded) == 10


def test_solutions_and_outputs_are_gone(source, folder):
    blanks = (
        "YOUR ANSWER HERE",
        "# YOUR CODE HERE\nraise NotImplementedError()",
    )
    for cell in nbformat.read(folder / source.name, 4).cells:
        assert not cell.get("outputs")
        assert "](../" not in cell.source
        assert utils.is_solution(cell) == (cell.source.strip() in blanks)


@pytest.mark.slow
def test_an_untouched_handout_sets_up_and_then_fails_every_check(
    source, folder, monkeypatch
):
    """Run on a student's own twin, in a folder away from the project."""
    monkeypatch.setenv("SEABIRDS_MODE", "test")
    notebook = nbformat.read(folder / source.name, 4)
    (set_up,) = (c for c in notebook.cells if "TWIN_SEED = None" in c.source)
    set_up.source = set_up.source.replace("TWIN_SEED = None", "TWIN_SEED = 7")
    resources = {"metadata": {"path": folder}}
    NotebookClient(notebook, allow_errors=True, resources=resources).execute()

    assert "twin number 7" in str(notebook.cells)
    assert sum(map(is_check, notebook.cells)) >= 3
    for cell in notebook.cells:
        if cell.cell_type == "code":
            failed = any(o.output_type == "error" for o in cell.outputs)
            should = is_check(cell) or utils.is_solution(cell)
            assert failed == should, cell.source
