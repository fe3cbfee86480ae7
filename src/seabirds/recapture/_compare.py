"""Several models of the same birds: ranked, averaged and tested."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from seabirds._core import _checks
from seabirds._core._histories import where_looked
from seabirds.errors import DataError
from seabirds.recapture import _cells
from seabirds.recapture._fit import WALD_UP_TO, Fit, check_c_hat, make_fit
from seabirds.recapture._study import FACTORS

type Fits = Iterable[Fit] | Mapping[Any, Fit]


def compare(fits: Fits, *, c_hat: float | None = None) -> pd.DataFrame:
    """Rank models of the same histories by AICc, with Akaike weights.

    Parameters
    ----------
    fits
        A dict of named fits, or a list, to be named by their formulas.
    c_hat
        The overdispersion, to rank by QAICc. By default the fits' own.

    Returns
    -------
    pandas.DataFrame
        A row for each model, best first: ``n_parameters``, ``deviance``
        (-2 ln L), ``aicc``, ``qaicc`` if c-hat is above 1, ``delta`` (the
        distance from the best) and ``weight``.

    References
    ----------
    Burnham and Anderson (2002), *Model Selection and Multimodel Inference*,
    2nd edition, Springer.
    """
    named = _named(fits, c_hat)
    columns = ["n_parameters", "deviance", "aicc", "qaicc"]
    table = pd.DataFrame(
        [[getattr(fit, c) for c in columns] for fit in named.values()],
        pd.Index(list(named), name="model", tupleize_cols=False),
        columns,
    )
    if np.isinf(table["qaicc"]).all():
        raise DataError(
            "There are too few releases to give any model an AICc."
        )
    table["delta"] = table["qaicc"] - table["qaicc"].min()
    table["weight"] = special.softmax(-table["delta"].to_numpy() / 2)
    if all(fit.c_hat == 1 for fit in named.values()):
        del table["qaicc"]
    return table.sort_values("delta", kind="stable")


def average(
    fits: Fits, rate: str, *, c_hat: float | None = None, prob: float = 0.95
) -> pd.DataFrame:
    """Average one rate over models, by their Akaike weights.

    The standard error is the unconditional one, which counts the models'
    disagreement: the square root of the weighted mean of
    ``se**2 + (estimate - average)**2``.

    Parameters
    ----------
    fits, c_hat
        As for :func:`compare`.
    rate
        Such as ``"survival"``.
    prob
        The intervals' coverage.

    Returns
    -------
    pandas.DataFrame
        A row for each year, group, age and so on that any model tells apart,
        with the ``estimate``, ``se``, ``lower`` and ``upper`` limits (from
        the logit scale), and a ``note``. A value is missing if models that
        hold over 1% of the weight lack it; lighter ones are left out.

    References
    ----------
    Burnham and Anderson (2002), *Model Selection and Multimodel Inference*,
    2nd edition, Springer.
    """
    z = -special.ndtri(_checks.tail(prob))
    named = _named(fits, c_hat)
    weight = compare(named)["weight"].reindex(list(named)).to_numpy()
    models = list(named.values())
    cells, chosen = _common_cells(models, rate)
    estimates, errors = (
        np.transpose(
            [
                getattr(fit, part)[labels]
                for fit, labels in zip(models, chosen, strict=True)
            ]
        )
        for part in ("params", "standard_errors")
    )

    def mean(values: np.ndarray) -> np.ndarray:
        share = ~np.isnan(values) @ weight
        share[share < 0.99] = np.nan
        return np.nan_to_num(values) @ weight / share

    estimate = mean(estimates).clip(0, 1)
    se = np.sqrt(mean(errors**2 + (estimates - estimate[:, None]) ** 2))
    half = z * se / (estimate * (1 - estimate)).clip(1e-12)
    return cells.assign(
        estimate=estimate,
        se=se,
        lower=special.expit(special.logit(estimate) - half),
        upper=special.expit(special.logit(estimate) + half),
        note=np.select(
            [np.isnan(estimate), np.isnan(se), half > z * WALD_UP_TO],
            [
                "not identifiable in some model",
                "on a boundary in some model",
                "rough interval: see each model's own",
            ],
            "",
        ),
    )


def analysis_of_deviance(
    constant: Fit, covariate: Fit, time: Fit
) -> pd.Series:
    """Test a yearly covariate against the variation among years (ANODEV).

    Unlike a likelihood-ratio test, this allows for yearly variation that the
    covariate leaves unexplained.

    Parameters
    ----------
    constant, covariate, time
        Three nested fits, in which the rate is constant, follows the
        covariate, and is free in each year.

    Returns
    -------
    pandas.Series
        ``F``, its ``df1`` and ``df2``, ``p_value``, and ``r_squared``, the
        share of the deviance among years that the covariate explains.

    References
    ----------
    The test is used by Igual et al. (2009), *PLoS ONE* 4, e4826.
    """
    _check_same_data([constant, covariate, time])
    df1 = covariate.n_parameters - constant.n_parameters
    df2 = time.n_parameters - covariate.n_parameters
    explained = constant.deviance - covariate.deviance
    left = covariate.deviance - time.deviance
    if min(df1, df2) < 1 or explained < -1e-6 or left <= 0:
        raise DataError(
            "The fits must be nested, in the order constant, covariate, "
            "time, each with more parameters and less deviance than the last."
        )
    ratio = max(explained, 0) / df1 / (left / df2)
    return pd.Series(
        {
            "F": ratio,
            "df1": df1,
            "df2": df2,
            "p_value": special.fdtrc(df1, df2, ratio),
            "r_squared": max(explained, 0) / (explained + left),
        }
    )


def _named(fits: Fits, c_hat: float | None) -> dict[Any, Fit]:
    """Name the fits, and give them all one c-hat."""
    if isinstance(fits, Mapping | pd.Series):
        named = dict(fits.items())
        _check_same_data(list(named.values()))
    else:
        listed = list(fits) if np.iterable(fits) else []
        _check_same_data(listed)
        titles = [fit._title() for fit in listed]
        named = {
            title + f" #{i + 1}" * (titles.count(title) > 1): listed[i]
            for i, title in enumerate(titles)
        }
    if c_hat is not None:
        c_hat = check_c_hat(c_hat)
        return {
            k: make_fit(f.model, f._maximum, c_hat) for k, f in named.items()
        }
    if len({fit.c_hat for fit in named.values()}) > 1:
        raise DataError("The fits differ in c-hat. Give one for all: c_hat=.")
    return named


def _check_same_data(fits: list[Fit]) -> None:
    """Refuse likelihoods that are not probabilities of the same events."""
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise DataError("Give a list or a dict of capture-recapture fits.")

    def tally(fit: Fit) -> pd.Series:
        birds, likelihood = fit.model.histories, fit._maximum.likelihood
        events = (
            birds.events if likelihood.codes.max() > 1 else birds.events > 0
        )
        uncertain = np.full(len(birds), "initial" in fit.model.cells)
        rows = np.column_stack(
            [events, where_looked(birds), birds.lost, uncertain]
        ).astype(np.uint8)
        counts = pd.Series(birds.frequency, [row.tobytes() for row in rows])
        return counts[counts > 0].groupby(level=0).sum()

    first = tally(fits[0])
    if not all(tally(fit).equals(first) for fit in fits[1:]):
        raise DataError(
            "The fits must be to the same histories, with the same events "
            "told apart. Likelihoods of different data cannot be compared."
        )


def _common_cells(fits: list[Fit], name: str) -> tuple[pd.DataFrame, list]:
    """Cross the models' cells, as far as any bird passed through them.

    Gives the cells, and for each fit its own label for each of them.
    """
    likelihoods = [fit._maximum.likelihood for fit in fits]
    lead = likelihoods[0]
    if not all(name in other.named for other in likelihoods):
        raise DataError(f"Not every fit has a rate called {name!r}.")
    rates = [other.named[name] for other in likelihoods]
    if not all(
        np.array_equal(other.events, lead.events)
        and np.array_equal(other.study.points, lead.study.points)
        and len(rate.layout.offset) == len(rates[0].layout.offset)
        for other, rate in zip(likelihoods, rates, strict=True)
    ):
        raise DataError(
            "To be averaged, fits need the same states and intervals, and "
            "their histories in the same order."
        )
    shown = [rate.at() for rate in rates]
    found = []
    for use in lead.uses(name):
        each = [
            row[rate.layout.cells(*use)].ravel()
            for rate, (_, _, row) in zip(rates, shown, strict=True)
        ]
        found.append(np.array(each)[:, _cells.distinct(each, len(each[0]))[0]])
    met = np.unique(np.hstack(found), axis=1)
    picked = [
        cells.iloc[r] for (cells, _, _), r in zip(shown, met, strict=True)
    ]

    columns: dict[str, Any] = {}
    for cells in picked:
        for key, column in cells.reset_index(drop=True).items():
            if key in columns and key in _cells.AGES:
                column = pd.Series(map(_overlap, columns[key], column))
            if (
                key not in columns
                or column.nunique() >= columns[key].nunique()
            ):
                columns[key] = column
    first = [key for key in (*FACTORS[:4], *_cells.AGES) if key in columns]
    last = [key for key in FACTORS[4:] if key in columns]
    order = [*first, *(c for c in columns if c not in first + last), *last]
    cells = pd.DataFrame(columns, range(met.shape[1]), order)
    if by := [key for key in ("group", "time") if key in cells]:
        cells = cells.sort_values(by, kind="stable")
    labels = [own.index[cells.index] for own in picked]
    means = {c for r in rates for c in r.continuous if cells[c].nunique() == 1}
    names = _cells.labels(name, cells.drop(columns=list(means)))
    return cells.set_axis(names), labels


def _overlap(*classes: object) -> str:
    """Give the ages that classes share: "1+" and "0-2" share "1-2"."""
    ends = [[int(n) for n in re.findall(r"\d+", str(c))] for c in classes]
    low = max(end[0] for end in ends)
    tops = [
        e[-1] for e, c in zip(ends, classes, strict=True) if "+" not in str(c)
    ]
    if not tops:
        return f"{low}+"
    return str(low) if min(tops) == low else f"{low}-{min(tops)}"
