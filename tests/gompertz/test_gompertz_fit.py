"""Ties, standard errors and limits, against a dense multivariate normal."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess3

from seabirds import gompertz

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WAVE = [52, 61, 75, 70, 58, 44, 49, 41, 45, 53, 60, 72, 76, 67, 60]
ZIGZAG = [50, 70, 48, 75, 52, 66, 45, 71]


def covariance(years, b, process, observation):
    apart = abs(np.subtract.outer(years, years))
    state = process**2 / (b * (2 - b)) * (1 - b) ** apart
    return state + observation**2 * np.eye(len(years))


def density(values, counts):
    r, b, *sds = values
    cov = covariance(counts.index.to_numpy(), b, *sds)
    y = np.log(counts.to_numpy()) - r / b
    return (
        -(np.linalg.slogdet(2 * np.pi * cov)[1] + y @ np.linalg.solve(cov, y))
        / 2
    )


def noisy(seed, n=60):
    years = np.delete(np.arange(n), [5, 6, 20])
    factor = np.linalg.cholesky(covariance(years, 0.2, 0.3, 0.25))
    shocks = np.random.default_rng(seed).normal(size=len(years))
    return pd.Series(np.exp(3 + factor @ shocks), years)


@pytest.mark.parametrize(
    "years",
    [
        range(1990, 2020, 2),
        range(1960, 2020, 4),
        np.cumsum([1950, 2, 4, 2, 6, 2, 2, 4, 2, 2, 4, 2, 2, 6, 2]),
    ],
)
def test_even_intervals_give_both_modes_and_the_smooth_one_first(years):
    counts = pd.Series(WAVE, years)
    with pytest.warns(UserWarning, match="does not oscillate"):
        fit = gompertz.fit_ml(counts)
    first, second = fit.modes["b"]
    assert fit.params["b"] == first < 1
    assert second == pytest.approx(2 - first, abs=1e-4)
    for mode in fit.modes.to_numpy():
        assert density(mode[:4], counts) == pytest.approx(fit.log_likelihood)
    row = fit.summary().loc["b"]
    assert row["lower"] == pytest.approx(2 - row["upper"], abs=1e-4)
    assert np.isnan(row["se"])
    assert "ties" in row["note"]
    assert f"b {second:.3f}" in repr(fit)


def test_one_odd_interval_does_not_settle_the_tie():
    counts = pd.Series([*WAVE[:-1], 52], [*range(1990, 2018, 2), 2019])
    with pytest.warns(UserWarning, match="does not oscillate"):
        fit = gompertz.fit_ml(counts)
    assert fit.params["b"] < 1 < fit.modes["b"][1]
    assert 0 < fit.modes["log_likelihood"].diff()[1] < 1.92


def test_odd_intervals_have_no_tie():
    yearly = gompertz.fit_ml(pd.Series(WAVE))
    third = gompertz.fit_ml(pd.Series(WAVE, range(0, 45, 3)))
    assert (1 - third.params["b"]) ** 3 == pytest.approx(
        1 - yearly.params["b"]
    )
    assert gompertz.fit_ml(pd.Series(ZIGZAG)).params["b"] > 1.5


def test_a_flat_ridge_is_one_mode_and_is_reported():
    with pytest.warns(UserWarning, match="nothing about b"):
        fit = gompertz.fit_ml(pd.Series(ZIGZAG, range(1990, 2006, 2)))
    assert fit.modes["b"].tolist() == [1]
    assert fit.params["sigma_process"] == pytest.approx(np.log(ZIGZAG).std())
    assert fit.standard_errors.isna().all()
    assert fit.summary().loc["b", ["lower", "upper"]].tolist() == [0, 2]


@pytest.mark.parametrize(
    ("counts", "free"), [(noisy(1), 4), (pd.Series(WAVE), 3)]
)
def test_standard_errors_invert_the_observed_information(counts, free):
    fit = gompertz.fit_ml(counts)
    values = fit.params.to_numpy()
    hessian = approx_hess3(
        values[:free], lambda x: density([*x, *values[free:]], counts)
    )
    expected = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    table = fit.summary()
    assert table["se"].dropna().tolist() == pytest.approx(expected, rel=2e-3)
    assert (table["note"][table["se"].isna()] != "").all()


def profile(counts, start, at, value):
    """Give the best log-likelihood with one parameter held at a value.

    The search is over variances, since the slope by an SD vanishes at zero,
    where a search can stick. It is also over the level r / b, since r and b
    lie on a narrow ridge.
    """

    def cost(x):
        level, b, *variances = np.insert(x, at, np.nan)
        b = value if at == 1 else b
        values = [level * b, b, *np.sqrt(variances)]
        values[at] = value
        return -density(values, counts)

    r, b, process, observation = start
    best = optimize.minimize(
        cost,
        np.delete([r / b, b, process**2, observation**2], at),
        method="L-BFGS-B",
        jac="3-point",
        bounds=np.delete([(0, 9), (0.01, 1.9), (1e-3, 2), (0, 2)], at, axis=0),
        options={"ftol": 1e-14},
    )
    return -best.fun


@pytest.mark.slow
def test_the_profile_likelihood_has_fallen_as_far_at_every_limit():
    counts = noisy(1)
    fit = gompertz.fit_ml(counts)
    fall = 57 / 2 * np.log(1 + stats.t.ppf(0.9, 53) ** 2 / 53)
    limits = fit.summary(prob=0.8)[["lower", "upper"]].to_numpy()
    for at, end in zip(np.repeat(range(4), 2), limits.ravel(), strict=True):
        fallen = fit.log_likelihood - profile(counts, fit.params, at, end)
        if (at, end) == (3, 0):  # an SD can go no lower
            assert fallen < fall
        else:
            assert fallen == pytest.approx(fall, abs=0.01)
