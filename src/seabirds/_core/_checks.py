"""Checks on the plain arguments that many functions share."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pandas as pd

from seabirds.errors import DataError


def numbers(values: object, what: str) -> np.ndarray:
    """Convert to floats, with NaN for whatever is masked or missing."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("it has complex numbers")
        if array.dtype.kind in "mM":
            raise TypeError("it has dates or times")
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        if array.dtype == object:
            array = np.where(pd.isna(array), np.nan, array)
        return np.asarray(array, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{what} must hold real numbers, in rows of equal length: {error}"
        ) from error


def number(value: object, what: str) -> float:
    """Accept one real number; NaN if it is missing."""
    array = numbers(value, what)
    if array.size != 1:
        raise DataError(f"{what} must be one number, not {array.size}.")
    return array.item()


def finite(
    values: object,
    what: str,
    *,
    least: float = -np.inf,
    above: float = -np.inf,
    most: float = np.inf,
    below: float = np.inf,
) -> np.ndarray:
    """Accept finite numbers within any limits, and name the first outside."""
    array = numbers(values, what)
    inside = (array >= least) & (array > above)
    inside &= (array <= most) & (array < below)
    if inside.all():
        return array
    limits = {
        "at least": least,
        "above": above,
        "at most": most,
        "below": below,
    }
    wanted = [f"{k} {v:g}" for k, v in limits.items() if np.isfinite(v)]
    bad = array[~inside][0]
    raise DataError(
        f"{what} {'holds' if array.ndim else 'is'} {bad:.15g}"
        f"{', a missing value' if np.isnan(bad) else ''}; it must be "
        f"{' and '.join(wanted) if np.isfinite(bad) else 'finite'}."
    )


def amount(value: object, what: str, **limits: float) -> float:
    """Accept one finite number, within any limits as for `finite`."""
    return finite(number(value, what), what, **limits).item()


def one_of(value: object, options: Iterable[object], what: str) -> None:
    """Refuse a value that is not among the options, and list them."""
    if value not in (known := list(options)):
        raise DataError(
            f"{what} is {value!r}; choose from {', '.join(map(repr, known))}."
        )


def whole(value: object, name: str, least: int = 1) -> int:
    """Accept one whole number, no smaller than ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise DataError(
            f"{name} is {value!r}; give a whole number, at least {least}."
        )
    return int(value)


def tail(prob: float) -> float:
    """Give the probability in each tail beyond a central interval."""
    return (1 - amount(prob, "prob", above=0, below=1)) / 2
