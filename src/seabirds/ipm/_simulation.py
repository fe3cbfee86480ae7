"""Run a process forwards: all the runs at once, or else one at a time.

A process is usually written for one run, and is given stand-ins that hide the
runs from it (`_runs.py`). It may also be written for vectors with an entry a
run, as in ``np.full(runs, 100.0)``. That reading is tried only if the first
fails, or meets an axis as long as the runs. `_by_vectors` then chooses.
"""

import copy
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.ipm import _runs
from seabirds.ipm._chance import Continuous, Expected
from seabirds.ipm._recording import Arrays, Process, run

# The usual limits of a process's sites or stages, and of its years.
_FEW, _MANY = 5, 100
_READINGS = "years or stages", "the runs"


def simulate(
    process: Process,
    draws: Arrays,
    kind: type[Continuous],
    rng: np.random.Generator,
) -> Arrays:
    """Give a process's results for each row of the draws."""
    runs, start = len(next(iter(draws.values()))), copy.deepcopy(rng)
    # Each entry of a vector would hide all the runs: stop before that is vast.
    with _runs.refusing(runs if runs > _MANY else None):
        found = _attempt(_at_once, process, draws, kind(rng, runs))
    if isinstance(found, dict) and not _has_axis(runs, found, draws):
        return found

    chance = kind(copy.deepcopy(start), runs)
    with warnings.catch_warnings(record=True) as caught:
        vectors = _attempt(_as_vectors, process, draws, chance)
    if isinstance(vectors, dict) and (
        chance.counted
        or _by_vectors(process, draws, vectors, kind(copy.deepcopy(start)))
    ):
        warn(*(warning.message for warning in caught))
        rng.bit_generator.state = chance.rng.bit_generator.state
        return vectors

    if isinstance(found, _runs.Refused):
        rng.bit_generator.state = start.bit_generator.state
        found = _attempt(_at_once, process, draws, kind(rng, runs))
    if isinstance(found, dict):
        return found
    if isinstance(found, DataError):
        raise found
    if isinstance(vectors, DataError) and "has no len()" in str(found):
        raise vectors
    # If the fault is the process's own, plain floats will meet it too.
    rng.bit_generator.state = start.bit_generator.state
    return _in_turn(process, draws, kind(rng), runs)


def _at_once(process: Process, draws: Arrays, chance: Continuous) -> Arrays:
    hidden = {name: _runs.hide(array) for name, array in draws.items()}
    return _tables(process, chance, hidden)


def _single(
    process: Process, draws: Arrays, chance: Continuous, row: int = 0
) -> Arrays:
    own = {name: array[row].copy() for name, array in draws.items()}
    return _tables(process, chance, own)


def _in_turn(
    process: Process, draws: Arrays, chance: Continuous, runs: int
) -> Arrays:
    try:
        trial = _single(process, draws, copy.deepcopy(chance))
    except (TypeError, IndexError) as error:
        error.add_note(
            "A process sees one run: its numbers have no axis for the runs."
        )
        raise
    each = [_single(process, draws, chance, row) for row in range(runs)]
    shapes = [{name: a.shape for name, a in one.items()} for one in each]
    if any(shape != shapes[0] for shape in shapes):
        raise DataError(
            "A process must give results of the same names and lengths in "
            "every run."
        )
    if not all(
        np.array_equal(trial.get(name, ()), first, equal_nan=True)
        for name, first in each[0].items()
    ):
        warn(
            "The process gave two answers for the same draws. If it changes "
            "an array made outside it, each run starts where the last ended: "
            "copy the array. If it draws random numbers without `chance`, "
            "`seed` does not govern them."
        )
    return {n: np.concatenate([one[n] for one in each]) for n in each[0]}


def _as_vectors(process: Process, draws: Arrays, chance: Continuous) -> Arrays:
    """Give a process plain arrays, whose last axis is the runs."""

    def hidden(result: Any) -> Any:
        if isinstance(result, Mapping):
            return {name: hidden(part) for name, part in result.items()}
        if isinstance(result, np.ndarray) and result.ndim:
            if result.shape == (chance.size,) and result.dtype != object:
                return _runs.Runs(result)
            result = list(result)
        many = isinstance(result, list | tuple)
        return [hidden(part) for part in result] if many else result

    chance.vectors = True
    given = {name: np.moveaxis(a.copy(), 0, -1) for name, a in draws.items()}
    return _tables(lambda c: hidden(process(c, **given)), chance, {})


def _by_vectors(
    process: Process, draws: Arrays, vectors: Arrays, chance: Continuous
) -> bool:
    """Say whether a process that can take vectors was written for them.

    ``vectors`` are its results if so. Warn if either reading could be meant.
    """
    runs = len(next(iter(draws.values())))
    one = _quietly(_single, process, draws, chance)
    if not isinstance(one, dict):
        if "has no len()" not in str(one) and "tuple index" not in str(one):
            return not _without_chance(process, draws, vectors)[1]
        warn(
            "This process takes the length of a single number, so it is given "
            "vectors with an entry for each run. np.sum and np.mean would "
            "pool those runs, and ipm.embed cannot fit it."
        )
        return True

    # Read as one run, a result that holds such vectors has one more axis.
    longer = {
        name
        for name, table in vectors.items()
        if name in one
        and one[name].shape[1:] in [(*table.shape[1:], n) for n in (1, runs)]
    }
    if not longer and (runs == 1 or not _has_axis(runs, draws)):
        return False
    means, mixed = _without_chance(process, draws, vectors)
    last = _quietly(_single, process, draws, Expected(), -1)
    last = last if isinstance(last, dict) else one
    agree = all(_same(last[n][-1], means[n][-1]) for n in {*last} & {*means})
    if not longer and (mixed or agree):
        return False

    alike = all(_same(last[n], np.roll(last[n], 1, -1)) for n in longer)
    yearly = any(vectors[name].ndim > 1 for name in longer)
    rest = {name: a for name, a in vectors.items() if name not in longer}
    signs_of_runs = [
        alike,
        yearly and (alike or runs > _FEW),
        runs > _MANY,
        not _has_axis(runs, draws, rest),
    ]
    chosen = bool(longer) and not longer & mixed and sum(signs_of_runs) >= 2
    other, taken = _READINGS if chosen else reversed(_READINGS)
    warn(
        f"An array in this process has {runs} entries, as many as the runs. "
        f"They are taken to be {taken}, but could be {other}. For an entry a "
        "run, pass the array among the draws, or size it by chance.runs. For "
        "years or stages, use another number of runs."
    )
    return chosen


def _without_chance(
    process: Process, draws: Arrays, vectors: Arrays
) -> tuple[Arrays, set[str]]:
    """Give the vectors' results without chance, and those that mix the runs.

    The first run is made NaN, which spreads to any run that depends on it.
    """
    mark = np.ones(len(next(iter(draws.values()))))
    mark[0] = np.nan
    marked = {name: (array.T * mark).T for name, array in draws.items()}
    means = _quietly(_as_vectors, process, marked, Expected(mark))
    means = means if isinstance(means, dict) else vectors
    return means, {
        name
        for name, table in vectors.items()
        if np.isnan(means.get(name, table)[1:]).sum()
        > np.isnan(table[1:]).sum()
    }


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, equal_nan=True)


def _has_axis(length: int, *groups: Arrays) -> bool:
    return any(length in a.shape[1:] for g in groups for a in g.values())


def _attempt[T](way: Callable[..., T], *arguments: Any) -> T | Exception:
    try:
        return way(*arguments)
    except Exception as error:  # it is raised later if no other way works
        return error


def _quietly(
    way: Callable[..., Arrays], *arguments: Any
) -> Arrays | Exception:
    with warnings.catch_warnings(action="ignore"):
        return _attempt(way, *arguments)


def _tables(process: Process, chance: Continuous, arguments: dict) -> Arrays:
    runs, tables = chance.size or 1, {}
    for name, (shape, numbers) in run(process, chance, arguments).items():
        table = np.empty((runs, len(numbers)))
        for column, number in enumerate(numbers):
            table[:, column] = _runs.bare(number)
        tables[name] = table.reshape(runs, *shape)
    return tables
