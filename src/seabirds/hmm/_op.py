"""The hidden-Markov likelihood as one step of a PyTensor graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import intrinsic, overload

from seabirds._tape.ops import LikelihoodOp
from seabirds.errors import DataError
from seabirds.hmm import _kernel
from seabirds.hmm._kernel import kernel
from seabirds.hmm._tree import Tree


def as_tensor(tree: Tree, first: Any, transition: Any, event: Any) -> Any:
    """Give the log-likelihood as a function of the three arrays."""
    steps = len(tree.histories.occasions) - 1
    model = []
    for name, values, length in (
        ("first", first, steps + 1),
        ("transition", transition, steps),
        ("event", event, steps),
    ):
        if isinstance(values, list | tuple):
            values = pt.stacklists(values)
        array = pt.as_tensor(values).astype("float64")
        if array.ndim == 2:
            array = pt.alloc(array, length, *array.shape)
        if array.ndim != 3 or array.type.shape[0] not in (None, length):
            raise DataError(
                f"{name} needs to be one matrix, or {length} of them along "
                f"its first axis, but its shape is {array.type.shape}."
            )
        model.append(pt.specify_shape(array, (length, tree.n_states, None)))
    tables = [pt.constant(table) for table in tree._arrays[:3]]
    node = _Likelihood(tree.n_states).make_node(*tables, *model)
    return pt.as_tensor(node.outputs[0])


class _Likelihood(LikelihoodOp):
    __props__ = ("n_states",)
    source, n_data = _kernel, 3

    def __init__(self, n_states: int) -> None:
        self.n_states = n_states

    def kernel(self) -> Callable:
        states = _kernel.placeholders(self.n_states)

        def likelihood(
            table: Any, birds: Any, reveals: Any, a: Any, b: Any, c: Any
        ) -> tuple:
            value, d_first, d_transition, d_event = kernel(
                (_plain(table), _plain(birds), _plain(reveals), states),
                _plain(a),
                _plain(b),
                _plain(c),
            )
            return np.array(value), d_first, d_transition, d_event

        return likelihood

    def outputs(self, *inputs: Any) -> list[Any]:
        return [pt.dscalar(), *(array.type() for array in inputs[3:])]


def _plain(array: np.ndarray) -> np.ndarray:
    """Give the one type of array for which the kernel is compiled.

    To numba a graph's constants are read-only arrays, and so another type.
    The kernel writes to none of its inputs, so they need not be copied.
    """
    return np.require(array, requirements=["C", "W"])


@overload(_plain)
def _plain_in_numba(array: Any) -> Callable:
    def plain(array: Any) -> Any:
        return _writable(array)  # type: ignore[call-arg]

    def copied(array: Any) -> Any:
        return array.copy()

    return plain if array.layout == "C" else copied


@intrinsic
def _writable(_: Any, array: Any) -> tuple:
    def same(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        context.nrt.incref(builder, array, args[0])
        return args[0]

    return array.copy(readonly=False)(array), same
