"""Run one fit on many series, or on many simulations, in parallel."""

import hashlib
import json
import os
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from numbers import Integral

import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy
from tqdm import tqdm

from seabirds._core import _labels, _seeds, _settings
from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.fitting import _workers
from seabirds.fitting._store import Store

__all__ = ["run"]


def run[Key: Hashable, Argument](
    function: Callable[[Argument, int], Mapping[str, object] | pd.Series],
    tasks: Mapping[Key, Argument]
    | pd.Series
    | pd.DataFrame
    | DataFrameGroupBy
    | SeriesGroupBy,
    *,
    seed: _seeds.Seed,
    executor: Executor | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Call ``function(argument, seed)`` for every task, and table the results.

    This is a parallel map, with a seed for each task and, if asked for, a
    checkpoint file.

    Parameters
    ----------
    function
        Returns a flat mapping or Series of numbers, booleans or text. It may
        be defined in a notebook. One imported from a module is imported once
        by each worker, so that module can cache a compiled model.
    tasks
        Maps each task's key to its argument. A key is a string, an integer
        or a tuple of those. A Series gives a task for each value, a DataFrame
        one for each column, and a ``groupby`` one for each group.
    seed
        A whole number, a numpy Generator or None. Each task gets a seed below
        ``2**32``, made from this and its key alone. So no result depends on
        the workers, or on the other tasks. A store needs the same seed at
        every call, so it refuses None.
    executor
        Any ``concurrent.futures`` executor, such as Dask's
        ``Client.get_executor()``. It is left running. If it breaks, the tasks
        that it had not finished are recorded as failed.
    workers
        The number of local processes, when no executor is given. By default
        one a core, and one on Binder. A process that dies is replaced, and
        only its task fails. With 1, the tasks run in this process, which
        suits a debugger but is no shelter from a crash.
    store
        A file to which each task is added as it finishes. Call again, after
        an interruption or with more tasks, and only the missing and failed
        ones run. Results of another seed, function or argument are refused:
        see the notes.
    progress
        Show a progress bar, if someone is watching.

    Returns
    -------
    pandas.DataFrame
        A row for each task, in order, indexed by key. The last column,
        ``error``, is ``""`` unless the task failed. A warning counts failures.

    Notes
    -----
    A stored result is used if its key, seed, argument and function are the
    same. An argument counts by its whole content, with the order of a dict.
    A function counts by its source, less comments and docstrings, or by its
    compiled code if it has none. So do your own functions and classes that it
    names, and the values that they name count as arguments do: globals,
    defaults and closures. Installed code counts by its name. A change is
    refused, and a warning names what cannot be vouched for: an object that
    cannot be read, such as a PyMC model; a name looked up or imported while
    the task runs; a cache, log or named file that differs; another version of
    Python, NumPy, pandas, SciPy, xarray or seabirds; and results stored in an
    older format. A change to any other installed package, or to a file whose
    path the task works out, is not noticed.

    Examples
    --------
    >>> import numpy as np
    >>> def spread(years, seed):
    ...     steps = np.random.default_rng(seed).normal(size=years)
    ...     return {"years": years, "sd": steps.cumsum().std()}
    >>> tasks = {"short": 10, "long": 40}
    >>> table = run(spread, tasks, seed=1, workers=1, progress=False)
    >>> table["years"].to_dict(), list(table.columns)
    ({'short': 10, 'long': 40}, ['years', 'sd', 'error'])
    """
    _check(function, executor, workers)
    if seed is None and store is not None:
        raise DataError(
            "seed is None, so the run could not be resumed from its store. "
            "Give a whole number."
        )
    seed = _seeds.integer(seed)
    arguments, levels = _as_mapping(tasks)
    names = [_name(key) for key in arguments]
    jobs = {
        name: (argument, _seed(seed, name))
        for name, argument in zip(names, arguments.values(), strict=True)
    }
    saved = None if store is None else Store(store, function, jobs, seed)
    outcomes = saved.resume() if saved else {}
    waiting = {name: job for name, job in jobs.items() if name not in outcomes}

    workers = workers or _settings.cores()
    if executor is not None:
        finished = _workers.on_executor(function, waiting, executor)
    elif workers == 1:
        finished = _workers.in_this_process(function, waiting)
    else:
        finished = _workers.on_processes(function, waiting, workers)
    stream = _settings.watched()
    bar = tqdm(
        total=len(jobs),
        initial=len(outcomes),
        unit="task",
        file=stream,
        disable=not (progress and stream),
    )
    watch = saved.watching() if saved and waiting else nullcontext()
    with watch, bar, closing(finished):
        for name, outcome in finished:
            if saved:
                saved.append(name, outcome)
            outcomes[name] = outcome
            bar.update()
    table = _table(list(arguments), [outcomes[name] for name in names])
    if len(levels) == table.index.nlevels:
        table.index.names = levels
    return table


def _whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _as_mapping(
    tasks: object,
) -> tuple[Mapping[Hashable, object], list[Hashable]]:
    """Give each key's argument, and any names that pandas has for the keys."""
    if isinstance(tasks, Mapping):
        return tasks, []
    if isinstance(tasks, DataFrameGroupBy | SeriesGroupBy):
        if lost := int(tasks.ngroup().isna().sum()):
            raise DataError(
                f"{lost} rows of tasks are in no group, since their key is "
                "missing. Fill it in, or drop those rows."
            )
        return dict(iter(tasks)), list(tasks.size().index.names)
    if isinstance(tasks, pd.Series | pd.DataFrame):
        _labels.require_unique(
            tasks.keys(),
            "tasks",
            "To make one task of all that share a key, use groupby.",
        )
        return dict(tasks.items()), list(tasks.keys().names)
    raise DataError(
        "tasks must map each key to an argument, as a dict does, and not "
        f"be a {type(tasks).__name__}. Try dict(enumerate(tasks))."
    )


def _check(function: object, executor: object, workers: int | None) -> None:
    if not callable(function):
        raise DataError(f"function must be callable, not {function!r}.")
    if workers is not None and (not _whole(workers) or workers < 1):
        raise DataError(
            f"workers must be an integer, 1 or more, not {workers!r}."
        )
    if executor is not None and workers is not None:
        raise DataError("Give executor or workers, not both.")
    if executor is not None and not isinstance(executor, Executor):
        raise DataError(
            "executor must be a concurrent.futures.Executor, not a "
            f"{type(executor).__name__}. For Dask, pass client.get_executor()."
        )


def _name(key: Hashable) -> str:
    """Write a key as JSON, the same on every machine."""
    parts = key if isinstance(key, tuple) else (key,)
    if not parts or not all(isinstance(p, str) or _whole(p) for p in parts):
        raise DataError(
            f"The task key {key!r} is not a string, an integer or a tuple of "
            "those. Convert it with int or str."
        )
    return json.dumps(key, default=int)


def _seed(seed: int, name: str) -> int:
    # Stored results rest on this recipe, so it can never change.
    digest = hashlib.sha256(f"{int(seed)} {name}".encode()).digest()
    return int.from_bytes(digest[:4], "big")


def _table(
    keys: list[Hashable], outcomes: list[_workers.Outcome]
) -> pd.DataFrame:
    lengths = {len(key) if isinstance(key, tuple) else 0 for key in keys}
    index = pd.Index(keys, tupleize_cols=len(lengths) == 1)
    rows = [o if isinstance(o, dict) else {} for o in outcomes]
    errors = [o if isinstance(o, str) else "" for o in outcomes]
    failed = [pair for pair in zip(keys, errors, strict=True) if pair[1]]
    if failed:
        warn(
            f"{len(failed)} of {len(keys)} tasks failed: see the column "
            f"'error'. The first was {failed[0][0]!r}, with {failed[0][1]}",
            kind=RuntimeWarning,
        )
    return pd.DataFrame(rows, index=index).assign(error=errors)
