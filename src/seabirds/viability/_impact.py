"""A threat or a remedy, as stated, and laid out by year and run."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from seabirds._core import _checks
from seabirds.errors import DataError
from seabirds.viability._rates import rate_names
from seabirds.viability._world import World, as_year

RATES = (
    "first_year_survival",
    "immature_survival",
    "adult_survival",
    "productivity",
)
DEATHS = ("chick_deaths", "immature_deaths", "adult_deaths")


@dataclass(frozen=True, kw_only=True, repr=False)
class Impact:
    """A threat or a remedy. Add two with ``+`` to have them act together.

    Parameters
    ----------
    first_year_survival, adult_survival
        A change in yearly survival: -0.01 takes 0.92 to 0.91.
    immature_survival
        The same, at each age from 1 until first breeding, or as a dict by age.
    productivity
        A change in the chicks fledged by a pair: in daughters, for a fit that
        counted only them.
    chick_deaths, adult_deaths
        Extra deaths a year, of both sexes, fractions included. A negative
        number is birds saved, on average, of those that would have died. A
        warning says if there are too few birds to kill or to save.
    immature_deaths
        The same, shared in proportion among all birds from fledging to first
        breeding, or as a dict by age (0 is the first year).
    relative
        Read the changes of rate as shares of the rate: ``productivity=1``
        then doubles it.
    start, end
        The first and last years of the impact; by default, all years. A
        year's survival is that since the previous breeding season.
    ramp
        The number of years over which it grows steadily to its full size.
    cv
        Uncertainty in its size, as a standard error divided by the size. Each
        run multiplies the impact by one gamma-distributed factor of mean 1,
        independent of those of the impacts added to it.
    """

    first_year_survival: float = 0.0
    immature_survival: float | Mapping[int, float] = 0.0
    adult_survival: float = 0.0
    productivity: float = 0.0
    chick_deaths: float = 0.0
    immature_deaths: float | Mapping[int, float] = 0.0
    adult_deaths: float = 0.0
    relative: bool = False
    start: int | None = None
    end: int | None = None
    ramp: int = 1
    cv: float = 0.0

    def __post_init__(self) -> None:
        tidy: dict[str, Any] = {
            "start": as_year(self.start, "start"),
            "end": as_year(self.end, "end"),
            "ramp": _checks.whole(self.ramp, "ramp"),
            "cv": _checks.amount(self.cv, "cv", least=0),
        }
        for name in *RATES, *DEATHS:
            given = getattr(self, name)
            if "immature" in name and isinstance(given, Mapping | pd.Series):
                tidy[name] = {
                    _checks.whole(age, f"An age in {name}", 0): _checks.amount(
                        size, name
                    )
                    for age, size in given.items()
                }
            else:
                tidy[name] = _checks.amount(given, name)
        vars(self).update(tidy)  # the class is frozen
        if self.relative and not any(getattr(self, name) for name in RATES):
            raise DataError(
                "relative=True is for a change of rate, and none is given. "
                "Deaths are always in birds a year."
            )

    def __add__(self, other: "Impact | Together") -> "Together":
        return Together((self,)) + other

    def __radd__(self, other: int) -> "Impact":
        return self if other == 0 else NotImplemented  # for sum()

    def __repr__(self) -> str:
        given = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if getattr(self, field.name) != field.default
        ]
        return f"Impact({', '.join(given)})"


@dataclass(frozen=True, repr=False)
class Together:
    """Impacts that act in one scenario."""

    parts: tuple[Impact, ...]

    def __add__(self, other: "Impact | Together") -> "Together":
        return Together(self.parts + parts(other, "What is added"))

    def __radd__(self, other: int) -> "Together":
        return self if other == 0 else NotImplemented

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


def parts(given: object, what: str) -> tuple[Impact, ...]:
    """Give the impacts that make up one scenario."""
    if isinstance(given, Together):
        return given.parts
    if not isinstance(given, Impact):
        raise DataError(
            f"{what} is {given!r}; give a viability.Impact, such as "
            "Impact(adult_survival=-0.01), or a sum of them."
        )
    return (given,)


@dataclass(frozen=True)
class Force:
    """One impact, in the columns of a world."""

    change: np.ndarray  # of each rate
    relative: bool
    deaths: np.ndarray  # at ages 0 to a, of any immature, and of chicks
    timing: np.ndarray  # its strength in each year
    size: np.ndarray  # its factor in each run

    def typical_change(self, world: World) -> np.ndarray:
        """Give the change of each rate in an ordinary year, by run."""
        scale = world.typical if self.relative else np.ones_like(world.typical)
        return self.change * scale


def forces(given: Impact | Together, what: str, world: World) -> list[Force]:
    """Check one scenario's impacts against a world, and lay them out."""
    impacts = parts(given, what)
    # An uncertain impact has the same size in every scenario that it is part
    # of. Two alike in one scenario, such as two wind farms, are independent.
    keys = [zlib.crc32(repr(replace(i, end=None)).encode()) for i in impacts]
    found = [
        _force(impact, world, [keys[k], keys[:k].count(keys[k])])
        for k, impact in enumerate(impacts)
    ]
    total = sum(
        np.outer(f.timing, np.median(f.typical_change(world), axis=0))
        for f in found
    )
    before = np.median(world.typical, axis=0)
    after = before + total
    wrong = (after < -1e-9) | (after > world.most + 1e-9)
    for year, k in np.argwhere(wrong)[:1]:
        raise DataError(
            f"{given!r} takes {rate_names(world.first_breeding)[k]} "
            f"from {before[k]:.3g} to {after[year, k]:.3g}, outside 0 to "
            f"{world.most[k]:g}. (A change of 0.01 is one percentage point.)"
        )
    return found


def slopes(given: Mapping[str, float] | None, world: World) -> np.ndarray:
    """Give each rate's change for a tenfold rise in the number of adults."""
    given = {} if given is None else given
    if not hasattr(given, "keys") or not set(given.keys()) <= set(RATES):
        raise DataError(
            f"density_dependence is {given!r}; give a dict of slopes, whose "
            f"keys are among {', '.join(RATES)}."
        )
    return _changes(Impact(**dict(given)), world)  # type: ignore[arg-type]


def _force(impact: Impact, world: World, stream: list[int]) -> Force:
    a, years = world.first_breeding, world.years
    start = years[1] if impact.start is None else impact.start
    end = max(start, years[-1]) if impact.end is None else impact.end
    if not years[1] <= start <= min(end, years[-1]):
        raise DataError(
            f"{impact!r} must start between {years[1]} and {years[-1]}, and "
            "no later than it ends. To use calendar years, give the starting "
            "year as `year`."
        )
    if end - years[-1] > 1000:
        raise DataError(
            f"{impact!r} ends in a calendar year, but the futures start in "
            f"year {years[0]}. Give the starting year as `year`."
        )
    timing = np.clip((years - start + 1) / impact.ramp, 0, 1) * (years <= end)

    deaths = np.zeros(a + 3)
    deaths[a], deaths[-1] = impact.adult_deaths, impact.chick_deaths
    if isinstance(impact.immature_deaths, Mapping):
        deaths[:a] = _by_age(impact.immature_deaths, "immature_deaths", 0, a)
    else:
        deaths[-2] = impact.immature_deaths

    size = np.ones(len(world.birds))
    if impact.cv:
        rng = np.random.default_rng([world.seed, 1, *stream])
        size = rng.gamma(impact.cv**-2, impact.cv**2, size.shape)
    return Force(
        _changes(impact, world), impact.relative, deaths, timing, size
    )


def _changes(impact: Impact, world: World) -> np.ndarray:
    a, immature = world.first_breeding, impact.immature_survival
    if not isinstance(immature, Mapping):
        ages = range(1, max(a, 2)) if immature else ()
        immature = dict.fromkeys(ages, immature)
    change = np.append(
        _by_age(immature, "immature_survival", 1, a),
        [impact.adult_survival, impact.productivity],
    )
    change[0] = impact.first_year_survival
    return change


def _by_age(
    given: Mapping[int, float], name: str, low: int, a: int
) -> np.ndarray:
    values = np.zeros(a)
    for age, size in given.items():
        if not low <= age < a:
            ages = f"ages {low} to {a - 1}" if low < a else "no age"
            raise DataError(
                f"{name} is given for age {age}, but with first breeding at "
                f"{a} it covers {ages}."
            )
        values[age] = size
    return values
