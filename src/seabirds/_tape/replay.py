"""Run a tape forwards, then backwards by the chain rule.

One array, ``memory``, holds the inputs, the constants, each step's result,
and then each step's derivative by each of its arguments. Like steps that do
not depend on each other come in runs, which a processor predicts well.

All the numba code is in this file, since numba's cache watches no other.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

DOT, SPREAD, STEER, COST, SWITCH, LESS, AT_MOST, POWER, CALL = range(9)
EXPIT, EXP, LOG, DIVIDE, SQRT, LOG1P, EXPM1, SOFTPLUS = range(9, 17)
TANH, GAMMALN, ERF, ERFC, ERFCX, SIN, COS = range(17, 24)
LOG2, LOG10, FLOOR, RINT = range(24, 28)

#: Steps that have no slope.
FLAT = LESS, AT_MOST, FLOOR, RINT
#: Steps that can make NaN or infinity of ordinary numbers.
PARTIAL = {POWER, CALL, LOG, DIVIDE, SQRT, LOG1P, GAMMALN, LOG2, LOG10}

# Unsigned positions spare numba a test for negative ones at every look-up.
_1, _2, _3, _4 = (np.uint64(i) for i in range(1, 5))
_OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy"}
# numba's own type hints do not describe compiled code.
_carray: Any = numba.carray
_intrinsic: Any = intrinsic
_DOUBLES = types.CPointer(types.double)

#: A step of kind CALL: a function of the addresses of its data and arguments.
CALLED = types.double(types.uint64, types.uint64)


class Steps(NamedTuple):
    """A finished tape. Positions are those of ``memory``."""

    constants: np.ndarray
    runs: np.ndarray  # kind, steps, arguments each; a CALL's function and data
    parent: np.ndarray  # the position of each step's arguments
    chain: np.ndarray  # positions of an argument, a derivative and a result
    wanted: np.ndarray  # the position of each output


@_intrinsic
def pointer(context: Any, address: Any) -> Any:
    """Turn an address into a pointer, for ``numba.carray``."""

    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], ir.IntType(8).as_pointer())

    return types.voidptr(address), code


@_intrinsic
def _call(context: Any, function: Any, data: Any, x: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [given[1].type] * 2)
        called = builder.inttoptr(given[0], kind.as_pointer())
        return builder.call(called, given[1:])

    return types.double(*[types.uint64] * 3), code


@numba.njit(**_OPTIONS)
def _special(kind: int, a: float) -> tuple[float, float]:
    """Give one of the rarer functions of one number, and its derivative."""
    if kind == LOG1P:
        return np.log1p(a), 1.0 / (1.0 + a)
    if kind == EXPM1:
        return math.expm1(a), math.exp(a)
    if kind == SOFTPLUS:
        small = math.exp(-abs(a))
        value = math.log1p(small) + (a if a > 0 else 0.0)
        return value, (1.0 if a > 0 else small) / (1.0 + small)
    if kind == TANH:
        return math.tanh(a), 1.0 / math.cosh(a) ** 2
    if kind == GAMMALN:
        # The digamma function, by reflection, recurrence and its series.
        x, psi = a, 0.0
        if x < 0:
            x, psi = 1.0 - a, -math.pi / math.tan(math.pi * a)
        while x < 16:
            x, psi = x + 1.0, psi - 1.0 / x
        y = 1.0 / (x * x)
        tail = 1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132)))
        return math.lgamma(a), psi + math.log(x) - 0.5 / x - y * tail
    if kind == SIN:
        return np.sin(a), np.cos(a)
    if kind == COS:
        return np.cos(a), -np.sin(a)
    if kind == LOG2:
        return np.log2(a), 1.0 / (a * math.log(2))
    if kind == LOG10:
        return np.log10(a), 1.0 / (a * math.log(10))
    if kind in (FLOOR, RINT):
        return np.floor(a) if kind == FLOOR else np.rint(a), 0.0
    height = 2.0 / math.sqrt(math.pi)
    if kind == ERF:
        return math.erf(a), height * math.exp(-a * a)
    if kind == ERFC:
        return math.erfc(a), -height * math.exp(-a * a)
    if a < 25:  # ERFCX
        value = math.exp(a * a) * math.erfc(a)
        return value, 2.0 * a * value - height
    y = 0.5 / (a * a)
    rest = -y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y * (1 - 9 * y))))
    return height / (2.0 * a) * (1.0 + rest), height * rest


# No fastmath: even a fused multiply-add makes 0.1 * 10 - 1 more than zero.
@numba.njit(**_OPTIONS)
def forward(
    inputs: np.ndarray,
    constants: np.ndarray,
    runs: np.ndarray,
    parent: np.ndarray,
    chain: np.ndarray,
    wanted: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the ``wanted`` numbers, and the memory that `backward` needs."""
    size = np.int64(inputs.size + constants.size)
    for r in range(len(runs)):
        size += np.int64(runs[r, 1])
    value = np.empty(size + parent.size)
    slope = value[size:]
    for i in range(inputs.size):
        value[i] = inputs[i]
    for i in range(constants.size):
        value[inputs.size + i] = constants[i]

    at, e = np.uint64(inputs.size + constants.size), np.uint64(0)
    for r in range(len(runs)):
        kind, last, width = runs[r, 0], at + runs[r, 1], runs[r, 2]
        if kind == DOT and width == 2:  # the commonest step, without a loop
            while at < last:
                value[at] = value[parent[e]] * value[parent[e + _1]]
                at, e = at + _1, e + _2
        elif kind == DOT:  # a * b + c * d + ...; its derivatives are at hand
            while at < last:
                result, end = 0.0, e + width
                while e < end:
                    result += value[parent[e]] * value[parent[e + _1]]
                    e += _2
                value[at] = result
                at += _1
        while at < last:
            a = value[parent[e]]
            if kind == SPREAD:  # sqrt(n * p * (1 - q)), n kept positive
                p, q = value[parent[e + _1]], value[parent[e + _2]]
                root = math.sqrt(a * a + 1.0)
                n = 0.5 * (a + root)
                result = math.sqrt(n * p * (1.0 - q) + 1e-12)
                half = 0.5 * n / result
                slope[e] = half * p * (1.0 - q) / root
                slope[e + _1], slope[e + _2] = half * (1.0 - q), -half * p
            elif kind == EXPIT:
                result = 1.0 / (1.0 + math.exp(-a))
                slope[e] = result * (1.0 - result)
            elif kind == STEER:
                # The standard score of a normal with mean a and SD sd, at the
                # quantile u of its update by a hint of the given precision.
                sd, u = value[parent[e + _1]], value[parent[e + _2]]
                gap = value[parent[e + _3]] - a
                precision = value[parent[e + _4]]
                k = 1.0 / (1.0 + precision * sd * sd)
                root, pull = math.sqrt(k), k * sd * precision
                result = pull * gap + root * u
                by_k = k * (pull * gap + 0.5 * root * u)
                slope[e], slope[e + _2], slope[e + _3] = -pull, root, pull
                slope[e + _1] = precision * (k * gap - 2.0 * sd * by_k)
                slope[e + _4] = sd * (k * gap - sd * by_k)
            elif kind == COST:
                # What steering u to the score a adds to the log density.
                sd, u = value[parent[e + _1]], value[parent[e + _2]]
                precision = value[parent[e + _3]]
                k = 1.0 / (1.0 + precision * sd * sd)
                result = 0.5 * (u * u - a * a + math.log(k))
                slope[e], slope[e + _1] = -a, -k * precision * sd
                slope[e + _2], slope[e + _3] = u, -0.5 * k * sd * sd
            elif kind == EXP:
                result = slope[e] = math.exp(a)
            elif kind == LOG:
                result, slope[e] = np.log(a), 1.0 / a
            elif kind == DIVIDE:
                b = value[parent[e + _1]]
                result, slope[e] = a / b, 1.0 / b
                slope[e + _1] = -result * slope[e]
            elif kind == SQRT:
                result = np.sqrt(a)
                slope[e] = 0.5 / result
            elif kind == SWITCH:
                result = value[parent[e + (_1 if a else _2)]]
                slope[e], slope[e + _1], slope[e + _2] = 0.0, a != 0, a == 0
            elif kind == LESS:
                result = 1.0 if a < value[parent[e + _1]] else 0.0
            elif kind == AT_MOST:
                result = 1.0 if a <= value[parent[e + _1]] else 0.0
            elif kind == POWER:
                b = value[parent[e + _1]]
                result, slope[e] = a**b, b * a ** (b - 1.0) if b else 0.0
                slope[e + _1] = result * np.log(a) if a > 0 else 0.0
            elif kind == CALL:
                # The function overwrites its arguments by their derivatives.
                for i in range(np.int64(width)):
                    slope[e + np.uint64(i)] = value[parent[e + np.uint64(i)]]
                result = _call(runs[r, 3], runs[r, 4], slope[e:].ctypes.data)
            else:
                result, slope[e] = _special(kind, a)
            value[at] = result
            at, e = at + _1, e + width

    outputs = np.empty(wanted.size)
    for i in range(wanted.size):
        outputs[i] = value[wanted[i]]
    return outputs, value


@numba.njit(fastmath={"contract"}, **_OPTIONS)
def backward(
    inputs: np.ndarray,
    memory: np.ndarray,
    weights: np.ndarray,
    constants: np.ndarray,
    runs: np.ndarray,
    parent: np.ndarray,
    chain: np.ndarray,
    wanted: np.ndarray,
) -> np.ndarray:
    """Give the gradient, by the inputs, of a weighted sum of the outputs."""
    total = np.zeros(memory.size - parent.size)
    for i in range(wanted.size):
        total[wanted[i]] += weights[i]
    for i in range(len(chain)):
        slope, weight = memory[chain[i, 1]], total[chain[i, 2]]
        # Zero wins over infinity: a SWITCH may pass over a log of zero.
        if weight != 0 and slope != 0:
            total[chain[i, 0]] += slope * weight
    return total[: inputs.size]


@numba.njit(**_OPTIONS)
def rounding(memory: np.ndarray, steps: Steps) -> np.ndarray:
    """Bound the rounding error at each position (running error analysis)."""
    error = np.empty(memory.size - steps.parent.size)
    for i in range(error.size):
        error[i] = 2e-16 * abs(memory[i])
    for i in range(len(steps.chain) - 1, -1, -1):
        argument, slope, result = steps.chain[i]
        passed_on = abs(memory[slope]) * error[argument]
        if passed_on > 0:  # and so not NaN
            error[result] += passed_on
    return error


def addresses(*arrays: np.ndarray) -> np.ndarray:
    """List each array's address and shape, for a C function to find it by.

    The caller must keep the arrays alive for as long as the list is in use.
    """
    rows = [n for a in arrays for n in (a.ctypes.data, *a.shape)]
    return np.array(rows, np.uint64)


@numba.njit(**_OPTIONS)
def _unpack(address: Any, which: int) -> tuple:
    at = _carray(address, (2, 12), np.int64)[which]
    return (
        _carray(pointer(at[0]), at[1], np.float64),
        _carray(pointer(at[2]), (at[3], at[4]), np.uint64),
        _carray(pointer(at[5]), at[6], np.uint32),
        _carray(pointer(at[7]), (at[8], at[9]), np.uint32),
        _carray(pointer(at[10]), at[11], np.uint32),
    )


def _density(size: Any, x: Any, gradient: Any, logp: Any, data: Any) -> int:
    steps, inputs = _unpack(data, np.int64(0)), _carray(x, np.int64(size))
    outputs, memory = forward(inputs, *steps)
    logp[0] = outputs[0]
    outputs[0] = 1.0
    slopes = backward(inputs, memory, outputs, *steps)
    fault = 0 if math.isfinite(logp[0]) else 4
    for i in range(slopes.size):
        gradient[i] = slopes[i]
        if not math.isfinite(slopes[i]):
            fault = 3
    return fault


def _expand(size: Any, length: Any, x: Any, out: Any, data: Any) -> int:
    steps, inputs = _unpack(data, np.int64(1)), _carray(x, np.int64(size))
    outputs, _ = forward(inputs, *steps)
    for i in range(outputs.size):
        out[i] = outputs[i]
    return 0


@cache
def for_nutpie() -> tuple[Callable, Callable]:
    """Give C functions for a log density, and for the values to be stored.

    Both take the `addresses` of the two tapes. A positive return tells
    nutpie that the point has no finite density.
    """
    count, data = types.uint64, types.voidptr
    density = types.int64(count, _DOUBLES, _DOUBLES, _DOUBLES, data)
    expand = types.int64(count, count, _DOUBLES, _DOUBLES, data)
    return (
        numba.cfunc(density, **_OPTIONS)(_density),
        numba.cfunc(expand, **_OPTIONS)(_expand),
    )
