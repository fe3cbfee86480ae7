"""Line counts up with lagged covariates, year by year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from seabirds._core import _checks, _labels, _series, _years
from seabirds.errors import DataError

# One more count than the model has parameters, before any covariate.
FEWEST_COUNTS = 5


def prepare(
    counts: pd.Series,
    covariates: pd.DataFrame | None = None,
    lags: Mapping[str, int] | None = None,
    *,
    until: int | None = None,
) -> xr.Dataset:
    """Check a series and its covariates, and put them on the same years.

    Parameters
    ----------
    counts
        Positive counts by year. NaN, or an absent year, is a gap.
    covariates
        One column a covariate, by year. Standardise them first.
    lags
        The covariates to use, each with its delay in years. By default, all
        of them with no delay. One that is not named gets a column of zeros,
        so that a model compiled once can be fitted to any subset.
    until
        Add years without counts up to this one, to forecast them.

    Returns
    -------
    xarray.Dataset
        ``log_count`` (year), NaN in a gap, and ``z`` (year, covariate), the
        values that act on the step into each year.

    Examples
    --------
    >>> counts = pd.Series([9, 12, 8, 7, 11, 10], [1, 2, 3, 5, 6, 7])
    >>> rain = pd.DataFrame({"rain": np.arange(8.0)})
    >>> data = prepare(counts, rain, {"rain": 2})
    >>> float(data["z"].sel(year=5, covariate="rain"))
    3.0
    >>> float(data["log_count"].sel(year=4))
    nan
    """
    if covariates is None:
        covariates = pd.DataFrame()
    _series.require_table(covariates)
    names = list(_labels.by_name(covariates, "The covariates"))
    lags = dict.fromkeys(names, 0) if lags is None else lags
    lags = _labels.by_name(lags, "The lags, as {covariate: years},")
    counts = _series.varying_counts(counts, at_least=FEWEST_COUNTS + len(lags))
    if until is not None:
        last = _years.year_of(until)
        if last is None or last < counts.index[-1]:
            raise DataError(
                f"until must be a whole year from {counts.index[-1]} on, not "
                f"{until!r}. To leave years out, slice the counts."
            )
        counts = counts.reindex(range(counts.index[0], last + 1))

    years = counts.index
    steps = years > counts.first_valid_index()
    z = np.zeros((len(years), len(names)))
    for name, lag in lags.items():
        _checks.one_of(name, names, "A covariate in the lags")
        values = _series.lagged(covariates[name], lag, years[steps])
        if values.isna().any():
            year = values.isna().idxmax()
            raise DataError(
                f"The covariate '{name}' has no value for {year - lag}, which "
                f"at lag {lag} acts on {year}. Fit fewer years, or fill it in."
            )
        _series.require_varying(values, f"The covariate '{name}' at lag {lag}")
        z[steps, names.index(name)] = values
    return xr.Dataset(
        {
            "log_count": ("year", np.log(counts.to_numpy())),
            "z": (("year", "covariate"), z),
        },
        coords={
            "year": years.to_numpy(),
            "covariate": np.array(names, object),
        },
    )
