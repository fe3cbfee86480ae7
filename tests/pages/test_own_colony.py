"""The notebook for a reader's own colony, run on awkward files."""

import contextlib
import io
import runpy
from pathlib import Path

import matplotlib
import nbformat
import pytest

from seabirds import DataError
from seabirds.book import report, twins

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "recapture" / "cases"
NO_FILES = dict.fromkeys(["COUNTS_FILE", "HISTORIES_FILE", "BROODS_FILE"])


def run(**settings):
    """Run the notebook with its one cell edited. Give its names and words."""
    notebook = nbformat.read(ROOT / "notebooks" / "your-own-colony.ipynb", 4)
    names, said = {}, io.StringIO()

    def record(bundle, **_):
        print(bundle["text/plain"])

    with (
        pytest.MonkeyPatch.context() as patch,
        matplotlib.rc_context(),
        contextlib.redirect_stdout(said),
    ):
        patch.setenv("SEABIRDS_MODE", "test")
        patch.setattr(report, "display", record)
        patch.setattr(twins, "display", record)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
                if "parameters" in cell.metadata.get("tags", []):
                    names.update(settings)
    return names, said.getvalue()


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return runpy.run_path(ROOT / "scripts" / "make_examples.py")


@pytest.mark.sampler
def test_the_examples_are_labelled_and_their_rates_recovered(script):
    names, said = run()
    assert "Simulated data" in said
    fit, (_, truth) = names["fit"], script["records"]()
    # These data put growth two SDs from its truth. Short chains fix a mean
    # and an SD well enough to tell that from three, but not a 99% interval.
    for name in "adult_survival", "first_year_survival", "growth_rate":
        error = fit.params[name] - truth[name]
        assert abs(error) < 3 * fit.standard_errors[name], name


@pytest.mark.sampler
def test_counts_alone_are_fitted_with_their_zeros():
    file = ROOT / "tests" / "colony" / "counts-zeros.csv"
    names, said = run(**NO_FILES | {"COUNTS_FILE": file})
    assert "10 years from 2005 to 2014, ranging from 0 to 9" in said
    assert "Simulated" not in said
    assert len(names["fit"].model.coords["counted"]) == 10
    assert "adult_survival" in names["fit"].unmeasured


@pytest.mark.sampler
def test_chicks_that_stay_away_do_not_make_adults_immortal():
    file = CASES / "chicks-return-at-three.csv"
    settings = NO_FILES | {"HISTORIES_FILE": file, "FIRST_BREEDING": 3}
    with pytest.raises(DataError, match="as if all were chicks"):
        run(**settings)
    found = run(**settings, RINGED_AS="chicks")[0]["fit"].params
    assert found["adult_survival"] == pytest.approx(0.943, abs=0.04)
    assert found["first_year_survival"] == pytest.approx(0.581, abs=0.08)


def test_a_readers_file_is_never_fitted_with_an_example():
    with pytest.raises(DataError, match="invented"):
        run(COUNTS_FILE=ROOT / "tests" / "colony" / "counts-zeros.csv")


def test_dead_birds_stop_the_notebook():
    file = ROOT / "tests" / "files" / "cases" / "dead-recoveries.inp"
    with pytest.raises(UserWarning, match="dead-recovery"):
        run(**NO_FILES | {"HISTORIES_FILE": file})


def test_the_examples_are_what_their_script_simulates(script, tmp_path):
    script["main"](tmp_path)
    stored = sorted((ROOT / "data" / "examples").iterdir())
    assert [p.name for p in stored] == sorted(
        p.name for p in tmp_path.iterdir()
    )
    for path in stored:
        text = path.read_text(encoding="utf-8-sig")
        assert text.startswith("SIMULATED")
        assert text == (tmp_path / path.name).read_text(encoding="utf-8-sig")
