"""Inclusion probabilities, against enumeration and direct integration."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from seabirds import DataError
from seabirds.fitting import sampling
from seabirds.series import inclusion

QUICK = "FAST_COMPILE"


def regression(seed=1):
    rng = np.random.default_rng(seed)
    z = pd.DataFrame(rng.normal(size=(25, 3)), columns=["a", "b", "c"])
    z["b"] += z["a"]
    z -= z.mean()
    y = z @ [0.3, 0.15, 0] + rng.normal(0, 0.6, len(z))
    return y - y.mean(), z


@given(st.integers(0, 999), st.floats(0.05, 0.95), st.floats(0.1, 3))
def test_enumeration_is_the_normal_marginal_likelihood(seed, prior, slab):
    y, z = regression(seed)
    models = inclusion.enumerate_models(
        y + 3, z + 1, noise_sd=0.6, slab_sd=slab, prior=prior
    )
    weights = []
    for subset in models.index:
        used = z.loc[:, list(subset)].to_numpy()
        covariance = 0.36 * np.eye(len(y)) + slab**2 * used @ used.T
        weights.append(
            stats.multivariate_normal.pdf(y, cov=covariance)
            * np.where(subset, prior, 1 - prior).prod()
        )
    assert models.to_numpy() == pytest.approx(weights / np.sum(weights))


@pytest.mark.sampler
def test_sampling_agrees_with_enumeration_whatever_the_width():
    # This much noise leaves each switch in doubt, so that it flips often.
    # One that is nearly always on has no trustworthy Monte Carlo error.
    (y, z), noise = regression(), 1.3
    with pm.Model(coords={"term": z.columns}) as model:
        width = pm.Data("width", 0.1)
        effect = inclusion.spike_and_slab(
            "effect", 0.5, dims="term", prior=0.3, width=width
        )
        pm.Normal("y", (z.values * effect).sum(axis=1), noise, observed=y)
    compiled = sampling.compile_model(model)
    models = inclusion.enumerate_models(
        y, z, noise_sd=noise, slab_sd=0.5, prior=0.3
    )
    exact = [models.groupby(name).sum()[True] for name in z]
    for width in 0.5, 50.0:
        fit = sampling.sample(
            compiled.with_data(width=np.array(width)), seed=1, draws=4000
        )
        found = inclusion.probabilities(fit.posterior["effect"])
        assert (found["mcse"] < 0.03).all()
        assert (abs(found["probability"] - exact) < 6 * found["mcse"]).all()


@pytest.mark.parametrize(
    ("prior", "slab", "width"), [(0.5, 0.5, 0.1), (0.2, 2, 1), (0.9, 0.1, 5)]
)
@pytest.mark.slow
def test_the_dial_has_the_stated_prior(prior, slab, width):
    grid = np.linspace(-8, 8, 40_001) * slab
    with pm.Model(coords={"term": range(grid.size)}) as model:
        effect = inclusion.spike_and_slab(
            "effect", slab, dims="term", prior=prior, width=width
        )
    dial = model["effect_dial"]
    mass = np.exp(pm.logp(dial, grid).eval(mode=QUICK)) * (grid[1] - grid[0])
    values = effect.eval({dial: grid}, mode=QUICK)
    assert mass.sum() == pytest.approx(1, abs=1e-4)
    assert mass[values != 0].sum() == pytest.approx(prior, abs=1e-3)
    assert mass @ values**2 == pytest.approx(prior * slab**2, rel=1e-3)

    drawn = pm.draw(dial, random_seed=1, mode=QUICK)
    test = stats.kstest(drawn, lambda x: np.interp(x, grid, mass.cumsum()))
    assert test.pvalue > 1e-6


def draws(*columns):
    values = np.stack(columns, axis=-1).reshape(2, -1, len(columns))
    return xr.DataArray(values, dims=["chain", "draw", "term"])


def test_summaries_of_effects_always_never_and_stickily_on():
    rng = np.random.default_rng(1)
    quick, sticky = rng.integers(2, size=2000), rng.integers(2, size=40)
    table = inclusion.probabilities(
        draws(np.full(2000, 0.3), np.zeros(2000), quick, sticky.repeat(50))
    )
    assert table["probability"].tolist() == [1, 0, quick.mean(), sticky.mean()]
    assert table["mean"].tolist() == pytest.approx(
        [0.3, np.nan, 1, 1], nan_ok=True
    )
    assert (table["mcse"] > 0).all()
    assert table.loc[2, "mcse"] == pytest.approx(0.5 / 2000**0.5, rel=0.2)
    assert table.loc[3, "mcse"] == pytest.approx(0.5 / 40**0.5, rel=0.4)


def test_influence_is_both_variances_plus_the_squared_shift():
    a, b = np.random.default_rng(1).normal(size=(2, 4000, 5))
    distance = inclusion.influence(a, 2 * b + 3, seed=1)
    assert distance.shape == (5000,)
    assert distance.mean() == pytest.approx(5 * (1 + 4 + 9), rel=0.04)


Y, Z = regression()


def enumerate_with(y=Y, z=Z, **options):
    options = {"noise_sd": 1, "slab_sd": 1} | options
    return inclusion.enumerate_models(y, z, **options)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: enumerate_with(prior=1), "between 0 and 1"),
        (lambda: enumerate_with(noise_sd=0), "noise's SD"),
        (lambda: enumerate_with(Y.values[1:]), "same number"),
        (lambda: enumerate_with(Y.rename(lambda i: i + 1)), "only 24"),
        (lambda: enumerate_with(Y.convert_dtypes().shift()), "missing"),
        (lambda: enumerate_with(noise_sd=[1, 2, 3]), "one number"),
        (
            lambda: inclusion.probabilities(draws(Y[1:]).rename("b_dial")),
            "'b'",
        ),
        (lambda: enumerate_with(Y.shift()), "missing"),
        (lambda: enumerate_with(z=pd.concat([Z] * 5, axis=1)), "not 15"),
        (lambda: enumerate_with(z=Z[["a", "a"]]), "'a' more than once"),
        (lambda: inclusion.spike_and_slab("b", -1, dims="x"), "slab's SD"),
        (lambda: inclusion.spike_and_slab("b", 1, dims="x", width=0), "width"),
        (lambda: inclusion.probabilities(np.ones((2, 9, 1))), "DataArray"),
        (lambda: inclusion.probabilities(draws([np.nan] * 8)), "missing"),
        (lambda: inclusion.influence([[1]], [[1, 2]], seed=1), "same times"),
        (lambda: inclusion.influence([[1]], [[np.nan]], seed=1), "missing"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(DataError, match=cause):
        call()


@given(st.permutations(range(len(Y))), st.permutations(list(Z)))
@settings(max_examples=10, deadline=None)
def test_enumeration_matches_rows_and_slabs_by_label(rows, names):
    slab = pd.Series([0.1, 1, 3], Z.columns)
    truth = enumerate_with(Y.to_numpy(), slab_sd=slab.to_numpy())
    y = Y[rows]
    for form in y, y.to_frame(), y.to_xarray(), dict(y), y.convert_dtypes():
        found = enumerate_with(form, Z.convert_dtypes(), slab_sd=slab[names])
        pd.testing.assert_series_equal(found, truth)


def test_a_slab_is_matched_to_its_effect_by_name():
    with pm.Model(coords={"term": ["ice", "wind"]}) as model:
        slab = pd.Series({"wind": 0.5, "ice": 2})
        inclusion.spike_and_slab("effect", slab, dims="term")
    found = pm.logp(model["effect_dial"], [1.1, 1.1]).eval(mode=QUICK)
    assert np.exp(found) == pytest.approx(stats.norm.pdf(1, 0, [2, 0.5]) / 2)


def test_influence_matches_times_by_label():
    paths = pd.DataFrame([[1, 5, 9]] * 3, columns=[2001, 2002, 2003])
    other = paths.iloc[:, ::-1] + 1
    cube = xr.DataArray(other, dims=["draw", "year"])
    for form in other, cube.T, cube.expand_dims(chain=2):
        found = inclusion.influence(paths, form, seed=1, pairs=2)
        assert found.tolist() == [3, 3]
    with pytest.raises(DataError, match="2004"):
        inclusion.influence(paths, other.rename(columns={2001: 2004}), seed=1)


def test_one_brief_flip_does_not_make_a_switch_look_precise():
    draws = np.ones((2, 1000, 2))
    draws[0, 500, 1] = 0
    effect = xr.DataArray(draws, dims=["chain", "draw", "covariate"])
    never, once = inclusion.probabilities(effect)["mcse"]
    assert once >= never > 0.02
