"""The stand-in for a number in a simulation: its value in every run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from seabirds.errors import DataError

# Besides the ufuncs, these treat each entry of their arguments separately.
_ELEMENTWISE = {
    *(np.where, np.clip, np.round, np.around, np.nan_to_num, np.copy),
    *(np.zeros_like, np.ones_like, np.full_like),
}


_REFUSED: ContextVar[int | None] = ContextVar("refused", default=None)


class Refused(Exception):
    """An array of stand-ins would have had a length that is not allowed."""


@contextmanager
def refusing(length: int | None) -> Iterator[None]:
    """Let `entrywise` make no array with a last axis of this length."""
    token = _REFUSED.set(length)
    try:
        yield
    finally:
        _REFUSED.reset(token)


def _operator(ufunc: np.ufunc, *, reflected: bool = False) -> Callable:
    """Make an operator that spares single numbers NumPy's dispatch."""

    def method(self: "Runs", other: Any) -> Any:
        if isinstance(other, Runs) and other.values.dtype != bool:
            other = other.values
        elif not isinstance(other, (float, int)):
            return ufunc(other, self) if reflected else ufunc(self, other)
        own = self.values
        return Runs(ufunc(other, own) if reflected else ufunc(own, other))

    return method


class Runs(NDArrayOperatorsMixin):
    """One number of a process, hiding a vector with an entry for each run.

    NumPy sees a single object, as it does in a recording, so no sum, axis or
    broadcast can reach across runs. What cannot be done for all the runs at
    once raises TypeError or AttributeError, and they are then made in turn.
    """

    __slots__ = ("values",)

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    # Like a float, it is never changed by ``+=``.
    __add__ = __iadd__ = _operator(np.add)
    __sub__ = __isub__ = _operator(np.subtract)
    __mul__ = __imul__ = _operator(np.multiply)
    __truediv__ = __itruediv__ = _operator(np.divide)
    __pow__ = __ipow__ = _operator(np.power)
    __ifloordiv__ = _operator(np.floor_divide)
    __imod__ = _operator(np.remainder)
    __radd__ = _operator(np.add, reflected=True)
    __rsub__ = _operator(np.subtract, reflected=True)
    __rmul__ = _operator(np.multiply, reflected=True)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> Any:
        if isinstance(out := options.get("out", [None])[0], Runs):
            del options["out"]
            out.values = getattr(ufunc, method)(*inputs, **options).values
            return out
        if method != "__call__" or options or ufunc.signature:
            return getattr(ufunc, method)(*map(_boxed, inputs), **options)
        if ufunc.nout > 1 or (ufunc is np.add and all(map(_logical, inputs))):
            self._in_turn()  # True + True is True, but their np.sum is 2
        return _each(ufunc, inputs)

    def __array_function__(
        self, function: Any, types: Any, args: tuple, options: dict
    ) -> Any:
        if function in (np.shape, np.size):  # to size draws of the user's own
            self._in_turn()
        if function not in _ELEMENTWISE:
            return function.__wrapped__(*args, **options)

        def call(*values: Any) -> Any:
            named = zip(options, values[len(args) :], strict=True)
            return function(*values[: len(args)], **dict(named))

        return _each(call, (*args, *options.values()))

    def __getattr__(self, name: str) -> Callable:
        # On an array of objects, np.exp calls each one's exp(), and so on.
        if name in ("astype", "copy"):
            return lambda *args: Runs(getattr(self.values, name)(*args))
        function = vars(np).get(name)
        if name in ("clip", "round") or isinstance(function, np.ufunc):
            return lambda *args, **kw: vars(np)[name](self, *args, **kw)
        raise AttributeError(name)

    def __setitem__(self, where: "Runs", value: Any) -> None:
        """Allow ``n[n < 0] = 0``."""
        self.values = np.where(where.values, bare(value), self.values)

    def __bool__(self) -> bool:
        if self.values.any() != self.values.all():
            self._in_turn()
        return bool(self.values[0])

    def __int__(self) -> NoReturn:
        raise DataError(
            "An array of integers would cut off a simulated number's "
            "fraction. Use a list or np.zeros(3, dtype=object); and to round "
            "down, np.floor in place of int()."
        )

    def _in_turn(self) -> NoReturn:
        raise TypeError("This step cannot be taken for all runs at once.")


def hide(draws: np.ndarray) -> Any:
    """Turn an array (run, ...) into stand-ins, of the shape that is left."""
    rows = draws.reshape(len(draws), -1).T.copy()
    return objects(map(Runs, rows), draws.shape[1:])


def bare(number: Any) -> Any:
    """Give a stand-in's vector, and anything else as it is."""
    return number.values if isinstance(number, Runs) else number


def objects(items: Iterator[Any], shape: tuple[int, ...]) -> Any:
    """Arrange stand-ins as an array; for the shape (), give the only one."""
    return np.fromiter(items, dtype=object).reshape(shape)[()]


def has_axes(value: Any) -> bool:
    """Tell a list, an array or a Series from a single number."""
    if isinstance(value, (Runs, float, np.generic, type)):
        return False
    return isinstance(value, (list, tuple)) or hasattr(value, "__array__")


def entrywise(function: Callable, arguments: tuple) -> Any:
    """Broadcast the arguments, and call a function of single numbers."""
    together = np.broadcast(*(np.asarray(a, dtype=object) for a in arguments))
    if together.shape[-1:] == (_REFUSED.get(),):
        raise Refused
    return objects((function(*entry) for entry in together), together.shape)


def _each(function: Callable, arguments: tuple) -> Any:
    def single(*numbers: Any) -> Any:
        result = function(*map(bare, numbers))
        return Runs(result) if np.ndim(result) else result

    if any(map(has_axes, arguments)):
        return entrywise(single, arguments)
    return single(*arguments)


def _boxed(value: Any) -> Any:
    return np.array(value, dtype=object) if isinstance(value, Runs) else value


def _logical(value: Any) -> bool:
    return np.asarray(bare(value)).dtype == bool
