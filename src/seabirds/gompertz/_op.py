"""The Kalman filter as one PyTensor operation with its own gradient."""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt

from seabirds._tape.ops import LikelihoodOp
from seabirds.gompertz import _kalman


def as_tensor(y: Any, drift: Any, scalars: Any) -> Any:
    """Give the log-likelihood as a function of ``drift`` and ``scalars``."""
    vectors = (
        pt.cast(pt.as_tensor(x, ndim=1), "float64")
        for x in (y, drift, scalars)
    )
    outputs: Any = _Likelihood()(*vectors)
    return outputs[0][0]


class _Likelihood(LikelihoodOp):
    source, n_data = _kalman, 1

    def kernel(self) -> Callable:
        return _kalman.value_and_gradient

    def outputs(self, *inputs: Any) -> list[Any]:
        return [pt.dvector(), inputs[1].type(), inputs[2].type()]
