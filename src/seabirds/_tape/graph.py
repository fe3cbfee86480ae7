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
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.random.op import RNGConsumerOp

from seabirds._tape import replay
from seabirds._tape.ops import KernelOp
from seabirds._tape.record import Number, Tape

# Beyond this many operations on single numbers, compiling pays for itself.
_LARGEST = 400_000

# Operations that NumPy can do on stand-ins, and how many inputs may be those.
_REARRANGING = {
    **dict.fromkeys(["Subtensor", "AdvancedSubtensor", "ExtractDiag"], 1),
    **dict.fromkeys(["DimShuffle", "Reshape", "SpecifyShape", "Split"], 1),
    **dict.fromkeys(["Alloc", "Repeat", "CumOp"], 1),
    **dict.fromkeys(["IncSubtensor", "AdvancedIncSubtensor"], 2),
}
# These may have more inputs than a NumPy function can take at once.
_JOINS = {"Add": operator.add, "Mul": operator.mul}
_UNCHANGED = {"ViewOp", "ScalarFromTensor", "TensorFromScalar"}


class Value(NamedTuple):
    """A variable's numbers at the point, and any stand-ins for them."""

    here: Any
    stand_in: np.ndarray | None = None

    @property
    def numbers(self) -> np.ndarray:
        given = self.here if self.stand_in is None else self.stand_in
        return np.array(given, object)


def trace(
    tape: Tape, outputs: Sequence[Variable], given: Mapping[Variable, Value]
) -> list[Value]:
    """Record ``outputs``, or raise NotImplementedError with the obstacle."""
    values, rules, work = dict(given), _rules(tape), 0

    def value(variable: Variable) -> Value:
        if isinstance(variable, Constant):
            return Value(variable.data)
        return values[variable]

    for node in toposort(outputs):
        op, inputs = node.op, [value(v) for v in node.inputs]
        if isinstance(op, RNGConsumerOp):
            raise NotImplementedError("a random draw")
        if isinstance(op, OpFromGraph):
            inner = dict(zip(op.inner_inputs, inputs, strict=True))
            found = trace(tape, op.inner_outputs, inner)
        elif isinstance(op, CheckAndRaise):
            found = [_checked(op, inputs, rules)]
        else:
            here = _perform(node, [each.here for each in inputs])
            found = [Value(array) for array in here]
            varies = any(each.stand_in is not None for each in inputs)
            if varies and _name(op) not in ("Shape", "Shape_i"):
                work += max(np.size(each.here) for each in (*inputs, *found))
                if work > _LARGEST:
                    raise NotImplementedError("arrays this large")
                made = _record(tape, node, inputs, here[0], rules)
                found = list(map(_paired, here, made))
        values.update(zip(node.outputs, found, strict=False))
    return [value(variable) for variable in outputs]


def _name(op: Any) -> str:
    return type(op).__name__


def _elementwise(op: Any) -> str:
    return _name(op.scalar_op) if isinstance(op, Elemwise) else ""


def _adds(op: Any) -> bool:
    name = _elementwise(op) or _name(getattr(op, "core_op", op))
    increments = not getattr(op, "set_instead_of_inc", True)
    return increments or name in ("Add", "Dot", "CumOp")


def _is(number: Any, constant: float) -> bool:
    return not isinstance(number, Number) and number == constant


def _single(n: Any) -> Any:
    if isinstance(n, np.ndarray):  # x[i] = y puts the array y itself into x
        n = n.item()
    # A product with zero no longer depends on anything.
    return n.offset if isinstance(n, Number) and not n.terms else n


def _paired(here: Any, made: Any) -> Value:
    made = np.array(made, object).reshape(np.shape(here))
    made.flat = numbers = [_single(n) for n in made.flat]
    varies = np.reshape([isinstance(n, Number) for n in numbers], made.shape)
    lost = np.isnan(here) & (varies == 0)  # zero times what is NaN only here
    if lost.any():
        here = np.where(lost, made, here).astype(float)
    return Value(here, made if varies.any() else None)


def _perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    if isinstance(node.op, KernelOp):  # as the kernels are compiled to expect
        inputs = [np.array(array, order="C") for array in inputs]
    if join := _JOINS.get(_elementwise(node.op)):
        total = functools.reduce(
            join, inputs[1:], np.array(inputs[0], node.out.type.dtype)
        )
        return [np.asarray(total)]
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, inputs, storage)
    return [cell[0] for cell in storage]


def _checked(op: Any, inputs: list[Value], rules: dict[str, Any]) -> Value:
    """Make a failed check a density of zero, as PyMC's samplers do."""
    value, *conditions = inputs
    fatal = not isinstance(op, CheckParameterValue)
    fatal = fatal or not op.can_be_replaced_by_ninf
    if fatal and not all(c.here for c in conditions if c.stand_in is None):
        raise op.exc_type(op.msg)
    if all(c.here and c.stand_in is None for c in conditions):
        return value
    otherwise = np.nan if fatal else -np.inf
    holds = rules["AND"](*(c.numbers.item() for c in conditions))
    made = [rules["Switch"](holds, x, otherwise) for x in value.numbers.flat]
    passed = all(c.here for c in conditions)
    return _paired(np.where(passed, value.here, otherwise), made)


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
    if _elementwise(op) == "Pow" and any(  # exp(y log x) fails where x < 0
        isinstance(n, Number) and y % 1 == 0
        for n, y in zip(numbers[1].flat, np.ravel(inputs[1].here), strict=True)
    ):
        raise NotImplementedError("a whole power that varies")
    if join := _JOINS.get(_elementwise(op)):
        return [functools.reduce(join, numbers)]
    if isinstance(op, Elemwise | CAReduce):
        name = _name(op.scalar_op)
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
    if _name(op.core_op if isinstance(op, Blockwise) else op) == "Dot":
        if np.size(here) * numbers[0].shape[-1] > _LARGEST:
            raise NotImplementedError("arrays this large")
        return [np.matmul(*numbers)]
    free = _REARRANGING.get(name, 0)
    if any(each.stand_in is not None for each in inputs[free:]):
        raise NotImplementedError(f"{name} by a parameter" if free else name)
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

    def at_most(a: Any, b: Any) -> Any:
        # Spare each observation PyMC's check that 0 <= p <= 1, where it must.
        if (tape.kind(b) == replay.EXPIT and _is(a, 0)) or (
            tape.kind(a) == replay.EXPIT and _is(b, 1)
        ):
            return 1.0
        return tape.apply(replay.AT_MOST, a, b)

    def choose(a: Any, b: Any, if_less: Any, if_not: Any) -> Any:
        otherwise = switch(at_most(b, a), if_not, np.nan)
        return switch(less(a, b), if_less, otherwise)

    less = step(replay.LESS)
    functions = "Exp Log Sqrt Log1p Expm1 Softplus Tanh Erf Erfc Erfcx"
    rules = {n: step(getattr(replay, n.upper())) for n in functions.split()}
    return rules | {
        "Sigmoid": step(replay.EXPIT),
        "GammaLn": step(replay.LGAMMA),
        "Reciprocal": step(replay.RECIPROCAL),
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
        "Sign": lambda a: less(0, a) - less(a, 0),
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
