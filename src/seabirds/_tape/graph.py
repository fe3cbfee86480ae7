"""Write a PyTensor graph onto a tape, one number at a time.

The graph is walked at one point. Every operation is done by PyTensor itself,
which settles all shapes and all that depends on data alone. Those that depend
on a parameter are done again on stand-in numbers.
"""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.random.op import RNGConsumerOp

from seabirds._tape import replay
from seabirds._tape.ops import KernelOp
from seabirds._tape.record import ONE, Number, Tape, TooLarge

# Operations that NumPy can do on stand-ins, and how many inputs may be those.
_REARRANGING = {
    **dict.fromkeys(["Subtensor", "AdvancedSubtensor", "ExtractDiag"], 1),
    **dict.fromkeys(["DimShuffle", "Reshape", "SpecifyShape", "Split"], 1),
    **dict.fromkeys(["Alloc", "Repeat", "CumOp"], 1),
    **dict.fromkeys(["IncSubtensor", "AdvancedIncSubtensor"], 2),
}
_UNCHANGED = {"ViewOp", "ScalarFromTensor", "TensorFromScalar"}


class Value(NamedTuple):
    """A variable's numbers at the point, and any stand-ins for them."""

    here: Any
    stand_in: np.ndarray | None = None

    @property
    def numbers(self) -> np.ndarray:
        given = self.here if self.stand_in is None else self.stand_in
        return np.array(given, object)


class Walk:
    """Records graphs that share some inputs, within a budget of operations."""

    def __init__(
        self, tape: Tape, given: Mapping[Variable, Value], budget: float
    ) -> None:
        self.tape, self.rules = tape, _rules(tape)
        self.values, self.budget = dict(given), budget

    def value(self, variable: Variable) -> Value:
        """Record a variable, or raise NotImplementedError with the cause."""
        if isinstance(variable, Constant):
            return Value(variable.data)
        if variable not in self.values:
            for node in toposort([variable], self.values):
                if isinstance(node.op, RNGConsumerOp):
                    raise NotImplementedError("a random draw")
                found = self._step(node, list(map(self.value, node.inputs)))
                self.values.update(zip(node.outputs, found, strict=False))
        return self.values[variable]

    def _step(self, node: Apply, inputs: list[Value]) -> list[Value]:
        op = node.op
        if isinstance(op, OpFromGraph):
            given = dict(zip(op.inner_inputs, inputs, strict=True))
            inner = Walk(self.tape, given, self.budget)
            found = list(map(inner.value, op.inner_outputs))
            self.budget = inner.budget
            return found
        if isinstance(op, CheckAndRaise):
            return [_checked(op, inputs, self.rules)]
        here = _perform(node, [each.here for each in inputs])
        varies = any(each.stand_in is not None for each in inputs)
        if not varies or _name(op) in ("Shape", "Shape_i"):
            return list(map(Value, here))
        self.budget -= _work(op, inputs[0].here, here[0])
        if self.budget < 0:
            raise TooLarge
        made = _record(self.tape, node, inputs, here[0], self.rules)
        return list(map(_paired, here, made))


def _name(op: Any) -> str:
    """Name an operation by what it does to each number, or each matrix."""
    if isinstance(op, Elemwise | CAReduce):
        op = op.scalar_op
    elif isinstance(op, Blockwise) and _name(op.core_op) == "Dot":
        op = op.core_op
    return type(op).__name__


def _work(op: Any, given: Any, result: Any) -> float:
    """Count an operation's arithmetic. Moving a number costs far less."""
    if _name(op) == "Dot":  # a term of a sum is not a step of its own
        return np.size(result) * (1 + given.shape[-1] / 2)
    if isinstance(op, Elemwise | CAReduce):
        return max(np.size(given), np.size(result))
    return np.size(result) / 20


def _adds(op: Any) -> bool:
    increments = not getattr(op, "set_instead_of_inc", True)
    return increments or _name(op) in ("Add", "Dot", "CumOp")


def _is(number: Any, constant: float) -> bool:
    return not isinstance(number, Number) and number == constant


def _single(n: Any) -> Any:
    if isinstance(n, np.ndarray):  # x[i] = y puts the array y itself into x
        n = n.item()
    if isinstance(n, Number) and n.terms[1:] == (ONE,):
        return n.tape.known.get(n.terms[0], n)  # such as a product with zero
    return n


def _paired(here: Any, made: Any) -> Value:
    made = np.array(made, object).reshape(np.shape(here))
    made.flat = numbers = [_single(n) for n in made.flat]
    varies = any(isinstance(n, Number) for n in numbers)
    return Value(here, made if varies else None)


def _perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    if isinstance(node.op, KernelOp):  # as the kernels are compiled to expect
        inputs = [np.array(array, order="C") for array in inputs]
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, inputs, storage)
    return [cell[0] for cell in storage]


def _checked(op: Any, inputs: list[Value], rules: dict[str, Any]) -> Value:
    """Give NaN wherever PyTensor would raise an error."""
    value, *conditions = inputs
    if not all(c.here for c in conditions if c.stand_in is None):
        raise op.exc_type(op.msg)
    if all(c.stand_in is None for c in conditions):
        return value
    holds = rules["AND"](*(c.numbers.item() for c in conditions))
    made = [rules["Switch"](holds, x, np.nan) for x in value.numbers.flat]
    return _paired(value.here, made)


def _record(
    tape: Tape, node: Apply, inputs: list[Value], here: Any, rules: dict
) -> list[Any]:
    """Do one operation on stand-ins."""
    op: Any = node.op
    name, numbers = _name(op), [each.numbers for each in inputs]
    if isinstance(op, KernelOp):
        arrays = [v.here if v.stand_in is None else v.stand_in for v in inputs]
        return [op.record(tape, *arrays)]
    if here.dtype == bool and _adds(op):  # True + True is True, and not 2
        raise NotImplementedError("a sum of truth values")
    if isinstance(op, Elemwise) and name in ("Add", "Mul"):  # for speed
        return [rules[name](*numbers)]
    if isinstance(op, Elemwise | CAReduce):
        if name == "Cast":  # truth is recorded as 0 or 1 already
            exact = here.dtype == float or node.inputs[0].type.dtype == "bool"
            name = "Identity" if exact else f"a cast to {here.dtype}"
        if name in ("AND", "OR", "Invert") and here.dtype != bool:
            name = "bitwise arithmetic"
        if name not in rules:
            raise NotImplementedError(name)
        rule = rules[name]

        def each(known: Any, *parts: Any) -> Any:
            varies = any(isinstance(part, Number) for part in parts)
            return rule(*parts) if varies else known

        if isinstance(op, Elemwise):
            apply = np.frompyfunc(each, len(numbers) + 1, 1)
            return [apply(np.array(here, object), *numbers)]
        (array,) = numbers
        axes = range(array.ndim) if op.axis is None else op.axis
        rows = np.moveaxis(array, axes, range(-len(axes), 0))
        rows = rows.reshape(np.size(here), -1)
        return [
            [
                each(k, *row)
                for k, row in zip(np.ravel(here), rows, strict=True)
            ]
        ]
    if name in _UNCHANGED:
        return numbers
    if name == "MakeVector":
        return [[array.item() for array in numbers]]
    if name == "Join":
        return [np.concatenate(numbers, op.axis)]
    if name == "Dot":
        return [np.matmul(*numbers)]
    free = _REARRANGING.get(name, 0)
    if any(each.stand_in is not None for each in inputs[free:]):
        name = _name(getattr(op, "core_op", op))
        raise NotImplementedError("a varying index or shape" if free else name)
    if name == "Alloc":
        return [np.broadcast_to(numbers[0], here.shape)]
    return _perform(node, numbers[:free] + [v.here for v in inputs[free:]])


def _rules(tape: Tape) -> dict[str, Callable[..., Any]]:
    """Give PyTensor's functions of single numbers, by the name of each Op."""

    def step(kind: int) -> Callable[..., Any]:
        return functools.partial(tape.apply, kind)

    def fold(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *parts: functools.reduce(function, parts)

    def switch(condition: Any, yes: Any, no: Any) -> Any:
        if isinstance(condition, Number):
            return tape.apply(replay.SWITCH, condition, yes, no)
        return yes if condition else no

    def is_chance(a: Any) -> bool:
        return tape.kind(a) == replay.EXPIT and a.place() not in tape.unsafe

    def at_most(a: Any, b: Any) -> Any:
        # Spare each observation PyMC's check that 0 <= p <= 1, where it must.
        if (is_chance(b) and _is(a, 0)) or (is_chance(a) and _is(b, 1)):
            return 1.0
        return tape.apply(replay.AT_MOST, a, b)

    def choose(a: Any, b: Any, if_less: Any, if_not: Any) -> Any:
        otherwise = switch(at_most(b, a), if_not, np.nan)
        return switch(less(a, b), if_less, otherwise)

    def towards_zero(a: Any) -> Any:
        return switch(less(a, 0), -floor(-a), floor(a))

    less, floor = step(replay.LESS), step(replay.FLOOR)
    functions = "Exp Expm1 Log Log1p Log2 Log10 Softplus Sqrt GammaLn Floor"
    functions += " Sin Cos Tanh Erf Erfc Erfcx"
    rules = {n: step(getattr(replay, n.upper())) for n in functions.split()}
    return rules | {
        "Sigmoid": step(replay.EXPIT),
        "Reciprocal": lambda a: 1 / a,
        "Ceil": lambda a: -floor(-a),
        "Trunc": towards_zero,
        "a cast to int64": towards_zero,
        "RoundHalfToEven": step(replay.RINT),
        "RoundHalfAwayFromZero": lambda a: towards_zero(
            a + switch(less(a, 0), -0.5, 0.5)
        ),
        "Log1mexp": lambda a: switch(
            less(a, -np.log(2)),
            rules["Log1p"](-a.exp()),
            (-rules["Expm1"](a)).log(),
        ),
        "Add": fold(operator.add),
        "Mul": fold(operator.mul),
        "Sub": operator.sub,
        "Neg": operator.neg,
        "TrueDiv": operator.truediv,
        "Pow": operator.pow,
        "Sqr": lambda a: a * a,
        "Abs": lambda a: switch(less(a, 0), -a, a),
        "Sign": lambda a: choose(a, 0, -1, less(0, a)),
        "Maximum": fold(lambda a, b: choose(a, b, b, a)),
        "Minimum": fold(lambda a, b: choose(a, b, a, b)),
        "Clip": lambda a, low, high: switch(
            less(a, low), low, switch(less(high, a), high, a)
        ),
        "Identity": lambda a: a,
        "Second": lambda a, b: b,
        "Switch": switch,
        "LT": less,
        "LE": at_most,
        "GT": lambda a, b: less(b, a),
        "GE": lambda a, b: at_most(b, a),
        "EQ": lambda a, b: at_most(a, b) * at_most(b, a),
        "NEQ": lambda a, b: 1 - at_most(a, b) * at_most(b, a),
        "IsNan": lambda a: 1 - at_most(a, a),
        "IsInf": lambda a: at_most(np.inf, a) + at_most(a, -np.inf),
        "AND": fold(operator.mul),
        "OR": fold(lambda a, b: 1 - (1 - a) * (1 - b)),
        "Invert": lambda a: 1 - a,
    }
