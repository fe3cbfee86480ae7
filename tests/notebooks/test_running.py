"""`make test` runs notebooks as it promises, and reports every failure."""

import os
import runpy
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.slow

SURROUNDINGS = """
import os
from seabirds._core import _settings
assert os.listdir() == []
assert _settings.mode() == "test" and _settings.offline()
assert _settings.bundled("results").parent.name == "_data"
assert os.path.isabs(os.environ["SEABIRDS_CACHE"])
open("left-behind", "w").close()
"""
NOTEBOOKS = {
    "good": [SURROUNDINGS],
    "again": [SURROUNDINGS],
    "raises": ["1", "1 / 0", "2"],
    "dies": ["import os; os._exit(1)", "2"],
}


def test_every_stage_runs_and_one_summary_names_what_failed(
    tmp_path, monkeypatch, capsys
):
    for name, sources in NOTEBOOKS.items():
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        notebook = nbformat.v4.new_notebook(cells=cells)
        nbformat.write(notebook, tmp_path / f"{name}.ipynb")
    (tmp_path / "conftest.py").write_text(
        "import runpy\n"
        f"found = runpy.run_path({str(ROOT / 'notebooks/conftest.py')!r})\n"
        "globals().update({k: found[k] for k in found if 'pytest_' in k})\n"
    )
    (tmp_path / "test_last.py").write_text("def test_it(): assert True")
    (tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = slow")
    monkeypatch.setenv("SEABIRDS_CACHE", "relative")
    for name in "SEABIRDS_OFFLINE", "SEABIRDS_RESEED":
        monkeypatch.delenv(name, raising=False)
    main = runpy.run_path(str(ROOT / "scripts/run_tests.py"))["main"]
    paths = [str(tmp_path / f"{name}.ipynb") for name in NOTEBOOKS]
    status = main(
        {
            "First": ["--nbval-lax", "--nbval-current-env", *paths],
            "Broken": ["--no-such-option", str(tmp_path)],
            "Last": [str(tmp_path / "test_last.py")],
        }
    )
    summary = capsys.readouterr().out.strip().splitlines()[1:]
    assert status == 1
    assert [line.partition(", in ")[0] for line in summary] == [
        "First: 5 passed, 2 failed, 4 skipped",
        "  FAILED raises.ipynb::Cell 1",
        "  FAILED dies.ipynb::Cell 0",
        "Broken: 0 passed, 0 failed, 0 skipped",
        "  FAILED to finish: pytest's status was 4",
        "Last: 1 passed, 0 failed, 0 skipped",
        "The tests FAILED.",
    ]
    assert "left-behind" not in os.listdir(tmp_path)
