"""Three places to run tasks. Each yields outcomes as the tasks finish."""

import pickle
import signal
import uuid
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from queue import Empty, SimpleQueue

import cloudpickle
import loky
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from seabirds.errors import DataError

type Function = Callable[..., object]
type Jobs = Mapping[str, tuple[object, int]]  # name: (argument, seed)
type Value = bool | int | float | str | None
type Outcome = dict[str, Value] | str  # a result, or what went wrong
type Finished = Generator[tuple[str, Outcome]]
type Running = dict[Future, tuple[str, Executor | None]]

ONE_THREAD = {
    f"{library}_NUM_THREADS": "1"
    for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


def in_this_process(function: Function, jobs: Jobs) -> Finished:
    """Run the tasks in turn, as a worker would: on a copy, on one thread."""
    with threadpool_limits(1):
        for name, (argument, seed) in jobs.items():
            copy = _pack(argument, f"The argument of task {name}")
            yield name, _attempt(function, copy, seed)


def on_executor(
    function: Function, jobs: Jobs, executor: Executor
) -> Finished:
    """Hand every task to an executor that belongs to the caller."""
    running: Running = {}
    try:
        yield from _hand_out(
            function, jobs, len(jobs), lambda: executor, running
        )
    finally:
        for future in running:
            future.cancel()


def on_processes(function: Function, jobs: Jobs, workers: int) -> Finished:
    """Run the tasks on fresh local processes.

    One death breaks a whole pool. So each process is a pool of its own, with
    one task at a time: we know which task killed it, and no other suffers.
    """

    def process() -> Executor:
        pool = loky.ProcessPoolExecutor(
            1,
            timeout=60,  # an orphaned worker goes away
            env=ONE_THREAD,
            initializer=signal.signal,  # Ctrl-C is for the parent
            initargs=(signal.SIGINT, signal.SIG_IGN),
        )
        at_the_end.callback(pool.shutdown, kill_workers=True)
        return pool

    with warnings.catch_warnings(), ExitStack() as at_the_end:
        # loky renews a worker whose memory has grown. Nothing is lost.
        warnings.filterwarnings("ignore", "A worker (stopped|was restarted)")
        yield from _hand_out(function, jobs, workers, process, {})


def _hand_out(
    function: Function,
    jobs: Jobs,
    at_once: int,
    fresh: Callable[[], Executor],
    running: Running,
) -> Finished:
    """Keep so many tasks ``running``, each on an executor from ``fresh``.

    An executor that lives through its task is given the next.
    """
    packed, waiting = _pack(function, "The function"), list(jobs)[::-1]
    done: SimpleQueue[Future] = SimpleQueue()

    def start(executor: Executor) -> None:
        argument, seed = jobs[name := waiting.pop()]
        argument = _pack(argument, f"The argument of task {name}")
        # Dask would answer a call that it has seen before from memory.
        unique = uuid.uuid4().hex
        try:
            future = executor.submit(_work, packed, argument, seed, unique)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        running[future] = name, executor
        future.add_done_callback(done.put)

    for _ in range(min(at_once, len(jobs))):
        start(fresh())
    while running:
        try:  # an endless wait cannot be interrupted on Windows
            future = done.get(timeout=0.2)
        except Empty:
            continue
        name, executor = running.pop(future)
        try:
            outcome = future.result()
        except BrokenExecutor as error:
            reason = " ".join(_describe(error).split())
            outcome, executor = f"A worker process died. {reason}", None
        except Exception as error:
            outcome = _describe(error)
        yield name, outcome
        if waiting:
            start(executor or fresh())


def _pack(value: object, what: str) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except Exception as error:
        raise DataError(
            f"{what} cannot be sent to a worker. {_describe(error)}"
        ) from error


def _work(function: bytes, argument: bytes, seed: int, _: str) -> Outcome:
    return _attempt(pickle.loads(function), argument, seed)


def _attempt(function: Function, argument: bytes, seed: int) -> Outcome:
    try:
        return _flat(function(pickle.loads(argument), seed))
    except (Exception, SystemExit) as error:
        return _describe(error)


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _flat(result: object) -> dict[str, Value]:
    """Reduce a result to plain Python values, which a store keeps exactly."""
    if not isinstance(result, Mapping | pd.Series):
        raise DataError(
            "The function must return a mapping or a Series, not a "
            f"{type(result).__name__}."
        )
    row: dict[str, Value] = {}
    for name, value in result.items():
        if not isinstance(name, str) or name == "error" or name in row:
            raise DataError(
                f"A result cannot be named {name!r}. Names must be distinct "
                "strings, other than 'error'."
            )
        if value is np.ma.masked or value is pd.NA:
            value = None
        elif getattr(value, "shape", None) == ():
            array = np.asarray(value)
            # A date would come out as a count of nanoseconds.
            value = array[()] if array.dtype.kind in "mM" else array.item()
        if not isinstance(value, bool | int | float | str | None):
            raise DataError(
                f"The result {name!r} is a {type(value).__name__}, and not "
                "one number, boolean or string."
            )
        row[name] = value
    return row
