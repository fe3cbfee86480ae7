"""Run a population forward, in a constant or a random environment."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core._checks import amount, finite, numbers, whole
from seabirds._core._matrices import Matrices, Tagged, check
from seabirds._core._seeds import Seed, generator
from seabirds.errors import DataError
from seabirds.matrix._parameters import Interval, normal_interval


class _Times(Tagged):
    """Extinction times that remember the last year simulated."""

    horizon: float = np.inf

    def __array_finalize__(self, source: Any) -> None:
        self.horizon = getattr(source, "horizon", np.inf)


def project(
    A: ArrayLike, start: ArrayLike | Mapping[str, ArrayLike], years: int
) -> pd.DataFrame | np.ndarray:
    """Give the number in each stage, from year 0 to ``years``.

    Each year's population vector is the matrix times the last one.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.
    start
        The number in each stage in year 0: in the matrix's order, or by name.
        Several populations have shape ``(..., stage)``, as in a DataFrame
        with a column for each stage.
    years
        How many years to project.

    Returns
    -------
    DataFrame or ndarray
        Of shape ``(..., years + 1, stage)``, in the matrix's order of stages.
        It is a DataFrame for one named matrix and one starting vector.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 2.2.

    Examples
    --------
    >>> project([[0, 2], [0.5, 0.5]], [0, 10], 2)
    array([[ 0. , 10. ],
           [20. ,  5. ],
           [10. , 12.5]])
    """
    matrices = check(A)
    now = _start(matrices, start, matrices.values.shape[:-2])
    path = [now]
    for _ in range(whole(years, "years", least=0)):
        path.append(np.einsum("...ij,...j->...i", matrices.values, path[-1]))
        if not np.isfinite(path[-1]).all():
            raise DataError(
                "The population is too large to hold as a number by year "
                f"{len(path) - 1}. Project fewer years."
            )
    counts = np.stack(path, axis=-2)
    if not matrices.framed or counts.ndim > 2:
        return counts
    return pd.DataFrame(counts, columns=matrices.stages).rename_axis("year")


def stochastic_growth_rate(
    environments: ArrayLike | Mapping[str, ArrayLike],
    *,
    seed: Seed,
    years: int = 500,
    runs: int = 200,
    prob: float = 0.95,
) -> Interval:
    """Give the long-run yearly growth factor in a random environment.

    This is the stochastic growth rate λs, found by simulation. It is on the
    scale of λ: take its logarithm for log λs, the Lyapunov exponent.

    Parameters
    ----------
    environments
        A stack ``(environment, stage, stage)``, or a list or dict of matrices.
        Each year one is drawn, independently of other years. All are equally
        likely: list one twice to double its chance.
    seed
        A whole number, a NumPy generator, or None for unrepeatable draws.
    years, runs
        The length and number of the simulations. Each first runs for a
        further ``years``, uncounted, to forget its starting structure. For a
        periodic life cycle, ``years`` is rounded up to whole cycles.
    prob
        The interval's coverage.

    Returns
    -------
    Interval
        λs. The standard error and the limits describe Monte Carlo error only.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 14.3.
    """
    matrices = _environments(environments)
    if matrices.values.ndim != 3:
        raise DataError("Give one stack: (environment, stage, stage).")
    years, runs = whole(years, "years"), whole(runs, "runs", least=2)
    years += -years % _period(matrices.values.mean(axis=0))
    start = np.ones(matrices.size)
    walk = _walk(matrices, start, runs, seed)
    sizes = [next(walk)[1] for _ in range(2 * years + 1)]
    if np.isneginf(sizes[-1]).any():
        return normal_interval(0.0, 0.0, prob)
    rates = (sizes[-1] - sizes[years]) / years
    se = float(rates.std(ddof=1) / np.sqrt(runs))
    log = normal_interval(float(rates.mean()), se, prob)
    estimate, _, lower, upper = np.exp(log).tolist()
    return Interval(estimate, estimate * se, lower, upper)


def extinction_times(
    environments: ArrayLike | Mapping[str, ArrayLike],
    start: ArrayLike | Mapping[str, ArrayLike],
    *,
    threshold: float,
    years: int,
    seed: Seed,
    runs: int = 1000,
    counted: ArrayLike | Mapping[str, float] | None = None,
) -> np.ndarray:
    """Simulate the first year in which a population is at or below a size.

    This is the time to quasi-extinction under environmental stochasticity.
    Chance in individual births and deaths (demographic stochasticity), which
    matters in the last few dozen individuals, is left out.

    Parameters
    ----------
    environments
        A stack ``(..., environment, stage, stage)``, of which one environment
        is drawn each year, all with equal chance. Leading axes hold separate
        populations, such as one for each draw from a posterior. A list or dict
        of matrices will do for one population.
    start
        The number in each stage in year 0, as for :func:`project`.
    threshold
        The size that counts as quasi-extinction.
    years, runs
        The length and number of the simulations.
    seed
        A whole number, a NumPy generator, or None for unrepeatable draws.
    counted
        Each stage's weight in the size, in order or by name: ``[0, 1]``
        counts only the second of two. By default all count.

    Returns
    -------
    ndarray
        Years, of shape ``(..., runs)``; infinite where the population stayed
        above the threshold throughout.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, chapter 14.
    """
    matrices = _environments(environments)
    years, runs = whole(years, "years"), whole(runs, "runs")
    threshold = amount(threshold, "The threshold", above=0)
    weights = np.ones(matrices.size)
    if counted is not None:
        weights = matrices.vector(counted, "counted")
        if weights.ndim != 1 or not weights.any():
            raise DataError("counted needs one weight a stage, not all zero.")
    populations = replace(matrices, axes=matrices.axes[:-1])
    now = _start(populations, start, matrices.values.shape[:-3])
    times = np.full((*now.shape[:-1], runs), np.inf)
    walk = _walk(matrices, now, runs, seed)
    for year in range(years + 1):
        structure, log_total = next(walk)
        with np.errstate(divide="ignore"):
            log_size = log_total + np.log(structure @ weights)
        # The margin keeps a size equal to the threshold from rounding up.
        times[(log_size <= np.log(threshold) + 1e-12) & (times > year)] = year
        if np.isfinite(times).all():
            break
    tagged = times.view(_Times)
    tagged.horizon = years
    return tagged


def quasi_extinction_risk(
    times: ArrayLike, years: ArrayLike
) -> float | np.ndarray:
    """Give the share of simulations that are quasi-extinct by each year.

    This is the cumulative distribution function of the extinction times.

    Parameters
    ----------
    times
        From :func:`extinction_times`; all its axes are pooled.
    years
        One year or several, no later than the end of the simulations.

    Returns
    -------
    float or ndarray
        A probability for each of ``years``.

    Examples
    --------
    >>> quasi_extinction_risk([12, 30, 45, np.inf], [20, 50])
    array([0.25, 0.75])
    """
    ordered = np.sort(numbers(times, "times"), axis=None)
    by = finite(years, "years")
    if not ordered.size or np.isnan(ordered).any():
        raise DataError("times must not be empty or hold missing values.")
    horizon = getattr(times, "horizon", np.inf)
    if (by > horizon).any() and np.isinf(ordered[-1]):
        raise DataError(
            f"The simulations ended in year {horizon}, so the risk by year "
            f"{by.max():g} is unknown. Simulate more years."
        )
    return np.searchsorted(ordered, by, side="right") / ordered.size


def _start(
    matrices: Matrices,
    start: ArrayLike | Mapping[str, ArrayLike],
    stack: tuple[int, ...],
) -> np.ndarray:
    now = matrices.vector(start, "The starting population")
    try:
        return now + np.zeros((*stack, matrices.size))
    except ValueError as error:
        raise DataError(
            f"The starting populations {now.shape} do not match the stack "
            f"of matrices {matrices.values.shape}."
        ) from error


def _environments(environments: Any) -> Matrices:
    if isinstance(environments, Mapping):
        environments = list(environments.values())
    matrices = check(environments)
    if matrices.values.ndim == 2:
        return Matrices(matrices.values[None], matrices.stages)
    if not matrices.values.size:
        raise DataError("Give at least one environment.")
    return matrices


def _period(A: np.ndarray) -> int:
    """Give the years after which the dominant eigenvalues are all in step."""
    roots = np.linalg.eigvals(A)
    largest = roots[np.abs(roots) > np.abs(roots).max() * (1 - 1e-9)]
    turns = np.outer(np.arange(1, len(A) + 1), np.angle(largest))
    return int((np.cos(turns) > 1 - 1e-9).all(axis=1).argmax()) + 1


def _walk(
    matrices: Matrices,
    start: np.ndarray,
    runs: int,
    seed: Seed,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each year's structure (..., run, stage) and log total size."""
    count, stack = matrices.values.shape[-3], start.shape[:-1]
    rng = generator(seed)
    A = np.broadcast_to(matrices.values, stack + matrices.values.shape[-3:])
    population = list(np.indices(stack)[..., None])
    now = np.repeat(start[..., None, :], runs, axis=-2)
    log_total = np.zeros(now.shape[:-1])
    while True:
        total = now.sum(axis=-1)
        with np.errstate(divide="ignore"):
            log_total = log_total + np.log(total)
        now = now / np.where(total > 0, total, 1)[..., None]
        yield now, log_total
        drawn = rng.choice(count, size=total.shape)
        now = np.einsum("...ij,...j->...i", A[*population, drawn], now)
