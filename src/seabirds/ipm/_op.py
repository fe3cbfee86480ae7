"""The two kernels as PyTensor operations, which numba calls directly."""

from collections.abc import Callable, Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply

from seabirds._tape import replay
from seabirds._tape.ops import KernelOp
from seabirds._tape.record import Tape
from seabirds._tape.replay import Steps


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
