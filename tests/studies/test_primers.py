"""The primers' data sets give their published answers, and so do the twins."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seabirds import DataUnavailableError, gompertz, matrix, recapture
from seabirds.studies import primers

LOADERS = [
    primers.load_redstart,
    primers.load_killer_whale,
    primers.load_dipper,
]


def test_redstart_gives_the_published_fit(real_file):
    real_file("known-answers/redstart.rda")
    counts, twin = (
        primers.load_redstart(),
        primers.load_redstart(simulated=True),
    )
    fit = gompertz.fit_ml(counts)
    assert fit.log_likelihood == pytest.approx(-28.4959, abs=1e-4)
    assert counts.index.equals(twin.index)
    assert not counts.equals(twin)


def test_whale_gives_the_published_growth_rate(real_file):
    real_file("known-answers/whale.rda")
    A = primers.load_killer_whale()
    twin = primers.load_killer_whale(simulated=True)
    assert matrix.growth_rate(A) == pytest.approx(1.0254, abs=5e-5)
    pd.testing.assert_frame_equal(A > 0, twin > 0)
    assert not ((twin == A) & (A > 0)).any(axis=None)


def test_dipper_gives_marks_estimates_and_the_sexes_of_another_copy(real_file):
    real_file("known-answers/dipper.inp")
    birds = primers.load_dipper()
    assert recapture.fit_cjs(birds).params.tolist() == pytest.approx(
        [0.560243, 0.902584], abs=1e-5
    )
    twin = primers.load_dipper(simulated=True)
    assert birds.events.shape == twin.events.shape
    assert birds.occasions == twin.occasions
    other = pd.read_csv(real_file("known-answers/dipper.csv"))
    assert (birds.group == "male").sum() == (other["sex"] == "M").sum()


@pytest.mark.parametrize("load", LOADERS)
def test_a_twin_follows_its_seed(load):
    def values(seed):
        twin = load(simulated=True, seed=seed)
        return np.asarray(getattr(twin, "events", twin))

    assert np.array_equal(values(1), values(1))
    assert not np.array_equal(values(1), values(2))


@pytest.mark.parametrize("load", LOADERS)
def test_a_twin_is_given_only_when_asked(load, monkeypatch, tmp_path):
    monkeypatch.setenv("SEABIRDS_DATA", str(tmp_path))
    monkeypatch.setenv("SEABIRDS_CACHE", str(tmp_path))
    with pytest.raises(DataUnavailableError):
        load()


@pytest.mark.slow
def test_redstart_twins_have_the_published_moments():
    twins = [primers.load_redstart(simulated=True, seed=s) for s in range(300)]
    y = np.log(twins) - 0.3929 / (1 - 0.7934)
    state = 0.09725 / (1 - 0.7934**2)
    assert y.mean() == pytest.approx(0, abs=0.05)
    assert y.var() == pytest.approx(state + 0.2315, rel=0.1)
    assert (y[:, 1:] * y[:, :-1]).mean() == pytest.approx(
        0.7934 * state, rel=0.15
    )


@given(st.integers(0, 2**32))
@pytest.mark.slow
def test_any_whale_twin_is_a_life_cycle_with_the_published_growth(seed):
    A = primers.load_killer_whale(simulated=True, seed=seed)
    assert (A.iloc[1:].sum() < 1).all()
    assert np.linalg.eigvals(A).real.max() == pytest.approx(1.0254)


def test_dipper_twins_give_back_the_published_rates():
    twins = [primers.load_dipper(simulated=True, seed=s) for s in range(20)]
    fit = recapture.fit_cjs(np.concatenate([twin.events for twin in twins]))
    error = (fit.params - [0.560243, 0.902584]) / fit.standard_errors
    assert (error.abs() < 3).all()
