"""How much of a remedy would make up for a loss."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from seabirds._core import _checks, _seeds
from seabirds._core._life_history import ColonyFit
from seabirds.errors import DataError
from seabirds.viability import _futures, _impact, _world
from seabirds.viability._impact import Impact, Together
from seabirds.viability._projection import project
from seabirds.viability._rates import Rates

# The search halves a range of logarithms, and ends within 0.01%.
_MOST, _RANGE, _HALVINGS = 1e7, 1e12, 18


@dataclass(frozen=True, repr=False)
class Offset:
    """What :func:`offset` gives. It shows as a sentence.

    Attributes
    ----------
    amount, lower, upper
        The multiple of the remedy that is needed: its median over the runs,
        and two limits. It is infinite where no amount would do.
    possible
        Whether some amount would do in at least half of the runs.
    chance
        The share of the runs in which some amount would do.
    enough
        The share in which the remedy as given would do.
    best_size_ratio
        The median size ratio with as much of the remedy as is possible.
    """

    amount: float
    lower: float
    upper: float
    possible: bool
    chance: float
    enough: float
    best_size_ratio: float
    _prob: float

    def __repr__(self) -> str:
        if not self.possible:
            return (
                "No amount of this remedy offsets the loss: it falls short in "
                f"{1 - self.chance:.0%} of runs, even at its greatest. The "
                f"median size ratio is then {self.best_size_ratio:.3f}."
            )
        upper = f"{self.upper:.3g}" if self.upper < math.inf else "no amount"
        return (
            f"It takes {self.amount:.3g} times this remedy to offset the loss "
            f"({self._prob:.0%} of runs: {self.lower:.3g} to {upper}). As "
            f"given, it is enough in {self.enough:.0%} of runs."
        )

    def _repr_html_(self) -> str:
        return f"<p>{self!r}</p>"


def offset(
    rates: Rates | ColonyFit,
    pairs: float | None = None,
    years: int = 30,
    *,
    loss: Impact | Together,
    remedy: Impact | Together,
    runs: int = 1000,
    seed: _seeds.Seed = None,
    prob: float = 0.95,
    year: int | None = None,
    density_dependence: Mapping[str, float] | None = None,
) -> Offset:
    """Find how much of a remedy would make up for a loss (compensation).

    In each run, the remedy is scaled until the last year has as many adults
    as it would with neither. That restores the colony to its own course, which
    may be a decline. The remedy stops where a typical year's survival reaches
    1, or its productivity ``max_brood``. Demographic chance is left out.

    Parameters
    ----------
    rates, pairs, years, runs, seed, year, density_dependence
        As for :func:`compare`.
    loss, remedy
        Each an :class:`Impact`, or a sum of them.
    prob
        The share of the runs between the limits.

    Returns
    -------
    Offset
        The multiple of the remedy that is needed, or that none would do.
    """
    tail = _checks.tail(prob)
    world = _world.build(rates, pairs, None, years, year, runs, seed)
    slopes = _impact.slopes(density_dependence, world)
    harm = _impact.forces(loss, "loss", world)
    cure = _impact.forces(remedy, "remedy", world)
    if not any((f.change > 0).any() or (f.deaths < 0).any() for f in cure):
        raise DataError(
            f"The remedy {remedy!r} helps no bird. A remedy raises a rate, or "
            "has negative deaths."
        )
    target = project(world, [], slopes, False).adults[-1]

    def size_ratio(amount: np.ndarray | float) -> np.ndarray:
        scaled = [replace(f, size=f.size * amount) for f in cure]
        # Unlimited broods can overflow; and no adults, as before, is no loss.
        with np.errstate(over="ignore", invalid="ignore"):
            adults = project(world, harm + scaled, slopes, False).adults[-1]
        adults[np.isnan(adults)] = np.inf
        return np.where(adults == target, 1, _futures.ratio(adults, target))

    def restores(amount: np.ndarray | float) -> np.ndarray:
        return size_ratio(amount) >= 1 - 1e-12

    unharmed = restores(0)
    if unharmed.all():
        raise DataError(
            f"The loss {loss!r} costs no adults by the last year, so there is "
            "nothing to offset. A loss lowers a rate, or has positive deaths."
        )
    most = _greatest(world, harm, cure)
    low, high = most / _RANGE, most
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        will_do = restores(middle)
        low = np.where(will_do, low, middle)
        high = np.where(will_do, middle, high)
    needed = np.where(unharmed, 0, np.where(restores(high), high, np.inf))
    amount, lower, upper = _futures.limits(needed, tail)
    return Offset(
        amount,
        lower,
        upper,
        possible=amount < math.inf,
        chance=float(np.mean(needed < math.inf)),
        enough=float(np.mean(restores(1))),
        best_size_ratio=_futures.limits(size_ratio(most), tail)[0],
        _prob=prob,
    )


def _greatest(
    world: _world.World,
    harm: list[_impact.Force],
    cure: list[_impact.Force],
) -> np.ndarray:
    """Give, by run, the multiple at which the remedy's rates can go no higher.

    That is when the last of them has reached its limit.
    """
    if any((force.deaths < 0).any() for force in cure):
        return np.full(len(world.birds), _MOST)
    lost, gained = (
        sum(
            np.multiply.outer(
                f.timing, f.size[:, None] * f.typical_change(world)
            )
            for f in forces
        )
        for forces in (harm, cure)
    )
    room = world.most - world.typical - lost
    with np.errstate(divide="ignore", invalid="ignore"):
        multiple = np.where(gained > 0, room / gained, np.inf).min(axis=0)
    helped = np.any(gained > 0, axis=0)
    return np.clip(np.where(helped, multiple, 0).max(axis=1), 1e-9, _MOST)
