"""Run one scenario forward in a world."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seabirds.viability._impact import Force
from seabirds.viability._luck import Luck
from seabirds.viability._world import World


class Projection(NamedTuple):
    adults: np.ndarray  # (year, run), of both sexes
    pairs: np.ndarray
    everyone: np.ndarray  # birds a year old or more
    asked: np.ndarray  # by rate: the change that the impacts called for
    cut: np.ndarray  # and how much of that was impossible
    missed: float  # the share of the birds killed or saved that were not there


def project(
    world: World, forces: Sequence[Force], slopes: np.ndarray, whole: bool
) -> Projection:
    """Project every run, in whole birds or in expected numbers."""
    luck = Luck(world.seed, whole)
    birds, resting = luck.whole(world.birds.copy()), world.resting
    adults, pairs, everyone = np.empty((3, *world.breeding.shape))
    asked, cut = np.zeros((2, len(world.most)))
    stated = missed = 0.0
    for t, rates in enumerate(world.rates):
        if t and slopes.any():
            density = np.log10((adults[t - 1] + 1) / (adults[0] + 1))
            rates = np.clip(rates + np.outer(density, slopes), 0, world.most)
        change = np.zeros_like(rates)
        deaths = np.zeros((len(rates), rates.shape[1] + 1))
        for force in forces:
            size = force.timing[t] * force.size[:, None]
            change += size * force.change * (rates if force.relative else 1)
            deaths += size * force.deaths
        wanted = rates + change
        rates = np.clip(wanted, 0, world.most)
        asked += np.abs(change).sum(axis=0)
        cut += np.abs(wanted - rates).sum(axis=0)

        lives = birds[:, -1] > 0
        stated += np.abs(deaths[lives]).sum()
        if t:
            birds, resting, short = _survive(
                world, t, birds, rates, deaths, luck
            )
            missed += short[lives].sum()
        free = birds[:, -1] - (0 if resting is None else resting)
        pairs[t] = _pair(world, t, free, luck)
        if t or np.isnan(birds[0, 0]):
            birds[:, 0], short = _breed(world, pairs[t], rates, deaths, luck)
            missed += short[lives].sum()
        adults[t] = world.weight * birds[:, -1]
        everyone[t] = world.weight * birds[:, 1:].sum(axis=1)
    return Projection(
        adults, pairs, everyone, asked, cut, missed / (stated or 1)
    )


def _survive(
    world: World,
    t: int,
    birds: np.ndarray,
    rates: np.ndarray,
    deaths: np.ndarray,
    luck: Luck,
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    """Give next season's birds, those that rest, and the deaths missed."""
    before, survival = birds.copy(), rates[:, :-1]
    if world.daughters is not None:
        before[:, 0] = luck.binomial(birds[:, 0], world.daughters)
    deaths, short = deaths[:, :-1] / world.weight, np.zeros(len(birds))
    if (deaths < 0).any():
        # Birds saved raise the survival. Added to the survivors, they would
        # be wasted whenever a small colony happened to lose none.
        expected = before * survival
        saved = _by_age(np.maximum(-deaths, 0), expected)
        short += np.maximum(expected + saved - before, 0).sum(axis=1)
        survival = np.minimum(survival + _share(saved, before), 1)
    alive = luck.binomial(before, survival)
    alive -= luck.whole(_by_age(np.maximum(deaths, 0), alive))
    if deaths.any():
        short -= np.minimum(alive, 0).sum(axis=1)
        alive = np.maximum(alive, 0)

    resting = None
    if world.resting is not None:
        # Each chick had one mother, as likely to survive as any other adult.
        mothers = _share(birds[:, 0], birds[:, -1])
        resting = luck.whole(alive[:, -1] * np.minimum(mothers, 1))
    after = np.zeros_like(birds)
    after[:, 1:] = alive[:, :-1]
    after[:, -1] += alive[:, -1]
    if world.immigration is not None:
        after[:, -1] += luck.poisson(birds[:, -1] * world.immigration[t])
    return after, resting, short * world.weight


def _by_age(deaths: np.ndarray, birds: np.ndarray) -> np.ndarray:
    """Share the last column, of any immature, among the ages."""
    found = deaths[:, :-1].copy()
    if deaths[:, -1].any():
        young = birds[:, :-1] + 1e-300  # equally, if there are none
        found[:, :-1] += deaths[:, [-1]] * (young.T / young.sum(axis=1)).T
    return found


def _pair(world: World, t: int, free: np.ndarray, luck: Luck) -> np.ndarray:
    if world.daughters is None:
        # An odd bird counts as half a pair, unless it is the last bird.
        free = luck.whole(free / 2) * ((free > 1) | (not luck.on))
    return luck.binomial(free, world.breeding[t])


def _breed(
    world: World,
    pairs: np.ndarray,
    rates: np.ndarray,
    deaths: np.ndarray,
    luck: Luck,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the chicks, and the deaths missed."""
    # A fit may have counted only the daughters, who are half of the deaths.
    weight = 2 if world.daughters == 1 else 1
    lost = deaths[:, -1] / weight
    saved = np.maximum(-lost, 0)
    each = np.minimum(rates[:, -1] + _share(saved, pairs), world.most[-1])
    if eggs := world.max_brood:
        chicks = luck.binomial(pairs * eggs, each / eggs)
    else:
        chicks = luck.poisson(pairs * each)
    chicks -= luck.whole(np.maximum(lost, 0))
    short = saved - pairs * (each - rates[:, -1]) - np.minimum(chicks, 0)
    return np.maximum(chicks, 0), short * weight


def _share(part: np.ndarray, total: np.ndarray) -> np.ndarray:
    return part / np.where(total > 0, total, 1)
