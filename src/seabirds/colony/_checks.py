"""Posterior predictive checks of each source, and of their agreement."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from seabirds import ipm
from seabirds.colony._derived import Draws, yearly
from seabirds.colony._process import (
    LEAST_ERROR,
    Rates,
    natural,
    population,
)
from seabirds.colony._study import Study

# The source, the question, and a statistic of the data and of their replicas.
type Check = tuple[str, str, np.ndarray, np.ndarray]
type Random = np.random.Generator


def new_counts(
    pairs: np.ndarray, error: np.ndarray, rng: Random
) -> np.ndarray:
    """Count some pairs again, as a negative binomial number."""
    shape = 1 / (error**2 + LEAST_ERROR)
    return rng.poisson(np.minimum(rng.gamma(shape, pairs / shape), 1e15))


def _misfit(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Give the Freeman-Tukey statistic of arrays (cell, draw)."""
    return ((np.sqrt(found) - np.sqrt(expected)) ** 2).sum(axis=0)


def _trend(years: pd.Index | np.ndarray, values: np.ndarray) -> np.ndarray:
    """Give the least-squares slopes of arrays (year, draw)."""
    centred = np.asarray(years) - np.mean(years)
    return centred @ values / (centred @ centred)


def of_counts(study: Study, draws: Draws, rng: Random) -> Iterator[Check]:
    """Set the counts against new ones of the same fitted pairs."""
    assert study.counts is not None
    pairs = draws["pairs"][study.census.get_indexer(study.counts.index)]
    both = (
        study.counts.to_numpy()[:, None],
        new_counts(pairs, draws["count_error"], rng),
    )
    real, new = (_misfit(counts, pairs) for counts in both)
    yield "counts", "scatter about the fit", real, new
    if len(pairs) > 4:
        real, new = (
            (miss[1:] * miss[:-1]).sum(axis=0) / (miss**2).sum(axis=0)
            for miss in ((counts - pairs) / np.sqrt(pairs) for counts in both)
        )
        yield "counts", "runs of years above or below", real, new
        sd = np.sqrt(pairs + (pairs * draws["count_error"]) ** 2)
        real, new = (abs(counts - pairs) / sd for counts in both)
        year = study.counts.index[real.mean(axis=1).argmax()]
        yield "counts", f"the worst count, {year}", real.max(0), new.max(0)


def of_broods(study: Study, draws: Draws, rng: Random) -> Iterator[Check]:
    """Set the chicks against new broods, and against new year effects."""
    assert study.broods is not None
    at, eggs = study.years.get_indexer(study.broods.index), study.max_brood
    nests, chicks = study.broods.to_numpy().T[..., None]

    def new_chicks(each: np.ndarray) -> np.ndarray:
        if eggs:
            return rng.binomial(nests * eggs, each / eggs)
        return rng.poisson(nests * each)

    fitted = draws["productivity_by_year"][at]
    real, new = (
        _misfit(n, nests * fitted) for n in (chicks, new_chicks(fitted))
    )
    yield "broods", "scatter about the fit", real, new
    if len(at) > 4:
        unknown = {k: v for k, v in draws.items() if "_by_year" not in k}
        priors = [yearly(study, unknown).prior("productivity", t) for t in at]
        mean = np.array([mean for mean, _ in priors])
        fresh = np.array([rng.normal(mean, sd) for mean, sd in priors])
        usual, fresh = (
            natural(study, "productivity", x) for x in (mean, fresh)
        )
        real, new = (
            abs(_trend(at, n / nests - usual))
            for n in (chicks, new_chicks(fresh))
        )
        yield "broods", "a trend that the model lacks", real, new


def of_marked(study: Study, draws: Draws, rng: Random) -> Iterator[Check]:
    """Set the m-arrays of chicks and of older birds against new ones."""
    assert study.marked is not None
    rows = study.marked.cells(yearly(study, draws).linked, draws)
    totals: dict[str, Any] = {}
    for (bird, birds), cells in zip(
        study.marked.releases.items(), rows, strict=True
    ):
        cells /= cells.sum(axis=1, keepdims=True)
        both = birds[:, None], rng.multinomial(birds.sum(), cells).T
        misfits = np.array([_misfit(n, birds.sum() * cells.T) for n in both])
        who = "chicks" if bird.away else "older birds"
        totals[who] = totals.get(who, 0) + misfits
    for who, (real, new) in sorted(totals.items()):
        yield "histories", f"when {who} are next seen", real, new


def agreement(study: Study, full: Draws, alone: Draws, rng: Random) -> Check:
    """Set the counts' trend against that which the other sources predict.

    ``alone`` holds draws from a fit without the counts, which lend only their
    first size and their error.
    """
    assert study.counts is not None
    runs = len(alone["adult_survival"])
    rows = rng.integers(len(full["count_error"]), size=runs)
    names = [*study.rates, *(f"{rate}_by_year" for rate in study.rates)]
    given = {name: alone[name].T for name in names}
    given["first_pairs"] = full["pairs"][0, rows]

    def colony(chance: ipm.Chance, **known: Any) -> dict[str, Any]:
        return population(Rates(chance, study, {}, known))

    pairs = ipm.simulate(colony, given, seed=rng)["pairs"].T
    pairs = pairs[study.census.get_indexer(study.counts.index)]
    real, new = (
        np.exp(_trend(study.counts.index, np.log(counts + 0.5)))
        for counts in (
            study.counts.to_numpy()[:, None],
            new_counts(pairs, full["count_error"][rows], rng),
        )
    )
    return "all", "growth, from the rates alone", real, new


def p_value(check: Check) -> float:
    """Give the share of replicas as extreme; for agreement, in either tail."""
    source, _, real, new = check
    above = np.mean(new > real) + np.mean(new == real) / 2
    return float(2 * min(above, 1 - above) if source == "all" else above)
