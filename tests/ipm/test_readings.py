"""A process is written for one run, or for vectors with an entry a run."""

import json
import runpy
import tracemalloc
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

from seabirds import DataError, ipm

OWN = runpy.run_path(str(Path(__file__).with_name("processes.py")))
RELEASED = json.loads(OWN["RELEASED"].read_text())

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("style", "name", "runs", "years", "warning"),
    [(style, *case) for style, each in OWN["CASES"].items() for case in each],
)
def test_a_process_gives_what_its_release_gave(
    style, name, runs, years, warning
):
    told = pytest.warns(UserWarning, match=warning)
    with told if warning else nullcontext([]) as caught:
        shape, numbers = OWN["simulated"](style, name, runs, years)
    expected = RELEASED[f"{name} {runs} {years}"]
    assert shape == expected[0]
    assert numbers == pytest.approx(expected[1], abs=2e-6)
    assert all(w.filename.endswith("processes.py") for w in caught)


def test_many_runs_are_not_each_given_a_vector_of_all_the_runs():
    def process(chance, s):
        return {"n": OWN["stepped"](chance, np.full(chance.runs, 100.0), s)}

    tracemalloc.start()
    try:
        found = ipm.simulate(process, {"s": [0.8] * 2000}, seed=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found["n"].shape == (2000, 4)
    assert peak < 8 * 2000**2 / 10


def test_a_forgotten_axis_of_years_is_not_read_across_the_runs():
    def process(chance, s):
        return {"n": [100 * s[t] for t in range(3)]}

    with pytest.raises(IndexError, match="sees one run"):
        ipm.simulate(process, {"s": [0.5, 0.6, 0.7, 0.8]}, seed=1)


@pytest.mark.parametrize("result", [{}, {"n": None}, {"n": []}, [1]])
def test_neither_reading_takes_a_result_that_is_not_numbers(result):
    with pytest.raises(DataError, match="result"):
        ipm.simulate(lambda chance, s: result, {"s": [0.5, 0.6]}, seed=1)


@pytest.mark.parametrize(
    "count", [lambda c, s: len(s), lambda c, s: c.runs, lambda c, s: 2]
)
def test_a_bad_draw_is_named_in_a_process_for_vectors(count):
    def process(chance, s):
        return {"n": chance.binomial(np.full(count(chance, s), 100.0), s)}

    with pytest.raises(DataError, match=r"probability cannot be 1\.2"):
        ipm.simulate(process, {"s": [0.5, 1.2]}, seed=1)


def test_vectors_leave_the_draws_alone_and_keep_their_warnings():
    def process(chance, s):
        s -= np.full(chance.runs, 0.5)
        return {"n": np.log(s)}

    s = np.array([0.5, 1.5])
    with pytest.warns(RuntimeWarning, match="divide by zero"):
        found = ipm.simulate(process, {"s": s}, seed=1)
    assert found["n"].tolist() == [-np.inf, 0]
    assert s.tolist() == [0.5, 1.5]
