"""Checks on the plain arguments that many functions share."""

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


def whole(value: object, name: str, least: int = 1) -> int:
    """Accept one whole number, no smaller than ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise DataError(
            f"{name} is {value!r}; give a whole number, at least {least}."
        )
    return int(value)


def tail(prob: float) -> float:
    """Give the probability in each tail beyond a central interval."""
    prob = number(prob, "prob")
    if not 0 < prob < 1:
        raise DataError(f"prob is {prob}; it must lie between 0 and 1.")
    return (1 - prob) / 2
