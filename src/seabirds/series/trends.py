"""Describe yearly series: smooth trends, and correlations between two.

Examples
--------
Two series follow one wave, each measured with an error of SD 0.4:

>>> import numpy as np, pandas as pd
>>> from seabirds.series import trends
>>> wave = pd.Series(np.sin(np.arange(40) / 5), range(1980, 2020))
>>> errors = np.random.default_rng(1).normal(0, 0.4, (2, 40))
>>> a, b = wave + errors[0], wave + errors[1]
>>> trends.smooth(a).p_value < 0.001
True
>>> result = trends.corrected_correlation(
...     a, b, 0.4, 0.4, seed=1, method="unbiased"
... )
>>> result[["observed", "corrected"]].round(2).to_dict()
{'observed': 0.86, 'corrected': 1.0}
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from statsmodels.gam.api import BSplines, GLMGam
from statsmodels.gam.generalized_additive_model import GLMGamResults

from seabirds._core import _checks, _labels, _series
from seabirds._core._seeds import Seed, generator
from seabirds._core._warn import warn
from seabirds.errors import DataError

__all__ = ["Smooth", "corrected_correlation", "smooth"]

_BASIS = 10
_SIMULATIONS = 9_999


@dataclass(frozen=True)
class Smooth:
    """A smooth trend, as :func:`smooth` returns it.

    Attributes
    ----------
    curve : pandas.DataFrame
        The ``trend`` by year, with its 95% band from ``lower`` to ``upper``.
    degrees_of_freedom : float
        Effective, without the intercept: 1 is a straight line.
    p_value : float
        The share of trendless, independent normal series that the same
        procedure fits as well. Unlike the usual F test, this allows for
        having chosen the smoothness. It is never below 0.0001.
    """

    curve: pd.DataFrame
    degrees_of_freedom: float
    p_value: float


def smooth(series: pd.Series) -> Smooth:
    """Fit a Gaussian additive model (GAM) of a series against the year.

    The smoother is a penalised cubic spline, with its penalty chosen by AIC.

    Parameters
    ----------
    series
        At least twelve values, indexed by year, NaN where missing.

    Returns
    -------
    Smooth
        The curve with its band, and a test of whether there is any trend.
    """
    y = _usable(series, _BASIS + 2).dropna()
    n, years = len(y), y.index.to_numpy()
    basis = BSplines(
        ((years - years[0]) / np.ptp(years))[:, None], df=[_BASIS], degree=[3]
    )
    z = ((y - y.mean()) / y.std()).to_numpy()
    fits = [
        GLMGam(z, np.ones((n, 1)), smoother=basis, alpha=penalty).fit()
        for penalty in np.logspace(-7, 1, 33)
    ]
    # Score the series, in the first column, and pure noise in the others.
    noise = np.random.default_rng(0).standard_normal((n, _SIMULATIONS))
    columns = stats.zscore(np.column_stack([z, noise]))
    aic = np.array([_aic(fit, columns) for fit in fits])
    fit, best = fits[aic[:, 0].argmin()], aic.min(axis=0)
    curve = fit.get_prediction().summary_frame() * y.std() + y.mean()
    curve = curve[["mean", "mean_ci_lower", "mean_ci_upper"]].set_axis(y.index)
    return Smooth(
        curve.set_axis(["trend", "lower", "upper"], axis=1),
        float(fit.edf.sum() - 1),
        float((best <= best[0]).mean()),
    )


def _aic(fit: GLMGamResults, columns: np.ndarray) -> np.ndarray:
    """Give the AIC of each column under one fit's penalty, less a constant."""
    design = fit.model.exog
    fitted = design @ (fit.normalized_cov_params @ (design.T @ columns))
    squares = ((columns - fitted) ** 2).sum(axis=0)
    return len(columns) * np.log(squares) + 2 * fit.edf.sum()


def corrected_correlation(
    first: pd.Series,
    second: pd.Series,
    first_error: ArrayLike | Mapping[int, float],
    second_error: ArrayLike | Mapping[int, float],
    *,
    seed: Seed,
    prob: float = 0.95,
    method: Literal["unbiased", "paper"] | None = None,
) -> pd.Series:
    """Correlate two series, undoing the attenuation that their errors cause.

    This is Spearman's disattenuation. The observed correlation is divided by
    the geometric mean of the two reliabilities: the shares of each series'
    variance, ``var``, that are not error. Errors must be independent.

    The interval is simulated. It carries the doubt about the errors and
    Fisher's sampling error, on Bartlett's effective number of years for two
    first-order autoregressive series. Values beyond ±1 are cut back.

    Parameters
    ----------
    first, second
        Series indexed by year. The years that both have are used.
    first_error, second_error
        The SD of each series' measurement error: a number, an array of
        posterior draws, or a Series with an SD for each year.
    seed
        A whole number, a ``numpy.random.Generator``, or None.
    prob
        The interval's coverage.
    method
        ``"unbiased"`` takes a reliability as ``1 - error**2 / var``. Use it
        for your own data. ``"paper"`` takes ``var / (var + error**2)``, as
        Barbraud et al. print it. As ``var`` already includes the error, that
        corrects too little: a true 0.8 becomes 0.6 when error equals signal.
        The default is ``"paper"``, with a warning if the choice matters.

    Returns
    -------
    pandas.Series
        ``observed``, ``corrected``, ``lower``, ``upper`` and
        ``effective_years``. If an error is as large as its series' SD, the
        unbiased form does not exist: it is NaN, with a warning.

    References
    ----------
    Spearman (1904), *American Journal of Psychology* 15, 72-101.

    Barbraud et al. (2018), *Ecography* 41.
    """
    _checks.one_of(method, ["unbiased", "paper", None], "method")
    tail = _checks.tail(prob)
    pair = pd.concat(
        [_usable(first, 6), _usable(second, 6)], axis=1, sort=True
    )
    pair = pair.where(pair.notna().all(axis=1), axis=0)
    a, b = (_usable(pair.iloc[:, j], 6) for j in range(2))
    observed = a.corr(b)
    memory = max(np.nan_to_num(a.autocorr() * b.autocorr()), 0)
    years = max(a.count() * (1 - memory) / (1 + memory), 4)

    rng, size = generator(seed), 20_000
    shares = np.array(
        [
            rng.choice(_error_sds(error, series), size) ** 2 / series.var()
            for series, error in [(a, first_error), (b, second_error)]
        ]
    )
    # A draw that is all error sends the correlation to the limit of ±1, so
    # the unbiased factor has a median but no mean.
    exact = (1 - shares).clip(1e-12).prod(axis=0) ** -0.5
    exists = (shares < 1).all(axis=0).mean() > 0.5
    unbiased = np.clip(observed * np.median(exact), -1, 1)
    if method == "unbiased":
        inflation, corrected = exact, unbiased
    else:
        inflation = np.sqrt(1 + shares).prod(axis=0)
        corrected = np.clip(observed * inflation.mean(), -1, 1)
    centre = np.arctanh(np.clip(observed, -1 + 1e-12, 1 - 1e-12))
    draws = np.tanh(rng.normal(centre, (years - 3) ** -0.5, size)) * inflation
    lower, upper = np.quantile(draws, [tail, 1 - tail]).clip(-1, 1)

    if not exists and method != "paper":
        warn(
            "An error's SD is as large as its series' own, which leaves no "
            "signal to correlate. Are the two on the same scale?"
        )
        if method == "unbiased":
            corrected = lower = upper = np.nan
    elif method is None and abs(unbiased - corrected) > 0.01:
        warn(
            "The paper's formula corrects too little: it gives "
            f"{corrected:.2f}, and the unbiased one {unbiased:.2f}. Choose "
            'method="unbiased", or method="paper" to reproduce the paper.'
        )
    return pd.Series(
        [observed, corrected, lower, upper, years],
        ["observed", "corrected", "lower", "upper", "effective_years"],
    )


def _error_sds(error: Any, series: pd.Series) -> np.ndarray:
    """Give draws of an error's SD. Yearly SDs give their root mean square."""
    yearly = isinstance(error, Mapping) or "year" in getattr(error, "dims", ())
    if isinstance(error, pd.Series | pd.DataFrame):
        index = error.index
        draws = _labels.are_row_numbers(index) and not (
            index.equals(series.index)
        )
        yearly = not (draws or {"draw", "sample"} & set(index.names))
    if yearly:
        what = "An error's SD by year"
        error = _series.yearly(error, what)
        if len(error) > len(series) + 500:
            raise DataError(f"{what} is too long. Give draws as an array.")
        error = _labels.aligned(error, series.dropna().index, what, extra=True)
        if error.hasnans:
            raise DataError(f"{what} is missing in {error.isna().idxmax()}.")
    sd = _checks.numbers(error, "An error's SD").ravel()
    if not (sd.size and np.isfinite(sd).all() and (sd >= 0).all()):
        raise DataError("An error's SD must be finite and not negative.")
    return np.sqrt(np.mean(sd**2, keepdims=True)) if yearly else sd


def _usable(series: pd.Series, at_least: int) -> pd.Series:
    name = getattr(series, "name", None)
    what = "The series" if name is None else f"The series '{name}'"
    series = _series.yearly(series, what)
    if series.count() < at_least:
        raise DataError(
            f"{what} is too short: {series.count()} usable years from "
            f"{series.index[0]} to {series.index[-1]}, not {at_least}."
        )
    _series.require_varying(series, what)
    return series
