"""The standard of convergence, and the defaults around the sampler."""

import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np
import nutpie
import pymc as pm
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from seabirds.errors import ConvergenceError, ConvergenceWarning
from seabirds.fitting import _convergence, _draws, sampling


def fit_of(values, divergent=0):
    diverging = np.zeros(values.shape[:2], bool)
    diverging[0, :divergent] = True
    dims = ("chain", "draw", "site")
    return xr.DataTree.from_dict(
        {
            "posterior": xr.Dataset({"x": (dims, values)}),
            "sample_stats": xr.Dataset(
                {
                    "diverging": (dims[:2], diverging),
                    "logp": (dims[:2], values[..., 0]),
                }
            ),
        }
    )


def noise(draws=1000):
    return np.random.default_rng(1).normal(size=(4, draws, 3))


def spoiled(how):
    values = noise(60 if how == "short" else 1000)
    if how == "apart":
        values[0, :, 2] += 1
    if how == "stuck":
        values[..., 1] = 3.0
    return fit_of(values, divergent=20 if how == "divergent" else 0)


def test_independent_draws_pass():
    row = sampling.check(fit_of(noise(), divergent=19), ["x"]).iloc[0]
    assert row["converged"] == "yes"
    assert row["least bulk ESS"] == pytest.approx(4000, rel=0.15)


@pytest.mark.parametrize("how", ["short", "apart", "stuck", "divergent"])
def test_a_poor_fit_warns_a_reader_and_stops_publication(how, monkeypatch):
    with pytest.warns(ConvergenceWarning, match="pelican"):
        sampling.check({"pelican": spoiled(how)}, ["x"])
    monkeypatch.setenv("SEABIRDS_MODE", "publish")
    with pytest.raises(ConvergenceError):
        sampling.check(spoiled(how), ["x"])


def test_summary_gives_95_percent_intervals():
    row = sampling.summary(fit_of(noise(10_000)), ["x"]).iloc[0]
    assert row.tolist() == pytest.approx([0, 1, -1.96, 1.96, 0.005], abs=0.07)
    assert row["mcse"] == pytest.approx(0.005, rel=0.1)


@pytest.fixture
def calls(monkeypatch):
    """Record what the sampler is asked for, and return independent draws."""
    seen = []

    def sample(model, **options):
        seen.append(options)
        return fit_of(noise(options["draws"]))

    monkeypatch.setattr(_draws, "run", sample)
    monkeypatch.setitem(sys.modules, "IPython", mock.Mock())  # has a kernel
    return seen


@pytest.mark.parametrize(
    ("mode", "bar", "draws"),
    [("live", True, 1000), ("publish", False, 1000), ("test", False, 250)],
)
def test_progress_and_length_follow_the_mode(
    calls, monkeypatch, mode, bar, draws
):
    monkeypatch.setenv("SEABIRDS_MODE", mode)
    sampling.sample(object(), seed=1)
    assert [(c["progress_bar"], c["draws"]) for c in calls] == [(bar, draws)]


def test_ensure_lengthens_chains_until_they_will_do(calls):
    fit = sampling.sample(object(), seed=1, draws=70, ensure=["x"])
    assert [c["draws"] for c in calls[:2]] == [70, 140]
    assert sampling.check(fit, ["x"])["converged"].item() == "yes"
    assert len(calls) < 4


@pytest.mark.parametrize(
    ("mode", "draws"), [("live", 30), ("publish", 90), ("test", 5)]
)
def test_only_a_reader_on_binder_gets_shorter_chains_and_is_told(
    monkeypatch, capsys, mode, draws
):
    monkeypatch.setenv("SEABIRDS_MODE", mode)
    monkeypatch.setenv("BINDER_LAUNCH_HOST", "localhost")
    assert sampling.size(90, 5, one_core=30) == draws
    assert ("30 in place of 90" in capsys.readouterr().out) == (mode == "live")


@given(
    seed=st.integers(0, 999),
    chains=st.integers(2, 4),
    length=st.sampled_from([4, 7, 10, 51, 400]),
    memory=st.sampled_from([-0.7, 0, 0.6, 0.99]),
    digits=st.sampled_from([0, 9]),
)
def test_the_diagnostics_are_arvizs(seed, chains, length, memory, digits):
    noise = np.random.default_rng(seed).normal(size=(chains, length))
    draws = signal.lfilter([1], [1, -memory], noise).round(digits)
    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        theirs = [
            array_stats.rhat(draws, **axes),
            array_stats.ess(draws, method="bulk", **axes),
            array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes),
        ]
    np.testing.assert_allclose(_convergence.diagnostics(draws), theirs, 1e-9)


@pytest.mark.sampler
@pytest.mark.parametrize("adaptation", ["diag", "low_rank"])
def test_the_draws_are_labelled_as_nutpie_labels_them(adaptation):
    with pm.Model(coords={"site": ["b", "a"], "year": [2001, 2003]}) as model:
        sd = pm.HalfNormal("sd", dims="site")
        pm.Normal("funnel", 0, sd**2, dims=("year", "site"))
        pm.Normal("unlabelled", pm.Normal("single"), shape=(2, 1))
    compiled = sampling.compile_model(model)
    options = {"seed": 1, "draws": 200, "tune": 100, "chains": 2}
    options |= {"adaptation": adaptation, "max_energy_error": 1.0}
    options["target_accept"] = 0.75
    ours = sampling.sample(compiled, **options)
    theirs = nutpie.sample(compiled, save_warmup=False, **options)
    assert ours["sample_stats"]["diverging"].any()
    xr.testing.assert_equal(ours, theirs)
    stored = sampling.sample(compiled, store_unconstrained=True, **options)
    assert "unconstrained_posterior" in stored


@pytest.mark.sampler
def test_an_interrupted_run_keeps_the_draws_that_it_made(monkeypatch):
    with pm.Model() as model:
        pm.HalfNormal("x")
    compiled = sampling.compile_model(model)
    options = {"seed": 1, "draws": 20, "tune": 30, "chains": 2}
    raw = nutpie.sample(compiled, return_raw_trace=True, **options)
    cut = [
        [first, second.slice(0, 10)] for first, second in raw.get_arrow_trace()
    ]
    stopped = SimpleNamespace(get_arrow_trace=lambda: cut)
    monkeypatch.setattr(nutpie, "sample", mock.Mock(side_effect=[stopped]))
    posterior = sampling.sample(compiled, ensure=["x"], **options)["posterior"]
    assert list(posterior.data_vars) == ["x"]
    assert posterior["x"].count("draw").values.tolist() == [20, 0]


def test_chains_take_turns_under_a_quota(calls, monkeypatch):
    monkeypatch.setenv("CPU_LIMIT", "1.0")
    sampling.sample(object(), seed=1)
    sampling.sample(object(), seed=1, cores=3)
    assert [(c["chains"], c["cores"]) for c in calls] == [(4, 1), (4, 3)]
