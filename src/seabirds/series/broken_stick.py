"""A trend in counts that changes once: two straight lines in their logs.

This is segmented, or piecewise linear, regression with one breakpoint.

Examples
--------
A colony that halves each year until 2004, and then holds:

>>> import pandas as pd
>>> from seabirds.series import broken_stick
>>> counts = pd.Series([800, 400, 200, 100, 100, 100], range(2001, 2007))
>>> fit = broken_stick.fit(counts)
>>> fit.params[["break_year", "before"]].round(2).to_dict()
{'break_year': 2004.0, 'before': -0.69}
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtri, stdtrit

from seabirds._core import _series
from seabirds._core._result import Result

__all__ = ["Fit", "fit"]

_END = 3  # counts on each arm, at least; one at the break is on both


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A broken stick, as :func:`fit` returns it.

    :meth:`summary` gives profile t intervals: they hold each value that a t
    test would accept, with the break free to move.

    Attributes
    ----------
    params : pandas.Series
        ``break_year``, the ``level`` (log count) there, and the slopes
        ``before`` and ``after`` it, in log count a year.
    standard_errors : pandas.Series
        Of the same. The slopes' allow for having estimated the break. The
        break's is infinite if the two slopes are equal.
    log_likelihood : float
        Of the log counts, with independent normal errors.
    n_parameters : int
        Five, with the error variance.
    n : int
        The number of counts.
    trend : pandas.Series
        The fitted count in each year.
    sigma : float
        The residual standard error of the log counts.
    """

    params: pd.Series
    standard_errors: pd.Series
    trend: pd.Series
    sigma: float
    _years: np.ndarray
    _y: np.ndarray

    def _title(self) -> str:
        return "Broken stick through log counts, by least squares"

    def _limits(self, prob: float) -> pd.DataFrame:
        years, y, df = self._years, self._y, self.n - 4
        first, last = years[_END - 1], years[-_END]
        best = self.params["break_year"]
        # The grid is finest near the estimate, for a break that is sharp.
        near = np.geomspace(1e-4, last - first, 600)
        breaks = np.r_[years, best, best - near, best + near]
        breaks = np.unique(breaks.clip(first, last))
        design = np.array([_arms(years, year) for year in breaks])
        inverse = np.linalg.pinv(design)
        line = inverse @ y
        squares = ((y - np.einsum("kij,kj->ki", design, line)) ** 2).sum(
            axis=1
        )
        allowed = squares.min() * (1 + stdtrit(df, (1 + prob) / 2) ** 2 / df)
        inside = squares <= allowed
        # Given the break the model is linear, and its limits are exact.
        spare = (allowed - squares)[inside, None]
        half = np.sqrt(spare * (inverse[inside] ** 2).sum(axis=2))
        lower, upper = (
            np.column_stack([breaks[inside], line[inside] + side * half])
            for side in (-1, 1)
        )
        table = pd.DataFrame(
            {
                "lower": lower.min(axis=0),
                "upper": upper.max(axis=0),
                "note": "",
            },
            self.params.index,
        )
        # One straight line has two parameters fewer: a rough F test.
        straight = squares.min() * (1 + 2 * fdtri(2, df, prob) / df)
        if abs(self.params["before"] - self.params["after"]) < 1e-10:
            table.loc["break_year"] = [first, last, "no break: equal slopes"]
        elif np.polyfit(years - best, y, 1, full=True)[1].item() < straight:
            table.loc["break_year", "note"] = "no break fits about as well"
        elif inside[0] or inside[-1]:
            table.loc["break_year", "note"] = "reaches the end of the search"
        elif np.diff(inside).sum() > 2:
            table.loc["break_year", "note"] = "spans rival breaks"
        return table


def fit(counts: pd.Series) -> Fit:
    """Fit a broken stick to log counts by least squares.

    The best break is found exactly, with no starting value, among those that
    leave three counts on each arm. Standard errors come from linearising the
    model at the estimate, as in Muggeo (2008). They assume independent
    errors and a real break: a break is always found somewhere, and this is
    not a test of whether there is one.

    Parameters
    ----------
    counts
        Positive, indexed by year, NaN where missing; at least six.

    Returns
    -------
    Fit
        The break, the slopes and the fitted trend. Print it for a table.

    References
    ----------
    Muggeo (2008), *R News* 8, 20-25.
    """
    counts = _series.varying_counts(counts, 2 * _END)
    known = counts.dropna()
    years, y = known.index.to_numpy(float), np.log(known.to_numpy())

    # The best break is at a count, or where the separate lines through the
    # counts on each side of a gap cross within that gap.
    candidates = list(years[_END - 1 : 1 - _END])
    for split in range(_END, len(y) - _END + 1):
        x = years - years[split]
        slope, level = np.polyfit(x[:split], y[:split], 1) - np.polyfit(
            x[split:], y[split:], 1
        )
        if slope and x[split - 1] < -level / slope < 0:
            candidates.append(years[split] - level / slope)

    def squares(year: float) -> float:
        return np.linalg.lstsq(_arms(years, year), y)[1].item()

    year = min(candidates, key=squares)
    design = _arms(years, year)
    line = np.linalg.lstsq(design, y)[0]
    sd = np.sqrt(squares(year) / (len(y) - 4))

    # Moving the break shifts the second arm against the first by a step.
    # In those terms the design has full rank even if the slopes are equal.
    inverse = np.linalg.pinv(np.column_stack([design, years > year]))
    before, after = line[1:]
    level, *slopes, step = inverse
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = step / (before - after)
        weights = np.array([shift, level + before * shift, *slopes])
        errors = sd * np.linalg.norm(weights, axis=1)
    names = ["break_year", "level", "before", "after"]
    trend = np.exp(_arms(counts.index.to_numpy(float), year) @ line)
    # The floor keeps the likelihood of an exact fit finite.
    variance = max(squares(year), 1e-24) / len(y)
    return Fit(
        params=pd.Series([year, *line], names),
        standard_errors=pd.Series(errors, names).fillna(np.inf),
        trend=pd.Series(trend, counts.index, name="trend"),
        sigma=float(sd),
        log_likelihood=float(-len(y) / 2 * (np.log(2 * np.pi * variance) + 1)),
        n_parameters=len(names) + 1,
        n=len(y),
        _years=years,
        _y=y,
    )


def _arms(years: np.ndarray, year: float) -> np.ndarray:
    x = years - year
    return np.column_stack([np.ones_like(x), x.clip(max=0), x.clip(min=0)])
