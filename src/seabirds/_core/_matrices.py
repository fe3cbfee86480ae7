"""Check a projection matrix, and carry its stages' names to the answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _labels
from seabirds._core._checks import finite, numbers
from seabirds._core._labels import are_row_numbers
from seabirds._core._warn import warn
from seabirds.errors import DataError


class Tagged(np.ndarray):
    """An array that carries a fact about itself, which arithmetic drops."""

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False
    ) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


class Stack(Tagged):
    """Matrices (..., stage, stage) that remember their stages' names."""

    stages: pd.Index | None = None

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        keys = key if isinstance(key, tuple) else (key,)
        # Choosing among the matrices leaves the stages as they were.
        if len(keys) <= self.ndim - 2 and all(
            k is not ... and np.ndim(k) < 2 for k in keys
        ):
            part.stages = self.stages
        return part


@dataclass(frozen=True, eq=False)
class Matrices:
    """Valid matrices of shape (..., stage, stage), and any labels.

    ``axes`` labels the stack's own axes. ``framed`` says that there is one
    matrix, given as a DataFrame, so that the answers are labelled too.
    """

    values: np.ndarray
    stages: pd.Index | None = None
    axes: tuple[pd.Index, ...] = ()
    framed: bool = False

    @property
    def named(self) -> bool:
        return self.stages is not None and not are_row_numbers(self.stages)

    @property
    def size(self) -> int:
        return self.values.shape[-1]

    @property
    def flat(self) -> np.ndarray:
        return self.values.reshape(-1, self.size, self.size)

    def label(self, answers: np.ndarray) -> Any:
        """Give answers for `flat` the stack's shape, or the stages' names."""
        shaped = answers.reshape(self.values.shape[:-2] + answers.shape[1:])
        if shaped.ndim == 0:
            return float(shaped)
        if not self.framed:
            return shaped
        if shaped.ndim == 1:
            return pd.Series(shaped, self.stages)
        return pd.DataFrame(shaped, self.stages, self.stages)

    def refuse(self, faulty: np.ndarray, problem: str) -> None:
        """Raise an error that points to the first faulty matrix, if any."""
        if not faulty.any():
            return
        place = np.argwhere(faulty.reshape(self.values.shape[:-2]))[0]
        where = f"Matrix {place.tolist()} of the stack"
        raise DataError(f"{where if place.size else 'The matrix'} {problem}")

    def match(self, other: ArrayLike, what: str) -> "Matrices":
        """Check a second matrix, and put its stages in the order of ours."""
        second = check(other, what)
        if second.size != self.size:
            raise DataError(
                f"{what} has {second.size} stages, not {self.size}."
            )
        values = _labels.follow(second.values, second.axes, self.axes, what)
        if self.stages is not None and second.stages is not None:
            order = _labels.order(second.stages, self.stages, what)
            values = values[..., order[:, None], order]
        return Matrices(values, self.stages)

    def vector(self, values: Any, what: str) -> np.ndarray:
        """Check one number a stage, (..., stage), and match them by name."""
        if _holds_labels(values):
            return _stacked([self.vector(v, what) for v in values], what)
        if isinstance(values, Mapping) and any(map(np.ndim, values.values())):
            columns, _ = _labels.together(values)
            rows = np.stack(np.broadcast_arrays(*columns.values()), axis=-1)
            values = pd.DataFrame(rows, columns=list(columns))
        elif isinstance(values, Mapping) or (
            self.size > 1 and not _labels.is_data_array(values)
        ):
            values = _labels.as_series(values)
        array, axes = finite(values, what, least=0), _labels.axes_of(values)
        if self.named:
            ours = set(np.asarray(self.stages))
            found = [i for i, index in enumerate(axes) if set(index) == ours]
            if found:
                array = np.moveaxis(array, found[-1], -1)
                axes.append(axes.pop(found[-1]))
        if array.shape[-1:] != (self.size,):
            raise DataError(
                f"{what} needs a number for each of the {self.size} stages, "
                f"but has shape {array.shape}."
            )
        if not axes:
            return array
        *stack, names = axes
        if self.stages is not None:
            array = array[..., _labels.order(names, self.stages, what)]
        if not self.named and self.size > 1 and 0 not in set(names):
            warn(
                f"{what} names its stages, but the matrix does not. They are "
                f"taken to be in the order {list(names)}. Name the matrix's "
                "stages, or pass an array."
            )
        return _labels.follow(array, stack, self.axes, what)


def check(matrix: Any, what: str = "The matrix") -> Matrices:
    """Accept square, finite, non-negative matrices, and nothing else."""
    if isinstance(matrix, list | tuple) and _holds_labels(matrix):
        if not all(isinstance(row, pd.Series) for row in matrix):
            return _listed(matrix, what)
        matrix = pd.DataFrame(list(matrix))
    values = numbers(matrix, what)
    shape = values.shape
    if len(shape) < 2 or shape[-1] != shape[-2] or shape[-1] == 0:
        raise DataError(
            f"{what} must be square, with a row and a column for each stage, "
            f"but has shape {shape}. A stack has shape (..., stage, stage)."
        )
    stages = matrix.stages if isinstance(matrix, Stack) else None
    if axes := _labels.axes_of(matrix):
        stages, values = _named(axes[-2], axes[-1], values, what)
    for faulty, fault in (
        (~np.isfinite(values), "finite"),
        (values < 0, "zero or more, never negative"),
    ):
        if faulty.any():
            *stack, row, column = place = np.argwhere(faulty)[0].tolist()
            entry = f"at row {row}, column {column}"
            if stages is not None:
                entry = f"from {stages[column]!r} to {stages[row]!r}"
            if stack:
                entry += f" of matrix {stack}"
            raise DataError(
                f"{what} has {values[tuple(place)]:g} {entry}: every entry "
                f"must be {fault}."
            )
    framed = isinstance(matrix, pd.DataFrame)
    return Matrices(values, stages, tuple(axes[:-2]), framed)


def _holds_labels(values: Any) -> bool:
    """Say whether this is a list with anything labelled, at any depth."""
    return isinstance(values, list | tuple) and any(
        isinstance(v, Mapping | Stack)
        or _labels.axes_of(v)
        or _holds_labels(v)
        for v in values
    )


def _listed(matrices: list | tuple, what: str) -> Matrices:
    """Stack matrices, with the stages in the order of the first named one."""
    each = (check(m, f"{what} [{i}]") for i, m in enumerate(matrices))
    first = max(each, key=lambda m: (m.named, m.stages is not None))
    values = [
        first.match(m, f"{what} [{i}]").values for i, m in enumerate(matrices)
    ]
    # The list is a new first axis, which has no labels.
    axes = (pd.RangeIndex(len(values)), *first.axes) if first.axes else ()
    return Matrices(_stacked(values, what), first.stages, axes)


def _stacked(arrays: list[np.ndarray], what: str) -> np.ndarray:
    if len(shapes := {array.shape for array in arrays}) > 1:
        raise DataError(f"{what} lists arrays of unlike shapes: {shapes}.")
    return np.array(arrays)


def _named(
    rows: pd.Index, columns: pd.Index, values: np.ndarray, what: str
) -> tuple[pd.Index, np.ndarray]:
    if str(rows.name).lower() == "from" or str(columns.name).lower() == "to":
        raise DataError(
            f"{what} has rows {rows.name!r} and columns {columns.name!r}, but "
            "columns must be 'from' and rows 'to'. Transpose it."
        )
    # A table read from a file often has names along one side only.
    if are_row_numbers(rows) and set(rows) != set(columns):
        rows = columns
    what += " needs the same stages in its rows and columns. One side"
    _labels.require_unique(rows, what)
    across = _labels.positions(columns, rows, what)
    return rows.set_names([None] * rows.nlevels), values[..., across]
