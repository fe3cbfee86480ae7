"""Put a numba kernel into a PyTensor graph, as one step of it."""

import functools
import hashlib
import inspect
import itertools
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor import config
from pytensor.gradient import DisconnectedType, disconnected_type
from pytensor.graph import Apply, Op

from seabirds._tape import private, replay
from seabirds._tape.record import Tape
from seabirds._tape.replay import Steps


class KernelOp(Op):
    """An operation whose compiled graph calls its kernel directly."""

    __props__: tuple[str, ...] = ()

    #: The module that holds all the numba code that the kernel runs.
    source: ModuleType

    def kernel(self) -> Callable:
        """Give the function from inputs to outputs, for numba to compile."""
        raise NotImplementedError

    def outputs(self, *inputs: Any) -> list[Any]:
        """Give a new variable for each output."""
        raise NotImplementedError

    def record(self, tape: Tape, *inputs: np.ndarray) -> Any:
        """Put the first output on a tape. Inputs may hold its stand-ins."""
        raise NotImplementedError(type(self).__name__)

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, self.outputs(*inputs))

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        results = self.kernel()(*inputs)
        if len(output_storage) == 1:
            results = [results]
        for storage, result in zip(output_storage, results, strict=True):
            storage[0] = np.asarray(result)

    def cache_key(self) -> str:
        """Change with the code, so that nothing stale is ever reused."""
        kind = type(self)
        modules = inspect.getmodule(KernelOp), inspect.getmodule(kind)
        parts = [
            kind.__qualname__,
            [getattr(self, name) for name in self.__props__],
            [inspect.getsource(m) for m in (*modules, self.source) if m],
        ]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


class LikelihoodOp(KernelOp):
    """A kernel that gives a value and its gradients in one pass.

    The inputs are ``n_data`` arrays of data, then the parameters. The outputs
    are the value, then its gradient by each parameter.
    """

    n_data: int

    def record(self, tape: Tape, *inputs: np.ndarray) -> Any:
        """Make one step of it, which calls the kernel through C."""
        if any(array.dtype == object for array in inputs[: self.n_data]):
            raise NotImplementedError("data that depend on a parameter")
        data = [np.array(a, order="C") for a in inputs[: self.n_data]]
        parameters = inputs[self.n_data :]
        table = np.append(
            replay.addresses(*data),
            np.array([n for a in parameters for n in a.shape], np.uint64),
        )
        function = _in_c(
            self,
            tuple((array.dtype.name, array.ndim) for array in data),
            tuple(array.ndim for array in parameters),
        )
        tape.alive += [data, table]
        return tape.apply(
            replay.CALL,
            *(number for array in parameters for number in array.flat),
            call=(function.address, table.ctypes.data),
        )

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [
            [i >= self.n_data] * len(node.outputs)
            for i in range(len(node.inputs))
        ]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list:
        weight, *others = cotangents
        if not all(isinstance(c.type, DisconnectedType) for c in others):
            raise NotImplementedError("There is no second derivative.")
        if weight.ndim:  # a value given as a vector of one
            weight = weight[0]
        data = [disconnected_type() for _ in range(self.n_data)]
        return data + [weight * slope for slope in outputs[1:]]


def as_tensor(inputs: Any, steps: Steps) -> Any:
    """Give a tape's outputs as a differentiable function of its inputs."""
    outputs: Any = _Forward()(inputs, *map(pt.constant, steps))
    return outputs[0]


class _Forward(KernelOp):
    source = replay

    def kernel(self) -> Callable:
        return replay.forward

    def outputs(self, *inputs: Any) -> list[Any]:
        wanted = inputs[1 + Steps._fields.index("wanted")]
        return [pt.dvector(shape=wanted.type.shape), pt.dvector()]

    def record(self, tape: Tape, *inputs: Any) -> Any:
        return tape.include(Steps(*inputs[1:]), inputs[0])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, False]] + [[False, False]] * len(Steps._fields)

    def pullback(
        self,
        inputs: Sequence[Any],
        outputs: Sequence[Any],
        cotangents: Sequence[Any],
    ) -> list[Any]:
        gradient = _Backward()(
            inputs[0], outputs[1], cotangents[0], *inputs[1:]
        )
        return [gradient, *(DisconnectedType()() for _ in Steps._fields)]


class _Backward(KernelOp):
    source = replay

    def kernel(self) -> Callable:
        return replay.backward

    def outputs(self, *inputs: Any) -> list[Any]:
        return [inputs[0].type()]


private.register(KernelOp)

_IN_C = """
def call(table, x):
    at = carray(pointer(table), {length}, np.int64)
    {arrays}
    try:
        found = kernel({names})
    except Exception:
        return np.nan
    {copies}
    return found[0].flat[0]
"""


@functools.cache
def _in_c(op: LikelihoodOp, data: tuple, parameters: tuple) -> Any:
    """Wrap a kernel as a C function, for any sizes of its arrays.

    It finds the data and the shapes in a table, and the parameters end to end
    at ``x``, where it leaves their derivatives.
    """
    cells = (f"at[{i}]" for i in itertools.count())
    arrays: list[str] = []
    copies: list[str] = []
    for i, (dtype, ndim) in enumerate([*data, *((0, n) for n in parameters)]):
        where = next(cells) if dtype else "x"
        shape = "".join(f"{next(cells)}, " for _ in range(ndim))
        kind = f"np.{(dtype or 'float64').replace('bool', 'bool_')}"
        arrays.append(f"a{i} = carray(pointer({where}), ({shape}), {kind})")
        if not dtype:
            arrays.append(f"x += np.uint64(a{i}.nbytes)")
            copies.append(f"copy(found[{len(copies) + 1}], a{i})")
    source = _IN_C.format(
        length=next(cells)[3:-1],
        arrays="; ".join(arrays),
        names=", ".join(f"a{i}" for i in range(len(data + parameters))),
        copies="; ".join(copies),
    )
    names = {"np": np, "carray": numba.carray, "pointer": replay.pointer}
    names |= {"kernel": private.jitted(op.kernel()), "copy": _copy}
    key = hashlib.sha256((op.cache_key() + source).encode()).hexdigest()
    function = private.cacheable(source, "call", names, key)
    return numba.cfunc(replay.CALLED, cache=config.numba__cache)(function)


@numba.njit
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(target.size):
        target.flat[i] = source.flat[i]
