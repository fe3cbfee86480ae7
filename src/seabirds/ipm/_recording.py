"""A process, recorded once and replayed at any values of its arguments."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seabirds._tape import replay
from seabirds._tape.process import NOT_A_FLOAT, Number, Tape
from seabirds.errors import DataError
from seabirds.ipm._chance import Recorded
from seabirds.ipm._runs import Runs, objects

type Process = Callable[..., Mapping[str, Any]]
type Shapes = Mapping[str, tuple[int, ...]]
type Arrays = dict[str, np.ndarray]
type Flat = tuple[tuple[int, ...], list[Any]]  # a shape, and the entries

# The argument and the result that a recording adds to a process's own.
NOISE, COST = "innovation", "hint_cost"

_NUMBERS = Number, Runs, int, float, np.number, np.bool_


class Recording:
    """A process compiled for use outside PyMC, with its gradient.

    Parameters
    ----------
    process
        As for :func:`simulate`.
    shapes
        The shape of each of its arguments; ``()`` for a single number.
    keep
        The results to work out, if not all.

    Attributes
    ----------
    shapes
        The arguments to pass. If the process draws anything, they include
        ``innovation``: one standard normal number a draw, in order.

    Examples
    --------
    >>> square = Recording(lambda chance, x: {"y": x * x}, {"x": ()})
    >>> results, gradient = square(x=3.0)
    >>> float(results["y"]), float(gradient(y=1.0)["x"])
    (9.0, 6.0)
    """

    def __init__(
        self,
        process: Process,
        shapes: Shapes,
        keep: Sequence[str] | None = None,
    ) -> None:
        if NOISE in shapes:
            raise DataError(f"No argument of a process may be named {NOISE}.")
        tape = Tape()
        chance = Recorded(tape)
        arguments = {
            name: objects((tape.new() for _ in np.ndindex(shape)), shape)
            for name, shape in shapes.items()
        }
        try:
            results = run(process, chance, arguments)
        except TypeError as error:
            _explain(error)
            raise
        if chance.costs:
            results[COST] = (), [sum(chance.costs)]
        if keep is not None:
            if not keep or not set(keep) <= set(results):
                raise DataError(
                    f"keep must be among {list(results)}, not {keep!r}."
                )
            results = {name: results[name] for name in keep}
        self.shapes = dict(shapes)
        if chance.innovations:
            self.shapes[NOISE] = (chance.innovations,)
        self._results = {name: shape for name, (shape, _) in results.items()}
        self._steps = tape.finish(
            [number for _, numbers in results.values() for number in numbers]
        )

    def __call__(
        self, **arguments: ArrayLike
    ) -> tuple[Arrays, Callable[..., Arrays]]:
        """Give the results, and a function that gives gradients.

        That function takes weights for some of the results, by name, and
        returns the gradient of their weighted sum by each argument. If the
        process gives hints, the results include ``hint_cost``, to be added
        to the standard normal log density of the innovations.
        """
        inputs = _join(arguments, self.shapes)
        outputs, memory = replay.forward(inputs, *self._steps)

        def gradient(**weights: ArrayLike) -> Arrays:
            zeros = {n: np.zeros(s) for n, s in self._results.items()}
            flat = _join({**zeros, **weights}, self._results)
            total = replay.backward(inputs, memory, flat, *self._steps)
            return split(total, self.shapes)

        return split(outputs, self._results), gradient

    def over(self, draws: Arrays, size: tuple[int, ...]) -> Arrays:
        """Give the results alone, for arguments of shape (*size, ...)."""
        found = {name: a.shape[len(size) :] for name, a in draws.items()}
        if NOISE not in self.shapes:  # they are another process's
            found.pop(NOISE, None)
        _check(found, self.shapes)
        count = math.prod(size)
        inputs = np.hstack([draws[n].reshape(count, -1) for n in self.shapes])
        outputs = np.empty((count, len(self._steps.wanted)))
        for i, row in enumerate(np.ascontiguousarray(inputs)):
            outputs[i] = replay.forward(row, *self._steps)[0]
        ends = np.cumsum([math.prod(s) for s in self._results.values()])
        return {
            name: part.reshape(size + shape)
            for (name, shape), part in zip(
                self._results.items(),
                np.hsplit(outputs, ends[:-1]),
                strict=True,
            )
        }


def run(process: Process, chance: Any, arguments: Any) -> dict[str, Flat]:
    """Call a process, and give the shape and the entries of each result."""
    results = process(chance, **arguments)
    if not isinstance(results, Mapping) or not results or COST in results:
        raise DataError(
            "A process must return a dictionary of results, none of them "
            f"named {COST}."
        )
    return {name: _flatten(name, result) for name, result in results.items()}


def _flatten(name: str, result: Any) -> Flat:
    if isinstance(result, np.ndarray):
        result = result.tolist()
    if isinstance(result, _NUMBERS):
        return (), [result]
    if not isinstance(result, (list, tuple)):
        raise DataError(
            f"The result {name!r} holds a {type(result).__name__}; use "
            "numbers, lists and arrays."
        )
    if result and all(isinstance(part, _NUMBERS) for part in result):
        return (len(result),), list(result)
    parts = [_flatten(name, part) for part in result]
    if len({shape for shape, _ in parts}) != 1:
        raise DataError(
            f"The result {name!r} is empty, or has rows of unequal length."
        )
    entries = [entry for _, part in parts for entry in part]
    return (len(parts), *parts[0][0]), entries


def _explain(error: TypeError) -> None:
    """Put NumPy's complaints about stand-ins in the user's terms."""
    if "from dtype('O')" in str(error):
        raise DataError(NOT_A_FLOAT) from error
    if "ufunc" in str(error):
        raise DataError(
            "A fitted process may use arithmetic, np.exp, np.log, np.sqrt "
            "and ipm.expit. If an array mixes plain numbers with estimated "
            f"ones, apply NumPy's functions entry by entry. ({error})"
        ) from error


def split(flat: Any, shapes: Shapes) -> dict[str, Any]:
    """Cut a vector, of NumPy or of PyTensor, into named arrays."""
    arrays, start = {}, 0
    for name, shape in shapes.items():
        end = start + math.prod(shape)
        arrays[name], start = flat[start:end].reshape(shape), end
    return arrays


def _check(found: Shapes, shapes: Shapes) -> None:
    if found != shapes:
        raise DataError(f"Expected the shapes {shapes}, but got {found}.")


def _join(arrays: Mapping[str, ArrayLike], shapes: Shapes) -> np.ndarray:
    _check({name: np.shape(array) for name, array in arrays.items()}, shapes)
    return np.concatenate([np.ravel(arrays[n]) for n in shapes], dtype=float)
