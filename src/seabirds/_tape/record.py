"""Record a calculation by running it on stand-in numbers."""

import math
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from seabirds._tape import replay
from seabirds._tape.replay import DOT, Steps

# A longer sum is worked out and stored, so that no sum is repeated at length.
_LONGEST_SUM = 16
_INPUT, _CONSTANT = -2, -1


class Number:
    """A stand-in for a number: a sum of products, stored when it is needed."""

    __slots__ = ("offset", "scale", "tape", "terms")

    def __init__(
        self,
        tape: "Tape",
        terms: tuple[int, ...],
        offset: float = 0.0,
        scale: float = 1.0,
    ) -> None:
        # The value is offset + scale * (a * b + c * d + ...), where the terms
        # are the places of a, b, c, d...
        self.tape, self.terms = tape, terms
        self.offset, self.scale = offset, scale

    def place(self) -> int:
        """Store the number if need be, and give its place on the tape."""
        tape = self.tape
        if not self.terms:
            return tape.constant(self.offset)
        terms = self._scaled()
        if self.offset:
            terms = (*terms, tape.constant(self.offset), tape.one)
        self.terms = tape.total(terms), tape.one
        self.offset, self.scale = 0.0, 1.0
        return self.terms[0]

    def _scaled(self) -> tuple[int, ...]:
        """Give terms that have the scale in them."""
        if self.scale == 1 or not self.terms:
            return self.terms
        return self.tape.total(self.terms), self.tape.constant(self.scale)

    def __add__(self, other: Any) -> Any:
        kind, tape = type(self), self.tape
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Number):
            offset = self.offset + tape.plain(other)
            return kind(tape, self.terms, offset, self.scale)
        if self.scale == other.scale:
            terms, scale = self.terms + other.terms, self.scale
        else:
            terms, scale = self._scaled() + other._scaled(), 1.0
        if len(terms) > 2 * _LONGEST_SUM:
            terms = tape.total(terms), tape.one
        return kind(tape, terms, self.offset + other.offset, scale)

    def __mul__(self, other: Any) -> Any:
        kind, tape = type(self), self.tape
        if isinstance(other, np.ndarray):
            return NotImplemented
        if isinstance(other, Number):
            if not self.terms:
                return other * self.offset
            if not other.terms:
                return self * other.offset
            return kind(tape, (self.place(), other.place()))
        other = tape.plain(other)
        if other == 0:
            return kind(tape, ())
        if not math.isfinite(other):
            return kind(tape, (self.place(), tape.constant(other)))
        return kind(tape, self.terms, self.offset * other, self.scale * other)

    __radd__, __rmul__ = __add__, __mul__

    def __pos__(self) -> "Number":
        return self

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + other * -1.0

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pow__(self, power: Any) -> Any:
        if isinstance(power, np.ndarray):
            return NotImplemented
        if isinstance(power, Number):
            return (power * self.log()).exp()
        power = self.tape.plain(power)
        if power in (0, 1, 2):
            return self * self if power == 2 else self * power + (1 - power)
        if kind := {-1: replay.RECIPROCAL, 0.5: replay.SQRT}.get(power):
            return self.tape.apply(kind, self)
        if power == -2:
            return (self * self) ** -1
        return self.tape.apply(replay.POWER, self, power)

    def __rpow__(self, base: Any) -> Any:
        return (self * np.log(base)).exp()

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Number):
            other = np.float64(self.tape.plain(other))  # zero gives infinity
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1.0 * other

    # NumPy's functions of these names call these methods.
    def exp(self) -> "Number":
        return self.tape.apply(replay.EXP, self)

    def log(self) -> "Number":
        return self.tape.apply(replay.LOG, self)

    def sqrt(self) -> "Number":
        return self**0.5

    def __bool__(self) -> NoReturn:
        raise NotImplementedError("a branch on a parameter")


class Tape:
    """The steps of a calculation, each of them stored once."""

    number = Number

    def __init__(self) -> None:
        self.known: dict[int, float] = {}  # the constants, by place
        self.alive: list[Any] = []  # whatever a CALL points to
        self._places: dict[Any, int] = {}
        self._steps: list[tuple[int, tuple[int, ...], tuple[int, int]]] = []
        self.one = self.constant(1.0)

    def new(self) -> Any:
        """Make a stand-in for one more input."""
        self._steps.append((_INPUT, (), (0, 0)))
        return self.number(self, (len(self._steps) - 1, self.one))

    def inputs(self, shape: tuple[int, ...]) -> np.ndarray:
        """Make an array of stand-ins for further inputs."""
        numbers = np.empty(shape, object)
        numbers.flat = [self.new() for _ in range(numbers.size)]
        return numbers

    def plain(self, value: Any) -> float:
        """Accept an ordinary number into the calculation."""
        return float(value)

    def constant(self, value: float) -> int:
        """Give the place of a constant."""
        place = self._places.setdefault(value, len(self._steps))
        if place == len(self._steps):
            self._steps.append((_CONSTANT, (), (0, 0)))
            self.known[place] = value
        return place

    def place(self, number: Any) -> int:
        """Give the place of a stand-in or of an ordinary number."""
        if isinstance(number, np.ndarray) and not number.ndim:
            number = number[()]
        if isinstance(number, Number):
            return number.place()
        return self.constant(self.plain(number))

    def total(self, terms: tuple[int, ...]) -> int:
        """Give the place of a sum of products, which may be one number."""
        return terms[0] if terms[1:] == (self.one,) else self.store(DOT, terms)

    def kind(self, number: Any) -> int:
        """Give the kind of the step that makes a number."""
        return self._steps[self.place(number)][0]

    def store(
        self, kind: int, places: tuple[int, ...], call: tuple = (0, 0)
    ) -> int:
        """Add a step, unless the very same one is there already."""
        step = kind, places, call
        place = self._places.setdefault(step, len(self._steps))
        if place == len(self._steps):
            self._steps.append(step)
        return place

    def apply(self, kind: int, *numbers: Any, call: tuple = (0, 0)) -> Any:
        """Record one of `replay`'s functions of some numbers."""
        place = self.store(kind, tuple(map(self.place, numbers)), call)
        return self.number(self, (place, self.one))

    def include(self, steps: Steps, inputs: Sequence[Any]) -> list[Any]:
        """Copy in another tape's steps, and give its outputs."""
        place = [*map(self.place, inputs)]
        place += map(self.constant, steps.constants.tolist())
        parents, at = steps.parent.tolist(), 0
        for kind, count, width, *call in steps.runs.tolist():
            for _ in range(count):
                own = tuple(place[p] for p in parents[at : at + width])
                place.append(self.store(kind, own, tuple(call)))
                at += width
        return [
            self.known[p]
            if p in self.known
            else self.number(self, (p, self.one))
            for p in (place[w] for w in steps.wanted)
        ]

    def finish(self, outputs: Sequence[Any]) -> Steps:
        """Lay out for `replay` those steps that these outputs need."""
        wanted = [self.place(number) for number in outputs]
        steps, needed = self._steps, set(wanted)
        for i in reversed(range(len(steps))):
            if i in needed or steps[i][0] == _INPUT:
                needed.update((i, *steps[i][1]))

        # A step's depth is the longest chain of steps that leads to it.
        depth: dict[int, int] = {}
        runs: dict[tuple, list[int]] = {}
        for i in sorted(needed):
            kind, parents, call = steps[i]
            depth[i] = max(map(depth.__getitem__, parents), default=-1) + 1
            key = depth[i], kind, len(parents), *call
            runs.setdefault(key, []).append(i)
        keys = sorted(runs)
        order = [i for key in keys for i in runs[key]]
        position = np.zeros(len(steps), np.uint32)
        position[order] = range(len(order))

        kinds = np.array([steps[i][0] for i in order])
        parent = position[[p for i in order for p in steps[i][1]]]
        widths = [len(steps[i][1]) for i in order]
        child = np.repeat(np.arange(len(order)), widths)
        slope = len(order) + np.arange(len(parent))
        products = np.flatnonzero(kinds[child] == DOT)
        slope[products] = parent[products].reshape(-1, 2)[:, ::-1].ravel()
        flat = np.isin(kinds, [_CONSTANT, replay.LESS, replay.AT_MOST])
        chain = np.column_stack([parent, slope, child])
        chain = chain[~flat[parent] & ~flat[child]][::-1]
        rows = [(k[1], len(runs[k]), *k[2:]) for k in keys if k[0]]
        return Steps(
            np.array([self.known[i] for i in order if i in self.known]),
            np.array(rows, np.uint64).reshape(-1, 5),
            parent,
            np.ascontiguousarray(chain, np.uint32),
            position[wanted],
        )
