"""Write a matrix as the arrows of its life cycle."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _labels
from seabirds._core._matrices import Stack, check
from seabirds.errors import DataError


def from_transitions(
    stages: Sequence[str], transitions: Mapping[tuple[str, str], ArrayLike]
) -> pd.DataFrame | np.ndarray:
    """Build a projection matrix from the arrows of a life cycle graph.

    Parameters
    ----------
    stages
        Their names, in the order of the rows and columns.
    transitions
        ``{(from, to): rate}``. Any other entry is zero. Labelled rates, such
        as Series by year, are matched by label, in the order of the first.

    Returns
    -------
    DataFrame or ndarray
        One matrix with named stages or, if any rate is an array, a stack of
        shape ``(..., stage, stage)`` with the rates broadcast together.
        The stack and any selection of its matrices remember the stages'
        names; the result of arithmetic on it does not.

    Examples
    --------
    >>> from_transitions(["egg", "hen"], {("egg", "hen"): 0.2})
         egg  hen
    egg  0.0  0.0
    hen  0.2  0.0
    """
    names = list(stages)
    _labels.require_unique(pd.Index(names), "The list of stages")
    arrows = _labels.by_name(transitions, "The transitions")
    for arrow in arrows:
        is_pair = isinstance(arrow, tuple) and len(arrow) == 2
        if not (is_pair and set(arrow) <= set(names)):
            raise DataError(
                f"{arrow!r} is not a (from, to) pair of the stages {names}."
            )
    rates, _ = _labels.together(
        {f"The rate for {arrow}": rate for arrow, rate in arrows.items()}
    )
    shape = np.broadcast_shapes(*(rate.shape for rate in rates.values()))
    values = np.zeros((*shape, len(names), len(names)))
    for (source, target), rate in zip(arrows, rates.values(), strict=True):
        values[..., names.index(target), names.index(source)] = rate
    stack = values.view(Stack)
    stack.stages = pd.Index(names)
    matrix = stack if shape else pd.DataFrame(values, names, names)
    check(matrix)
    return matrix
