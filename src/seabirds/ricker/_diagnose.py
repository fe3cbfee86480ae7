"""Look at a series before modelling it: growth rates and their feedback."""

import numpy as np
import pandas as pd

from seabirds._core import _checks, _series
from seabirds.errors import DataError


def log_counts(counts: pd.Series) -> pd.Series:
    """Give log counts for every year from the first to the last."""
    return _series.counts(counts, at_least=1).transform("log")


def growth_rates(counts: pd.Series) -> pd.Series:
    """Give ``log(N[t] / N[t-1])`` by year: NaN unless both were counted.

    Parameters
    ----------
    counts
        Positive counts by year.

    Returns
    -------
    pandas.Series
        The per capita (log) growth rate into each year, first to last.

    Examples
    --------
    >>> counts = pd.Series({2000: 100, 2001: 200, 2003: 50, 2004: 25})
    >>> growth_rates(counts).round(2).to_dict()
    {2000: nan, 2001: 0.69, 2002: nan, 2003: nan, 2004: -0.69}
    """
    return log_counts(counts).diff()


def prcf(counts: pd.Series, *, max_lag: int = 3) -> pd.DataFrame:
    """Give the partial rate correlation function (PRCF).

    At each lag it is the correlation between the growth rate and the log
    count that many years earlier, with the years between held constant.
    Error in the counts pushes the value at lag 1 below zero by itself.

    Parameters
    ----------
    counts
        Positive counts by year.
    max_lag
        The longest lag, in years.

    Returns
    -------
    pandas.DataFrame
        By lag: the ``correlation``; ``n``, the growth rates with every count
        back to that lag; and Bartlett's rough 95% ``band``, ``2 / sqrt(n)``.
        The correlation is NaN where the years are too few or do not vary.

    References
    ----------
    Berryman and Turchin (2001), *Oikos* 92, 265-270.

    Examples
    --------
    >>> counts = pd.Series([10, 30, 12, 28, 9, 33, 11], range(2000, 2007))
    >>> prcf(counts, max_lag=1).loc[1].round(1).to_dict()
    {'correlation': -1.0, 'n': 6.0, 'band': 0.8}
    """
    max_lag = _checks.whole(max_lag, "max_lag")
    logs = log_counts(counts)
    rows = []
    for lag in range(1, max_lag + 1):
        earlier = [logs.shift(k) for k in range(1, lag + 1)]
        table = np.column_stack([logs.diff(), *earlier])
        table = table[np.isfinite(table).all(axis=1)]
        n = len(table)
        correlation = _partial(table) if n > lag + 1 else np.nan
        rows.append((correlation, n, 2 / np.sqrt(n) if n else np.nan))
    if rows[0][1] < 3:
        raise DataError(
            "The PRCF needs at least 3 growth rates, from counts in two "
            f"years running, and there are {rows[0][1]}."
        )
    index = pd.RangeIndex(1, max_lag + 1, name="lag")
    return pd.DataFrame(rows, index, columns=["correlation", "n", "band"])


def _partial(table: np.ndarray) -> float:
    """Correlate the first and last columns, given those between."""
    table = table - table.mean(axis=0)
    ends, between = table[:, [0, -1]], table[:, 1:-1]
    ends = ends - between @ np.linalg.lstsq(between, ends)[0]
    if ends.std(axis=0).min() < 1e-10:
        return np.nan
    return float(np.corrcoef(ends.T)[0, 1])
