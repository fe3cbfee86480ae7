"""The one rule for matching a Series, table or array to labels.

Input with labels is matched by them or refused, and never taken by position.
Input without labels is taken in order. `positions` is the rule:

1. Labels that equal the wanted ones, in the same order, stand as they are.
2. Otherwise each wanted label must be there once, with none to spare.
3. The 0, 1, 2... that pandas makes up name nothing, unless they are the
   wanted labels. The right number of them are taken in order.
4. A label may be written as a number or as text: 2001, 2001.0 or "2001".

`aligned` applies it to values, when the wanted labels are known. `order`,
`follow` and `together` apply it among inputs, of which any may lack labels.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seabirds._core._checks import numbers
from seabirds.errors import DataError

_DRAWS = ("chain", "draw", "sample")


def positions(
    given: pd.Index,
    labels: Iterable[Hashable],
    what: str,
    *,
    extra: bool = False,
) -> np.ndarray:
    """Find each wanted label among those given.

    ``extra`` allows labels to spare.
    """
    wanted = pd.Index(list(labels))
    if given.equals(wanted):
        return np.arange(len(given))
    require_unique(given, what)

    def faults(have: pd.Index, need: pd.Index) -> list[str]:
        spare = given[:0] if extra else given[~have.isin(need)]
        found = {"lacks": wanted[~need.isin(have)], "has": spare}
        return [f"{k} {_listed(v)}" for k, v in found.items() if len(v)]

    if not faults(given, wanted):
        return given.get_indexer(wanted)
    if are_row_numbers(given) and len(given) == len(wanted):
        return np.arange(len(given))
    have, need = (pd.Index(map(as_text, x)) for x in (given, wanted))
    require_unique(have, what)
    if found := faults(have, need):
        raise DataError(
            f"{what} must be labelled {_listed(wanted)}, but it "
            f"{' and '.join(found)}. To take its values in order, pass an "
            "array."
        )
    return have.get_indexer(need)


def aligned(
    values: Any,
    wanted: Iterable[Hashable],
    what: str,
    *,
    extra: bool = False,
    axis: int | None = None,
) -> Any:
    """Put labelled values in the order wanted, and leave all else as it is.

    Without ``axis`` a vector is expected, and whatever `as_series` takes
    comes back as a Series. With it, that axis of a Series, DataFrame or
    DataArray is put in order, and the type and the other axes are kept.
    """
    if axis is None or isinstance(values, Mapping):
        values = as_series(values)
    axes, at = axes_of(values), axis or 0
    if len(axes) <= at or (axis is None and len(axes) > 1):
        return values
    places = positions(axes[at], wanted, what, extra=extra)
    if is_data_array(values):
        return values.isel({values.dims[at]: places})
    return values.take(places, axis=at)


def are_row_numbers(labels: pd.Index) -> bool:
    """Say whether labels are only the 0, 1, 2... that pandas makes up."""
    return labels.equals(pd.RangeIndex(len(labels)))


def require_unique(labels: pd.Index, what: str, advice: str = "") -> None:
    """Refuse a label that is there twice."""
    if labels.has_duplicates:
        twice = labels[labels.duplicated()].tolist()[0]
        raise DataError(
            f"{what} has the label {twice!r} more than once. {advice}".strip()
        )


def as_text(label: Hashable) -> str:
    """Write a label, with no ".0" after a whole number."""
    return str(label).removesuffix(".0")


def is_data_array(values: Any) -> bool:
    """Recognise an xarray.DataArray, without the cost of importing xarray."""
    return hasattr(values, "get_index") and hasattr(values, "ndim")


def axes_of(values: Any) -> list[pd.Index]:
    """Give the labels along each axis; none for a plain array or a list."""
    if is_data_array(values):
        return [values.get_index(dim) for dim in values.dims]
    if isinstance(values, pd.Series | pd.DataFrame):
        return list(values.axes)
    return []


def as_pandas(values: Any) -> Any:
    """Turn a DataArray into a Series or DataFrame, and leave all else."""
    fits = is_data_array(values) and values.ndim <= 2
    return values.to_pandas() if fits else values


def as_series(values: Any) -> Any:
    """Make a Series of a mapping, a labelled vector or a one-column table.

    Anything else is handed back as it is.
    """
    if isinstance(values, Mapping):
        return pd.Series(dict(values))
    if axes_of(values) and values.shape[1:] in ((), (1,)):
        values = as_pandas(values)
        return values.iloc[:, 0] if values.ndim == 2 else values
    return values


def draws_first(values: Any) -> Any:
    """Move the dimensions of a DataArray that number draws to the front."""
    if not is_data_array(values):
        return values
    return values.transpose(*(d for d in _DRAWS if d in values.dims), ...)


def by_name(values: Any, what: str) -> dict[Any, Any]:
    """Give a mapping, a Series or a table's columns as a dictionary."""
    if is_data_array(values) and values.ndim == 1:
        values = values.to_series()
    if not hasattr(values, "items"):
        raise DataError(
            f"{what} must be given by name, as in a dict, not as a "
            f"{type(values).__name__}."
        )
    if isinstance(values, pd.Series | pd.DataFrame):
        require_unique(values.keys(), f"{what}: the table")
    return dict(values.items())


def order(given: pd.Index, other: pd.Index, what: str) -> np.ndarray:
    """Find another input's labels among those given.

    Row numbers on either side name nothing, and the values are taken in
    order, unless the two sides overlap as a shifted index would.
    """
    unnamed = are_row_numbers(given) or are_row_numbers(other)
    if unnamed and len(given) == len(other):
        shared = set(given) & set(other)
        if not shared:
            return np.arange(len(given))
        if len(shared) < len(given):
            raise DataError(
                f"{what} shares only {len(shared)} of its {len(given)} labels "
                "with what it must match. To take its values in order, pass "
                "an array."
            )
    return positions(given, other, what)


def follow(
    array: np.ndarray,
    given: Sequence[pd.Index],
    wanted: Sequence[pd.Index],
    what: str,
) -> np.ndarray:
    """Reorder the first axes of an array, labelled as given, as wanted.

    Axes are paired from the last, as in NumPy's broadcasting.
    """
    names = [index.name for index in wanted]
    for back in range(1, min(len(given), len(wanted)) + 1):
        name = given[-back].name
        if name is not None and name != names[-back] and name in names:
            raise DataError(
                f"{what} has the dimensions {[i.name for i in given]}, which "
                f"do not line up with {names}."
            )
        places = order(given[-back], wanted[-back], what)
        array = array.take(places, axis=len(given) - back)
    return array


def together(
    values: Mapping[Any, Any],
) -> tuple[dict[Any, np.ndarray], list[pd.Index]]:
    """Give arrays that broadcast together by label, and their axes' labels.

    The order is that of the first labelled array with the most axes.
    """
    cubes = {name: v for name, v in values.items() if is_data_array(v)}
    values = {name: as_series(v) for name, v in values.items()} | cubes
    widest: Any = max(cubes.values(), key=np.ndim, default=None)
    sizes = {} if widest is None else dict(widest.sizes)
    for name, cube in cubes.items():
        if not set(cube.dims) <= set(sizes):
            raise DataError(
                f"{name} has the dimensions {cube.dims}, and another value "
                f"{tuple(sizes)}. Rename them, or use xarray.broadcast."
            )
        if cube.ndim:
            lacking = {
                dim: widest.get_index(dim).to_numpy()
                for dim in sizes
                if dim not in cube.dims
            }
            values[name] = cube.expand_dims(lacking).transpose(*sizes)
    wanted = max(map(axes_of, values.values()), key=len, default=[])
    arrays = {}
    for name, value in values.items():
        given = axes_of(value)
        arrays[name] = follow(numbers(value, name), given, wanted, str(name))
        # Where the first has only row numbers, a later one's labels rule.
        for back, index in enumerate(reversed(given), 1):
            if are_row_numbers(wanted[-back]) and 0 not in set(index):
                wanted[-back] = index
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = {name: a.shape for name, a in arrays.items() if a.shape}
        raise DataError(
            "The arrays must be equally long, but their shapes do not match: "
            f"{shapes}."
        ) from None
    return arrays, wanted


def _listed(labels: pd.Index) -> str:
    shown = [repr(label) for label in labels.tolist()]
    if len(shown) > 8:
        shown[4:-2] = ["..."]
    return ", ".join(shown)
