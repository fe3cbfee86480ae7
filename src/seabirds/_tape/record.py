"""Record a calculation by running it on stand-in numbers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from seabirds._tape import replay
from seabirds._tape.replay import DOT, SWITCH, Steps

# A longer sum is worked out and stored, so that no sum is repeated at length.
_LONGEST_SUM = 16
_INPUT, _CONSTANT = -2, -1
# The places of two constants, on every tape.
ZERO, ONE = 0, 1


class TooLarge(Exception):
    """The arrays are so long that compiling would take less time."""


class Number:
    """A stand-in for a number: a sum of products, stored when it is needed.

    The sum is later added up from left to right, so it is rounded just as the
    arithmetic that made it would have been.
    """

    __slots__ = ("tape", "terms")

    def __init__(self, tape: "Tape", terms: tuple[int, ...]) -> None:
        # The value is a * b + c * d + ..., and these are the places of a, b...
        self.tape, self.terms = tape, terms

    def place(self) -> int:
        """Store the number if need be, and give its place on the tape."""
        if self.terms[1:] != (ONE,):
            self.terms = self.tape.store(DOT, self.terms), ONE
        return self.terms[0]

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Number):
            other = self.tape.at(self.tape.place(other))
        if len(other.terms) > len(self.terms) or self.terms == (ZERO, ONE):
            self, other = other, self  # a + b and b + a round alike
        if other.terms == (ZERO, ONE):
            return self
        if len(other.terms) > 2:  # a + (b + c) and (a + b) + c do not
            other.place()
        if len(self.terms) >= 2 * _LONGEST_SUM:
            self.place()
        return self.tape.number(self.tape, self.terms + other.terms)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        tape = self.tape
        factor = tape.place(other)
        if factor == ONE:
            return self
        terms = self.place(), factor
        if ZERO in terms and tape.unsafe.isdisjoint(terms):
            return tape.at(ZERO)
        return tape.number(tape, terms)

    __radd__, __rmul__ = __add__, __mul__

    def __pos__(self) -> "Number":
        return self

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + other * -1.0

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if self.tape.place(other) == ONE:
            return self
        return self.tape.apply(replay.DIVIDE, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.tape.apply(replay.DIVIDE, other, self)

    def __pow__(self, power: Any) -> Any:
        if isinstance(power, np.ndarray):
            return NotImplemented
        match self.tape.known.get(self.tape.place(power)):
            case 0:
                return self.tape.at(ONE)
            case 1:
                return self
            case 2:
                return self * self
            case 0.5:
                return self.sqrt()
        return self.tape.apply(replay.POWER, self, power)

    def __rpow__(self, base: Any) -> Any:
        return self.tape.apply(replay.POWER, base, self)

    # NumPy's functions of these names call these methods.
    def exp(self) -> "Number":
        return self.tape.apply(replay.EXP, self)

    def log(self) -> "Number":
        return self.tape.apply(replay.LOG, self)

    def sqrt(self) -> "Number":
        return self.tape.apply(replay.SQRT, self)

    def __bool__(self) -> NoReturn:
        raise NotImplementedError("a branch on a parameter")


class Tape:
    """The steps of a calculation, each of them stored once."""

    number = Number

    def __init__(self) -> None:
        self.known: dict[int, float] = {}  # the constants, by place
        self.unsafe: set[int] = set()  # places that may hold NaN or infinity
        self.alive: list[Any] = []  # whatever a CALL points to
        self._places: dict[Any, int] = {}
        self._steps: list[tuple[int, tuple[int, ...], tuple[int, int]]] = []
        self.constant(0.0)
        self.constant(1.0)

    def at(self, place: int) -> Any:
        """Make a stand-in for the number at a place."""
        return self.number(self, (place, ONE))

    def new(self) -> Any:
        """Make a stand-in for one more input."""
        self._steps.append((_INPUT, (), (0, 0)))
        return self.at(len(self._steps) - 1)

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
            if not math.isfinite(value):
                self.unsafe.add(place)
        return place

    def place(self, number: Any) -> int:
        """Give the place of a stand-in or of an ordinary number."""
        if isinstance(number, np.ndarray) and not number.ndim:
            number = number[()]
        if isinstance(number, Number):
            return number.place()
        return self.constant(self.plain(number))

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
            if kind in replay.PARTIAL or not self.unsafe.isdisjoint(places):
                self.unsafe.add(place)
        return place

    def apply(self, kind: int, *numbers: Any, call: tuple = (0, 0)) -> Any:
        """Record one of `replay`'s functions of some numbers."""
        return self.at(self.store(kind, tuple(map(self.place, numbers)), call))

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
        return [self.at(place[w]) for w in steps.wanted]

    def summed(self, number: Any) -> Any:
        """Give a number as one weighted sum of the terms that make it up.

        This alone changes the rounding, so it is for a log density, which
        nothing else is made from. It spares each observation several steps.
        """
        last = self.place(number)
        weights, groups, guards = {last: 1.0}, defaultdict(list), set()
        for place in range(last, ZERO, -1):
            if (weight := weights.get(place)) is None:
                continue
            kind, terms, _ = self._steps[place]
            if kind == _CONSTANT and place != ONE:
                kind, terms = DOT, (ONE, place)
            elif kind == SWITCH and self.known.get(terms[2]) == -math.inf:
                # One test of a parameter then serves all the observations.
                guards.add(self.store(SWITCH, (terms[0], ZERO, terms[2])))
                kind, terms = DOT, (terms[1], ONE)
            if kind != DOT:
                groups[weight].append(self.at(place))
                continue
            for a, b in zip(terms[::2], terms[1::2], strict=True):
                if b not in self.known:
                    a, b = b, a
                if b in self.known:
                    weights[a] = weights.get(a, 0) + weight * self.known[b]
                else:
                    groups[weight].append(self.number(self, (a, b)))
        groups[1.0] += map(self.at, sorted(guards))
        return sum(sum(terms) * weight for weight, terms in groups.items())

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
        flat = np.isin(kinds, [_CONSTANT, *replay.FLAT])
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
