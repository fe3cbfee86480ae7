"""All that the scenarios share: the start, the good and bad years, the luck.

Arrays run (year, run, column). The columns of the rates are survival at ages
0 to a (adults) and then productivity. Those of the birds are chicks, ages 1
to a - 1, and adults.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seabirds import matrix
from seabirds._core import _checks, _seeds, _years
from seabirds._core._life_history import ColonyFit, LifeHistory
from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.viability._rates import Rates, by_age, ceilings


@dataclass(frozen=True)
class World:
    year: int  # the starting year, which is the first of `rates`
    birds: np.ndarray  # (run, column); chicks are NaN if still to be drawn
    resting: np.ndarray | None  # adults that sit out the starting year
    rates: np.ndarray
    typical: np.ndarray  # (run, column): the rates in an ordinary year
    breeding: np.ndarray  # (year, run)
    immigration: np.ndarray | None
    max_brood: int | None
    daughters: float | None  # None if both sexes are followed
    seed: int
    doubts: tuple[str, ...] = ()  # about the fit that it came from

    @property
    def years(self) -> np.ndarray:
        return self.year + np.arange(len(self.rates))

    @property
    def first_breeding(self) -> int:
        return self.birds.shape[1] - 1

    @property
    def most(self) -> np.ndarray:
        """The largest that each rate can be."""
        return ceilings(self.first_breeding, self.max_brood)

    @property
    def weight(self) -> int:
        """How many birds each one that we follow stands for."""
        return 1 if self.daughters is None else 2


def build(
    source: Rates | ColonyFit,
    pairs: float | None,
    birds: Any,
    years: int,
    year: int | None,
    runs: int,
    seed: _seeds.Seed,
) -> World:
    """Draw a world from typed rates or from a colony's fit."""
    shape = _checks.whole(years, "years") + 1, _checks.whole(runs, "runs")
    year = as_year(year, "year")
    if pairs is not None:
        pairs = _checks.amount(pairs, "pairs", least=1)
    seed = _seeds.integer(seed)
    if isinstance(source, Rates):
        if (pairs is None) == (birds is None):
            raise DataError("Give the starting size, as `pairs` or `birds`.")
        start = _stable(source, pairs) if pairs else _given(source, birds)
        return _typed(source, start, year or 0, shape, seed)
    if not hasattr(source, "_life_history"):
        raise DataError(
            f"rates is a {type(source).__name__}; give viability.Rates, or "
            "the result of colony.fit."
        )
    if birds is not None:
        raise DataError("A fit has its own birds by age: leave out `birds`.")
    life = source._life_history(pairs=pairs)
    year = life.last_year if year is None else year
    if year != life.last_year and pairs is None:
        raise DataError(
            f"The fit's birds are those of {life.last_year}, not {year}. "
            "Leave out `year` and give the impact a later `start`, or give "
            f"the `pairs` of {year}."
        )
    doubts = []
    if not source.converged:
        doubts.append("The fit did not converge: do not rely on its futures.")
    if life.unmeasured:
        doubts.append(
            f"No records measured {', '.join(life.unmeasured)}, so these "
            "futures rest partly on the fit's priors."
        )
    warn(*doubts)
    return replace(_fitted(life, shape, seed), year=year, doubts=tuple(doubts))


def as_year(given: int | None, name: str) -> int | None:
    """Read an optional year: a calendar year, or one counted from 0."""
    if given is None:
        return None
    year = _years.year_of(given)
    return _checks.whole(given if year is None else year, name, 0)


def _typed(
    rates: Rates,
    start: np.ndarray,
    year: int,
    shape: tuple[int, int],
    seed: int,
) -> World:
    mean, sd = rates.summary().to_numpy().T
    most = ceilings(rates.first_breeding, rates.max_brood)
    drawn = np.empty((*shape, len(mean)))
    for k, (m, s, top) in enumerate(zip(mean, sd, most, strict=True)):
        rng = np.random.default_rng([seed, 0, k])
        if s == 0:
            drawn[..., k] = m
        elif top == math.inf:
            drawn[..., k] = rng.gamma((m / s) ** 2, s**2 / m, shape)
        else:
            size = m * (top - m) / s**2 - 1
            a, b = size * m / top, size * (1 - m / top)
            drawn[..., k] = top * rng.beta(a, b, shape)
    return World(
        year=year,
        birds=np.tile(start, (shape[1], 1)),
        resting=None,
        rates=drawn,
        typical=np.tile(mean, (shape[1], 1)),
        breeding=np.full(shape, rates.breeding),
        immigration=None,
        max_brood=rates.max_brood,
        daughters=None,
        seed=seed,
    )


def _stable(rates: Rates, pairs: float) -> np.ndarray:
    """Give the stable age structure that holds this many breeding pairs."""
    a, survival = rates.first_breeding, np.array(rates.survival)
    if rates.breeding == 0:
        raise DataError("breeding is 0, so there can be no breeding pairs.")
    A = np.diag(survival[:a], k=-1)
    A[a, a] = survival[a]
    A[0] = A[a] * rates.breeding * rates.productivity / 2
    growth = matrix.growth_rate(A)
    if growth == 0:
        raise DataError("With these rates no bird lives to breed next year.")
    young = np.cumprod(
        [pairs * rates.productivity, *survival[: a - 1] / growth]
    )
    return np.append(young, 2 * pairs / rates.breeding)


def _given(rates: Rates, birds: Any) -> np.ndarray:
    start = np.array(by_age(birds, "birds", rates.first_breeding))
    if not (np.isfinite(start).all() and start.min() >= 0 and start[-1] > 0):
        raise DataError(
            f"birds is {start.tolist()}; each number must be 0 or more, and "
            "there must be some adults."
        )
    return start


def _fitted(life: LifeHistory, shape: tuple[int, int], seed: int) -> World:
    rng = np.random.default_rng([seed, 0])
    rows = np.resize(rng.permutation(len(life.females)), shape[1])
    years = [life.rates(rows, rng, first=t == 0) for t in range(shape[0])]
    names = ["immature_survival"] * (life.first_breeding - 1)
    names = ["first_year_survival", *names, "adult_survival", "productivity"]

    def columns(rates: dict[str, np.ndarray]) -> np.ndarray:
        return np.column_stack([rates[name] for name in names])

    immigration = np.array([rates["immigration"] for rates in years])
    return World(
        year=life.last_year,
        birds=np.column_stack(
            [np.full(len(rows), np.nan), life.females[rows]]
        ),
        resting=life.resting[rows] if life.rests_after_success else None,
        rates=np.array([columns(rates) for rates in years]),
        typical=columns(life.rates(rows, None)),
        breeding=np.array([rates["breeding_propensity"] for rates in years]),
        immigration=immigration if immigration.any() else None,
        max_brood=life.max_brood,
        daughters=life.daughters,
        seed=seed,
    )
