"""The females of one colony, from season to season."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds import ipm
from seabirds.errors import DataError
from seabirds.ipm._inputs import Axes
from seabirds.studies.macaroni import _paper

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


def logits(
    baseline: "ArrayLike | TensorVariable",
    effect: "ArrayLike | TensorVariable",
    z: "ArrayLike | TensorVariable",
) -> "np.ndarray | TensorVariable":
    """Apply the paper's Eqs. 2 to 4, to arrays or to PyMC variables.

    These are the linear predictors of three logistic regressions. A Series or
    DataFrame labelled by rate or by effect is matched by its labels.

    Parameters
    ----------
    baseline
        (..., 3): the logits of adult survival, fledgling survival and
        productivity when every covariate is at its mean.
    effect
        (..., 13): the slopes, in the order of :func:`effects`.
    z
        (..., 13, year): their standardised covariates. Density's row is
        zero, because :func:`life_cycle` adds that term as it goes.

    Returns
    -------
    array or tensor
        The three logits in each year, (..., 3, year).
    """
    acts_on = _acts_on()
    axes = Axes(None, {"rate": acts_on.index, "effect": acts_on.columns})
    given = {"baseline": baseline, "effect": effect, "z": z}
    base, slope, values = (
        np.array(value) if isinstance(value, list) else axes.plain(value, name)
        for name, value in given.items()
    )
    return base[..., None] + (slope[..., None, :] * acts_on.values) @ values


@cache
def _acts_on() -> pd.DataFrame:
    return _paper.effects()[_paper.RATES].astype(float).T


def life_cycle(
    chance: ipm.Chance,
    start: Sequence[float],
    logit: np.ndarray,
    density: float,
    scale: Sequence[float],
    attendance: Sequence[float],
) -> dict[str, list[float]]:
    """Step the colony through the years: a process for :mod:`seabirds.ipm`.

    Nobody counts the young birds at sea, so a cohort's four years of binomial
    survival are drawn as one, with the product of the rates. That is exact.

    Parameters
    ----------
    chance
        The source of random draws, which :mod:`seabirds.ipm` supplies.
    start
        Females in the first season, aged 1, 2, 3, and 4 or more.
    logit
        (3, year), as :func:`logits` gives it.
    density
        The effect of breeding pairs on the logit of productivity.
    scale
        The mean and SD by which the pairs are standardised for that.
    attendance
        The share of adults that breed in each year: all, in the paper.

    Returns
    -------
    dict
        By year: ``adults``, ``pairs``, ``daughters`` (female chicks fledged)
        and ``productivity`` (chicks a pair). By interval between years:
        ``recruits``. And ``end``: as ``start``, for the last year, with the
        young birds at their expected numbers.

    References
    ----------
    Horswill, C. et al. (2016). Unravelling the relative roles of top-down and
    bottom-up forces driving population change in an oceanic predator. Ecology
    97, 1919-1928.
    """
    years = len(attendance)
    shapes = np.shape(start), np.shape(scale), np.shape(logit)
    if shapes != ((4,), (2,), (3, years)):
        raise DataError(
            "Give 4 numbers in start, 2 in scale, and 3 rows of logit with "
            f"the {years} years of attendance; got the shapes {shapes}."
        )
    adults, young = [start[3]], list(start[:3])
    alive = [1.0] * 3  # the chance that each cohort has survived
    pairs, daughters, productivity, recruits = [], [], [], []
    for t in range(years):
        pairs.append(adults[t] * attendance[t])
        crowding = density * (pairs[t] - scale[0]) / scale[1]
        productivity.append(ipm.expit(logit[2][t] + crowding))
        daughters.append(chance.binomial(pairs[t], productivity[t] / 2))
        if t == years - 1:
            break
        adult, fledgling = ipm.expit(logit[0][t]), ipm.expit(logit[1][t])
        young = [daughters[t], *young]
        alive = [fledgling, *(p * adult for p in alive)]
        recruits.append(chance.binomial(young.pop(), alive.pop()))
        adults.append(chance.binomial(adults[t], adult) + recruits[t])
    expected = [n * p for n, p in zip(young, alive, strict=True)]
    return {
        "adults": adults,
        "pairs": pairs,
        "daughters": daughters,
        "productivity": productivity,
        "recruits": recruits,
        "end": [*expected, adults[-1]],
    }


# So that the rows of a labelled `logit` are matched by name.
life_cycle.coords = {"rate": _paper.RATES}  # type: ignore[attr-defined]
