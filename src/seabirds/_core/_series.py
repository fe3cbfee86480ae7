"""Checks and lags for yearly series. A missing year is always a gap."""

from numbers import Real

import numpy as np
import pandas as pd

from seabirds._core._labels import as_series
from seabirds._core._years import whole_years
from seabirds.errors import DataError

_LONGEST = 10_000


def by_year(given: object, what: str) -> pd.Series:
    """Give one labelled column of any kind as a Series on whole years."""
    series = as_series(given)
    if not isinstance(series, pd.Series):
        raise DataError(
            f"{what} must be a pandas Series indexed by year, not a "
            f"{type(series).__name__}."
        )
    if series.empty:
        raise DataError(f"{what} is empty.")
    nested = series.dtype == object and any(map(np.ndim, series))
    if series.dtype.kind in "mMc" or nested:
        raise DataError(f"{what} holds {series.dtype}, not real numbers.")
    return series.set_axis(whole_years(series.index, what))


def yearly(series: pd.Series, what: str) -> pd.Series:
    """Give a series as floats on consecutive years, NaN where one is absent.

    ``what`` names the series in error messages.
    """
    series = by_year(series, what).sort_index()
    if series.index.has_duplicates:
        year = series.index[series.index.duplicated()][0]
        raise DataError(f"{what} has the year {year} more than once.")
    first, last = series.index[[0, -1]]
    if last - first >= _LONGEST:
        raise DataError(
            f"{what} runs from {first} to {last}: a mistyped year?"
        )
    values = pd.to_numeric(series, errors="coerce").astype(float)
    bad = series.notna() & ~np.isfinite(values)
    if bad.any():
        raise DataError(
            f"{what} holds '{series[bad].iloc[0]}' in {bad.idxmax()}, which "
            "is not a finite number. Mark a missing year with NaN."
        )
    return values.reindex(pd.RangeIndex(first, last + 1, name="year"))


def counts(series: pd.Series, at_least: int) -> pd.Series:
    """Check counts that are to be logged: all positive, and enough of them."""
    series = as_series(series)
    name = getattr(series, "name", None)
    what = "The series of counts" if name is None else f"The series '{name}'"
    series = yearly(series, what)
    bad = series[series <= 0]
    if len(bad):
        listed = ", ".join(f"{n:g} in {year}" for year, n in bad.items())
        raise DataError(
            f"{what} has a zero or negative count ({listed}). The model "
            "works on log counts, so each must be positive. Mark a year "
            "without a count with NaN."
        )
    if series.count() < at_least:
        raise DataError(
            f"{what} is too short: {series.count()} counts from "
            f"{series.index[0]} to {series.index[-1]}, and this model needs "
            f"at least {at_least}."
        )
    return series


def varying_counts(series: pd.Series, at_least: int) -> pd.Series:
    """Check counts as :func:`counts` does, and refuse constant ones too."""
    series = counts(series, at_least)
    require_varying(series, "The series of counts")
    return series


def require_table(covariates: object) -> None:
    """Refuse covariates that are not the columns of a table."""
    if not isinstance(covariates, pd.DataFrame):
        raise DataError(
            "The covariates must be a pandas DataFrame indexed by year, not "
            f"a {type(covariates).__name__}."
        )


def lagged(series: pd.Series, lag: int, years: pd.Index) -> pd.Series:
    """Give, for each of ``years``, the value ``lag`` years before, or NaN."""
    what = f"The covariate '{getattr(series, 'name', '')}'"
    if not (isinstance(lag, Real) and lag >= 0 and float(lag).is_integer()):
        raise DataError(
            f"{what} needs a lag of 0, 1, 2... years, not {lag!r}."
        )
    return yearly(series, what).reindex(years - int(lag)).set_axis(years)


def require_varying(series: pd.Series, what: str) -> None:
    """Refuse a series that takes one value in all its years."""
    known = series.dropna()
    if len(known) and np.ptp(known) <= 1e-12 * np.abs(known).max():
        raise DataError(
            f"{what} is constant ({known.iloc[0]:g}) from {known.index[0]} to "
            f"{known.index[-1]}, so nothing can be estimated from it."
        )
