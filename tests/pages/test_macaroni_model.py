"""The model that the two macaroni notebooks write out."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from seabirds.studies import macaroni

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts"))
roles = importlib.import_module("notebook_roles")


def variables(name, role):
    book = roles.Notebook(name)
    book.take(role, callable)
    return book.variables


@pytest.mark.slow
def test_both_notebooks_have_the_same_log_density():
    inputs = macaroni.prepare(macaroni.twin()[0])
    found = []
    for name, role in ("macaroni", "model"), ("macaroni-further", "trial"):
        book = variables(name, role)
        model = book["full_model"](inputs | book["REDUCED"])
        rng = np.random.default_rng(1)
        point = {
            key: value + rng.normal(0, 0.3, value.shape)
            for key, value in model.initial_point().items()
        }
        found.append(model.compile_logp(mode="FAST_COMPILE")(point))
    assert np.isfinite(found[0])
    assert found[0] == pytest.approx(found[1])


@pytest.mark.parametrize("years_vary", [False, True])
def test_the_toy_agrees_with_averaging_over_draws_from_its_priors(years_vary):
    blame, _ = roles.Notebook("macaroni-further").take_all("toy", callable, 2)
    rng, n = np.random.default_rng(1), 400_000
    survival, petrels = np.array([[0.9, -0.5, -0.3, 0.4], [0, 0, 1.0, -1.0]])
    gap = np.arange(4) < 2

    def evidence(beta):
        filled = np.where(gap, rng.normal(size=(n, 4)), petrels)
        year_sd = years_vary * rng.lognormal(np.log(0.3), 0.7, (n, 1))
        mean = rng.uniform(-3, 3, (n, 1)) + beta * filled
        density = stats.norm.pdf(survival, mean, np.hypot(0.3, year_sd))
        return density.prod(axis=1).mean()

    on, off = evidence(-abs(rng.normal(0, 0.5, (n, 1)))), evidence(0)
    ours = blame(survival[None], petrels[None], gap, years_vary)
    assert ours == pytest.approx([on / (on + off)], abs=0.015)
