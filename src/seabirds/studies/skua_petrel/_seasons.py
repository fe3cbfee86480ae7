"""One year in the life of either species."""

from collections.abc import Sequence
from typing import NamedTuple

from seabirds import ipm


class Birds(NamedTuple):
    """One species' numbers at the end of a season: its stage vector.

    Attributes
    ----------
    juvenile1, juvenile2, juvenile3
        Young birds, by age.
    waiting
        Birds aged four or more that have yet to breed (pre-breeders).
    resting
        Adults that did not breed.
    failed
        Skuas that reared nothing, or petrels that lost the egg.
    middle
        Skuas with one chick, or petrels that lost the chick.
    best
        Skuas with two chicks, or petrels that fledged the chick.
    """

    juvenile1: float
    juvenile2: float
    juvenile3: float
    waiting: float
    resting: float
    failed: float
    middle: float
    best: float


def winter(
    chance: ipm.Chance,
    last: Birds,
    survival: Sequence[float],
    young_survival: Sequence[float],
    recruitment: float,
    chicks: tuple[int, int],
    immigrants: float,
    count: tuple[float, float],
) -> tuple[list[float], list[float]]:
    """Draw births, survival and recruitment between two seasons.

    Parameters
    ----------
    chance
        The source of random draws, which :mod:`seabirds.ipm` supplies.
    last
        The numbers at the end of the last season.
    survival
        That of last season's breeders, and of its non-breeders.
    young_survival
        That of the four stages before breeding.
    recruitment
        The chance that a bird of age breeds for the first time.
    chicks
        Those fledged by a pair in the stages ``middle`` and ``best``.
    immigrants
        Adults that arrive from elsewhere.
    count
        The next count and its SD, as a hint; an infinite SD gives no hint.

    Returns
    -------
    juveniles, arrivals : list
        The first four stages of :class:`Birds`; and the adults that arrive:
        last season's breeders, its non-breeders, and newcomers.
    """
    born = (chicks[0] * last.middle + chicks[1] * last.best) / 2
    juveniles = [
        chance.poisson(born),
        chance.binomial(last.juvenile1, young_survival[0]),
        chance.binomial(last.juvenile2, young_survival[1]),
    ]
    turned_four = chance.binomial(last.juvenile3, young_survival[2])
    of_age = turned_four + chance.binomial(last.waiting, young_survival[3])
    recruits = chance.binomial(of_age, recruitment)
    new = recruits + immigrants

    rested = chance.binomial(last.resting, survival[1])
    hint = count[0] - new - rested, count[1]  # for the sampler only
    breeders = last.failed + last.middle + last.best
    bred = chance.binomial(breeders, survival[0], near=hint)
    return [*juveniles, of_age - recruits], [bred, rested, new]


def summer(
    chance: ipm.Chance,
    arrivals: Sequence[float],
    breeding: Sequence[float],
    first_step: Sequence[float],
    second_step: Sequence[float],
) -> list[float]:
    """Sort the adults by how far they get in the breeding season.

    Each probability is a pair: for last season's breeders, and for the rest.

    Parameters
    ----------
    chance
        The source of random draws, which :mod:`seabirds.ipm` supplies.
    arrivals
        As :func:`winter` gives them. Newcomers always breed.
    breeding
        The probability of laying.
    first_step, second_step
        The probabilities of success and then of two chicks, for skuas; of
        hatching and then of fledging, for petrels.

    Returns
    -------
    list
        The last four stages of :class:`Birds`.
    """
    bred, rested, new = arrivals
    laid = [
        chance.binomial(bred, breeding[0]),
        chance.binomial(rested, breeding[1]) + new,
    ]
    one_step = [chance.binomial(laid[i], first_step[i]) for i in (0, 1)]
    two_steps = [chance.binomial(one_step[i], second_step[i]) for i in (0, 1)]
    return [
        sum(arrivals) - sum(laid),
        sum(laid) - sum(one_step),
        sum(one_step) - sum(two_steps),
        sum(two_steps),
    ]
