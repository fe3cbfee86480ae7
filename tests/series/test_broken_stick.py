"""The broken stick, against R, a brute-force search and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seabirds import DataError
from seabirds.series import broken_stick

YEARS = np.arange(1985, 2012)


def stick(year, before=-0.1, after=0.02):
    x = YEARS - year
    return pd.Series(500 * np.exp(np.where(x < 0, before, after) * x), YEARS)


def test_agrees_with_nonlinear_least_squares_in_r():
    # Made-up counts. nls(log(y) ~ l + a * pmin(x - k, 0) + b * pmax(x - k, 0))
    y = [1012, 905, 871, 742, 731, 618, 596, 520]
    y += [489, 455, 470, 431, 462, 440, 418, 447]
    fit = broken_stick.fit(pd.Series(y, range(1991, 2007)))
    assert fit.params.tolist() == pytest.approx(
        [1999.557579, 6.1327635, -0.09188779, -0.00953759], abs=1e-5
    )
    assert fit.standard_errors.tolist() == pytest.approx(
        [0.4212964, 0.02891659, 0.00442749, 0.00648118], rel=1e-4
    )
    assert fit.sigma == pytest.approx(0.03429519)
    errors = np.log(y / fit.trend)
    density = stats.norm(0, np.sqrt(np.mean(errors**2))).logpdf(errors)
    assert fit.aic == pytest.approx(2 * 5 - 2 * density.sum())


def test_at_each_limit_an_f_test_just_rejects():
    counts = stick(1998.5) * np.random.default_rng(3).lognormal(0, 0.1, 27)
    fit = broken_stick.fit(counts)
    y = np.log(counts.to_numpy())

    def squares(year, at=None, held=0.0):
        """Given the break the model is linear, so no search can stick."""
        x = YEARS - year
        design = np.c_[x**0, x.clip(max=0), x.clip(min=0)]
        if at is None:
            return np.linalg.lstsq(design, y)[1].item()
        rest = np.delete(design, at, axis=1)
        return np.linalg.lstsq(rest, y - held * design[:, at])[1].item()

    breaks, *line = fit.summary()[["lower", "upper"]].to_numpy()
    least = [squares(year) for year in breaks] + [
        min(squares(year, at, end) for year in np.linspace(*breaks, 200))
        for at, ends in enumerate(line)
        for end in ends
    ]
    f = np.array(least) / fit.sigma**2 - 23
    assert f == pytest.approx(stats.f.ppf(0.95, 1, 23), rel=0.03)


@pytest.mark.parametrize("sd", [0, 0.1])
def test_a_straight_line_is_said_to_have_no_break(sd):
    noise = np.random.default_rng(0).lognormal(0, sd, len(YEARS))
    fit = broken_stick.fit(stick(1998, 0.02, 0.02) * noise)
    assert "no break" in fit.summary().loc["break_year", "note"]


@given(st.floats(1987, 2009))
def test_an_exact_stick_is_found_wherever_it_breaks(year):
    fit = broken_stick.fit(stick(year))
    assert fit.params.tolist() == pytest.approx(
        [year, np.log(500), -0.1, 0.02], abs=1e-5
    )


@given(st.integers(0, 10_000))
def test_no_break_on_a_fine_grid_fits_better(seed):
    y = np.random.default_rng(seed).normal(0, 0.3, len(YEARS)).cumsum()
    fit = broken_stick.fit(pd.Series(np.exp(y), YEARS))
    squares = []
    for year in np.linspace(1987, 2009, 221):
        design = np.c_[YEARS**0, YEARS - year, abs(YEARS - year)]
        squares.append(np.linalg.lstsq(design, y)[1].item())
    assert ((y - np.log(fit.trend)) ** 2).sum() <= min(squares) + 1e-9


def test_standard_errors_match_the_spread_of_estimates():
    rng = np.random.default_rng(1)
    fits = [
        broken_stick.fit(stick(1998.5) * rng.lognormal(0, 0.05, len(YEARS)))
        for _ in range(200)
    ]
    spread = np.std([fit.params for fit in fits], axis=0)
    claimed = np.mean([fit.standard_errors for fit in fits], axis=0)
    assert spread == pytest.approx(claimed, rel=0.25)


def test_gaps_stay_gaps_and_get_a_trend():
    fit = broken_stick.fit(stick(1998.5).drop([1990, 1998, 1999]))
    assert fit.trend.to_numpy() == pytest.approx(stick(1998.5).to_numpy())


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (stick(1998).iloc[:5], "too short"),
        (stick(1998).mask(YEARS == 1990, 0), "0 in 1990"),
        (pd.Series(7, YEARS), "constant"),
        ([5, 4, 3, 3, 3, 3], "pandas Series"),
    ],
)
def test_bad_counts_are_refused(counts, cause):
    with pytest.raises(DataError, match=cause):
        broken_stick.fit(counts)
