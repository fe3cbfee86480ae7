"""Three places to run tasks. Each yields outcomes as the tasks finish."""

import pickle
import signal
import uuid
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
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
    running = _Running(function)
    try:
        for name, job in jobs.items():
            running.start(executor, name, job)
        while running.tasks:
            name, outcome, _ = running.wait()
            yield name, outcome
    finally:
        for future in running.tasks:
            future.cancel()


def on_processes(function: Function, jobs: Jobs, workers: int) -> Finished:
    """Run the tasks on fresh local processes.

    One death breaks a whole pool. So each process is a pool of its own, with
    one task at a time: we know which task killed it, and no other suffers.
    """
    running = _Running(function)
    waiting = list(jobs)[::-1]
    pools: list[loky.ProcessPoolExecutor] = []

    def start(pool: Executor | None = None) -> None:
        if pool is None:
            pool = loky.ProcessPoolExecutor(
                1,
                timeout=60,  # an orphaned worker goes away
                env=ONE_THREAD,
                initializer=signal.signal,  # Ctrl-C is for the parent
                initargs=(signal.SIGINT, signal.SIG_IGN),
            )
            pools.append(pool)
        name = waiting.pop()
        running.start(pool, name, jobs[name])

    with warnings.catch_warnings():
        # loky renews a worker whose memory has grown. Nothing is lost.
        warnings.filterwarnings("ignore", "A worker (stopped|was restarted)")
        try:
            for _ in range(min(workers, len(jobs))):
                start()
            while running.tasks:
                name, outcome, pool = running.wait()
                yield name, outcome
                if waiting:
                    start(pool)
        finally:
            for pool in pools:
                pool.shutdown(kill_workers=True)


class _Running:
    """The tasks that have been handed out and not yet collected."""

    def __init__(self, function: Function) -> None:
        self.function = _pack(function, "The function")
        self.tasks: dict[Future, tuple[str, Executor]] = {}
        self.done: SimpleQueue[Future] = SimpleQueue()

    def start(
        self, executor: Executor, name: str, job: tuple[object, int]
    ) -> None:
        argument = _pack(job[0], f"The argument of task {name}")
        # Dask would answer a call that it has seen before from memory.
        unique = uuid.uuid4().hex
        try:
            future = executor.submit(
                _work, self.function, argument, job[1], unique
            )
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.tasks[future] = name, executor
        future.add_done_callback(self.done.put)

    def wait(self) -> tuple[str, Outcome, Executor | None]:
        """Give the next task to finish, and its executor if that lives."""
        future = None
        while future is None:
            # An endless wait cannot be interrupted on Windows.
            with suppress(Empty):
                future = self.done.get(timeout=0.2)
        name, executor = self.tasks.pop(future)
        try:
            return name, future.result(), executor
        except BrokenExecutor as error:
            reason = " ".join(_describe(error).split())
            return name, f"A worker process died. {reason}", None
        except Exception as error:
            return name, _describe(error), executor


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
