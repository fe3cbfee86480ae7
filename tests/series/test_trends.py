"""Smooth trends against R's mgcv; corrected correlations by simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from seabirds import DataError
from seabirds.series import trends


def wave():
    years = np.arange(1960, 2010)
    noise = np.random.default_rng(7).normal(0, 0.5, 50)
    return pd.Series(10 + np.sin((years - 1960) / 7) + noise, years)


def test_smooth_agrees_with_mgcv():
    # From mgcv 1.8-41 on wave(): gam(y ~ s(year)), a thin-plate spline.
    fitted = [10.573, 10.541, 9.241, 8.954, 10.173]
    ours = trends.smooth(wave())
    assert ours.curve["trend"][5::10].tolist() == pytest.approx(
        fitted, abs=0.05
    )
    assert ours.degrees_of_freedom == pytest.approx(5.09, abs=0.6)
    assert ours.p_value < 0.001
    assert (ours.curve["lower"] < ours.curve["upper"]).all()


@pytest.mark.slow
def test_p_values_of_pure_noise_are_uniform(monkeypatch):
    """Tested against each other, twelve series take the twelve ranks."""
    monkeypatch.setattr(trends, "_SIMULATIONS", 12)
    noise = np.random.default_rng(0).standard_normal((30, 12))  # its own
    p = [trends.smooth(pd.Series(y)).p_value for y in noise.T]
    # Each series also meets its copy, and rounding decides that tie.
    assert set(np.round(13 * np.sort(p)) - np.arange(1, 13)) <= {0, 1}


def correlated(rng, correlation, n):
    # The default method rests on an SVD, whose signs vary by processor.
    cov = [[1, correlation], [correlation, 1]]
    return rng.multivariate_normal([0, 0], cov, n, method="cholesky")


def pair(rng, n, error):
    shocks = correlated(rng, 0.6, n + 20)
    true = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], shocks, axis=0)[20:]
    return [pd.Series(x) for x in rng.normal(true, error).T]


def test_the_correction_follows_its_formula():
    a, b = pair(np.random.default_rng(1), 60, 0.5)
    result = trends.corrected_correlation(
        a, b, 0.5, 0.2, seed=1, method="paper"
    )
    reliability = a.var() / (a.var() + 0.25) * b.var() / (b.var() + 0.04)
    assert result["corrected"] == pytest.approx(a.corr(b) / reliability**0.5)


def test_only_the_unbiased_form_recovers_the_truth_when_error_equals_signal():
    rng = np.random.default_rng(0)
    true = correlated(rng, 0.8, 9000)
    a, b = map(pd.Series, rng.normal(true, 1).T)
    with pytest.warns(UserWarning, match="corrects too little"):
        default = trends.corrected_correlation(a, b, 1, 1, seed=1)
    paper, unbiased = (
        trends.corrected_correlation(a, b, 1, 1, seed=1, method=method)
        for method in ("paper", "unbiased")
    )
    assert default.equals(paper)
    assert paper["corrected"] == pytest.approx(0.6, abs=0.04)
    assert unbiased["corrected"] == pytest.approx(0.8, abs=0.05)
    assert paper["upper"] < unbiased["lower"] < 0.8 < unbiased["upper"]


def test_an_error_larger_than_its_series_leaves_no_answer():
    with pytest.warns(UserWarning, match="no signal"):
        result = trends.corrected_correlation(
            wave(), wave() ** 2, 50, 0, seed=1, method="unbiased"
        )
    assert result[["corrected", "lower", "upper"]].isna().all()


def test_yearly_errors_are_matched_by_year():
    def correct(error):
        return trends.corrected_correlation(
            wave(), wave().shift(), error, 0, seed=1, method="unbiased"
        )

    error = pd.Series(9.0, range(1950, 2020))
    error.loc[1961:2009] = sds = np.linspace(0.1, 0.5, 49)
    expected = correct(np.sqrt(np.mean(sds**2)))
    pd.testing.assert_series_equal(correct(error[::-1]), expected)
    assert correct(pd.Series(sds)).equals(correct(sds))  # draws
    with pytest.raises(DataError, match="lacks 2009"):
        correct(error.loc[:2008])


@pytest.mark.parametrize("method", ["paper", "unbiased"])
@pytest.mark.slow
def test_intervals_cover_the_correlation_of_autocorrelated_series(method):
    rng = np.random.default_rng(2)
    results = pd.DataFrame(
        trends.corrected_correlation(
            *pair(rng, 48, 0.5), 0.5, 0.5, seed=1, method=method
        )
        for _ in range(200)
    )
    covered = (results["lower"] < 0.6) & (results["upper"] > 0.6)
    assert 0.9 <= covered.mean() <= 0.99
    assert (
        results["observed"].mean() < 0.5 < results["corrected"].mean() < 0.65
    )


def test_bad_series_are_named():
    with pytest.raises(DataError, match="too short: 8 usable years"):
        trends.smooth(wave()[:8])
    with pytest.raises(DataError, match="too short: 0"):
        trends.corrected_correlation(wave()[:20], wave()[20:], 0, 0, seed=1)
    with pytest.raises(DataError, match="not negative"):
        trends.corrected_correlation(wave(), wave(), -1, 0, seed=1)


def test_a_percentage_is_not_taken_for_a_coverage():
    a, b = pd.Series([1, 3, 2, 5, 4, 7]), pd.Series([2, 1, 4, 3, 6, 5])
    with pytest.raises(DataError, match="prob is 95"):
        trends.corrected_correlation(a, b, 0.1, 0.1, seed=1, prob=95)
