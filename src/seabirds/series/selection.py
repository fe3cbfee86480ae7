"""Choose among covariates: screen the collinear, then add one at a time.

Examples
--------
Two covariates say nearly the same thing, so one of them goes:

>>> import pandas as pd
>>> from seabirds.series import selection
>>> covariates = pd.DataFrame(
...     {
...         "sst": [1, 2, 3, 4, 5, 6, 7],
...         "air": [1, 2, 3, 5, 5, 6, 8],
...         "wind": [2, 1, 3, 1, 2, 3, 1],
...     },
...     index=range(2001, 2008),
... )
>>> selection.screen(covariates)["kept"].to_dict()
{'sst': True, 'air': False, 'wind': True}
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.outliers_influence import variance_inflation_factor

from seabirds._core import _checks, _labels, _series
from seabirds._core._result import Result
from seabirds.errors import DataError

__all__ = ["forward", "screen"]


def screen(covariates: pd.DataFrame, *, limit: float = 3.0) -> pd.DataFrame:
    """Drop collinear covariates, worst first, by variance inflation factor.

    A covariate's factor (VIF) is 1 / (1 - R²), from its regression on the
    others. Of two that tie, the later column goes.

    Parameters
    ----------
    covariates
        A column for each, indexed by year. Only the years in which every
        covariate is known are used.
    limit
        The largest factor that a kept covariate may have.

    Returns
    -------
    pandas.DataFrame
        For each covariate, whether it is ``kept``, and its ``vif``: among
        those kept, or at the moment it was dropped.

    References
    ----------
    Zuur et al. (2010), *Methods in Ecology and Evolution* 1, 3-14.
    """
    _series.require_table(covariates)
    if covariates.columns.empty or covariates.columns.has_duplicates:
        raise DataError("Give covariates that each have a name of their own.")
    if not _checks.number(limit, "The limit") >= 1:
        raise DataError(
            f"No inflation factor is below 1; the limit is {limit}."
        )
    z = pd.DataFrame(
        {n: _series.yearly(covariates[n], f"'{n}'") for n in covariates}
    ).dropna()
    if len(z) < z.shape[1] + 2:
        raise DataError(
            f"Only {len(z)} years have every covariate, which is too few for "
            f"{z.shape[1]} covariates."
        )
    for name in z:
        _series.require_varying(z[name], f"The covariate '{name}'")
    z = (z - z.mean()) / z.std()
    vif = pd.Series(1.0, index=z.columns)
    while z.shape[1] > 1:
        design = np.column_stack([z, np.ones(len(z))])
        with np.errstate(divide="ignore"):
            factors = np.array(
                [
                    variance_inflation_factor(design, j)
                    for j in range(z.shape[1])
                ]
            )
        vif.loc[z.columns] = factors
        if factors.max() <= limit:
            break
        # Rounding must not choose between equals, as the last two always are.
        tied = np.isclose(1 / factors, 1 / factors.max(), rtol=0, atol=1e-12)
        z = z.drop(columns=z.columns[tied][-1])
        vif.loc[z.columns] = 1.0
    return pd.DataFrame({"vif": vif, "kept": vif.index.isin(z.columns)})


def forward(
    score: Callable[
        [dict[str, int]], Mapping[str, float] | pd.Series | Result
    ],
    covariates: Sequence[str],
    lags: Sequence[int],
    *,
    by: str,
) -> pd.DataFrame:
    """Add the best covariate, at its best lag, for as long as that helps.

    This is forward stepwise selection. A covariate enters once, at one lag.

    Parameters
    ----------
    score
        Fits the model given as ``{covariate: lag}`` and returns its scores by
        name, or the fit itself, whose scores are ``aic``, ``aicc`` and
        ``bic``. It must use the same years for every model.
    covariates
        The names of the candidates.
    lags
        The lags, in years, at which to try each.
    by
        The name of the score to minimise.

    Returns
    -------
    pandas.DataFrame
        One row for each model tried: the ``step``, its ``lags``, its scores,
        and whether it was ``accepted``. The last accepted is the choice.

    Examples
    --------
    >>> def score(lags):
    ...     return {"aic": 2 * len(lags) - 9 * (lags.get("ice") == 1)}
    >>> tried = forward(score, ["ice", "wind"], range(3), by="aic")
    >>> tried.loc[tried["accepted"], "lags"].iloc[-1]
    {'ice': 1}
    """
    covariates, lags = _listed(covariates, "covariates"), _listed(lags, "lags")
    sizes: set[int] = set()

    def scores(model: dict[str, int]) -> dict[str, Any]:
        found: Any = score(dict(model))
        if isinstance(found, Result):
            sizes.add(found.n)
            found = {
                key: getattr(found, key) for key in ("aic", "aicc", "bic")
            }
        if len(sizes) > 1:
            raise DataError(
                f"The models are fitted to {min(sizes)} and {max(sizes)} "
                "observations, so their scores cannot be compared. Keep only "
                "the years that have every covariate at every lag."
            )
        found = _labels.by_name(found, "The scores")
        if taken := {"step", "lags", "accepted"} & set(found):
            raise DataError(f"A score cannot be called {taken.pop()!r}.")
        if not np.isfinite(_checks.number(found.get(by), by)):
            raise DataError(
                f"The model {model} has no finite {by} among {found}."
            )
        return found

    rows: list[dict] = []
    candidates: list[dict[str, int]] = [{}]
    best = np.inf
    while candidates:
        tried = [
            {"step": len(m), "lags": m, **scores(m), "accepted": False}
            for m in candidates
        ]
        rows += tried
        winner = min(tried, key=lambda row: row[by])
        if winner[by] >= best:
            break
        winner["accepted"], best = True, winner[by]
        candidates = [
            {**winner["lags"], name: lag}
            for name in covariates
            if name not in winner["lags"]
            for lag in lags
        ]
    return pd.DataFrame(rows)


def _listed(values: Iterable, what: str) -> list:
    by_covariate = what == "lags" and isinstance(values, Mapping)
    if isinstance(values, str) or by_covariate or not np.iterable(values):
        raise DataError(f"Give the {what} as a list, not {values!r}.")
    return list(dict.fromkeys(values))
