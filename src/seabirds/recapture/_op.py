"""The likelihood as one step of a PyTensor graph."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt

from seabirds._tape.ops import LikelihoodOp
from seabirds.errors import DataError
from seabirds.recapture import _design, _kernel
from seabirds.recapture._design import Rate
from seabirds.recapture._kernel import kernel
from seabirds.recapture._likelihood import Likelihood


def as_tensor(likelihood: Likelihood, given: dict[str, Any]) -> Any:
    """Give the log-likelihood as a function of the rates."""
    rates = [_vector(rate, given[rate.name]) for rate in likelihood.rates]
    rates += [pt.constant(np.zeros(0))] * (5 - len(rates))
    tables = pt.constant(likelihood.nodes), pt.constant(likelihood.weights)
    return _Recapture(likelihood.size).make_node(*tables, *rates).outputs[0]


def _vector(rate: Rate, given: Any) -> Any:
    given, size = _design.in_order(rate, given), len(rate.cells)
    parts = given if isinstance(given, list | tuple) else [given]
    if not any(hasattr(part, "owner") for part in parts):
        return pt.constant(_design.checked(rate, given))
    value = pt.as_tensor(given).astype("float64")
    if value.type.shape not in ((), (None,), (1,), (size,)):
        raise DataError(_design.wrong_length(rate))
    if value.type.shape == (None,):
        value = pt.specify_shape(value, size)
    free = np.isnan(rate.link.fixed)
    value = value * free.astype(float)
    return value if free.all() else value + np.nan_to_num(rate.link.fixed)


class _Recapture(LikelihoodOp):
    """Takes the tree, then five vectors of rates, of which some are empty."""

    __props__ = ("n_states",)
    source, n_data = _kernel, 2

    def __init__(self, n_states: int) -> None:
        self.n_states = n_states

    def kernel(self) -> Callable:
        states = tuple(range(self.n_states))

        def likelihood(
            nodes: Any, weights: Any, a: Any, b: Any, c: Any, d: Any, e: Any
        ) -> tuple:
            rates = np.concatenate((a, b, c, d, e, np.arange(2.0)))
            value, slope, _ = kernel(nodes, weights, rates, states)
            i = len(a)
            j = i + len(b)
            k = j + len(c)
            m = k + len(d)
            return (
                np.array(value),
                slope[:i].copy(),
                slope[i:j].copy(),
                slope[j:k].copy(),
                slope[k:m].copy(),
                slope[m:-2].copy(),
            )

        return likelihood

    def outputs(self, *inputs: Any) -> list[Any]:
        return [pt.dscalar(), *(rate.type() for rate in inputs[2:])]
