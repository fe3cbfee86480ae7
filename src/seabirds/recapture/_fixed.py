"""Rates held at a value: which cells each entry of ``fixed`` names."""

import itertools
import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from seabirds.errors import DataError

_SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(rf"(\w+) *({'|'.join(_SIGNS)}) *['\"]?(.+?)['\"]?")


@dataclass(frozen=True)
class Rule:
    """One entry, such as ``"detection[north, age < 3]": 0``."""

    text: str
    rate: str
    parts: list[str]  # of a label, such as "north"
    conditions: list[tuple[str, ...]]  # such as ("age", "<", "3")
    value: float

    def cuts(self, variable: str) -> set[int]:
        """Give the ages at which a condition begins or ceases to hold."""
        ages = pd.Series(range(200))
        return {
            int(age) + 1
            for name, sign, limit in self.conditions
            if name == variable
            for age in np.flatnonzero(np.diff(self._holds(ages, sign, limit)))
        }

    def rows(self, parts: pd.DataFrame, values: pd.DataFrame) -> np.ndarray:
        """Mark the cells named, given their labels' parts and their values."""
        chosen = np.ones(len(values), bool)
        for name, sign, limit in self.conditions:
            if name not in values:
                raise DataError(
                    f"fixed names {self.text!r}, but {self.rate} cannot "
                    f"depend on {name!r} here."
                )
            chosen &= self._holds(values[name], sign, limit)
        readings = [
            found
            for wanted in {tuple(self.parts), (", ".join(self.parts),)}
            for columns in itertools.combinations(parts, len(wanted))
            if (found := (parts[list(columns)] == [*wanted]).all(axis=1)).any()
        ]
        if len(readings) > 1:
            raise DataError(
                f"fixed names {self.text!r}, which can be read in more than "
                "one way. Write a condition, such as 'state == A'."
            )
        if not readings or not (chosen & readings[0]).any():
            example = ", ".join(parts.iloc[0])
            raise DataError(
                f"fixed names {self.text!r}, but there is no such rate. Give "
                f"a label, such as '{self.rate}{example and f'[{example}]'}', "
                f"or a condition, such as '{self.rate}[age < 3]' or "
                f"'{self.rate}[time == 2020]'."
            )
        return chosen & readings[0].to_numpy()

    def _holds(self, values: pd.Series, sign: str, limit: str) -> np.ndarray:
        if values.dtype.kind not in "iuf":
            text = values.astype(str)
            levels = text.unique().tolist()
            if limit not in levels and values.dtype.kind != "M":
                raise DataError(
                    f"In {self.text!r}, {limit!r} must be one of "
                    f"{', '.join(levels)}."
                )
            if sign[0] in "<>" and len(set(map(len, levels))) > 1:
                raise DataError(
                    f"In {self.text!r}, the labels are text and have no "
                    "order. Name each one, with ==."
                )
            return np.asarray(_SIGNS[sign](text, limit))
        try:
            return np.asarray(_SIGNS[sign](values, float(limit)))
        except ValueError:
            raise DataError(
                f"In {self.text!r}, {limit!r} must be a number. Join "
                "conditions with commas."
            ) from None


def read(fixed: Mapping[str, float] | None, rates: list[str]) -> list[Rule]:
    """Parse the argument ``fixed``."""
    if not isinstance(fixed, Mapping | pd.Series | None):
        raise DataError("fixed takes a dict, such as {'detection': 1}.")
    rules = []
    for text, value in ({} if fixed is None else fixed).items():
        found = re.fullmatch(r"(\w+) *(?:\[(.*)\])?", str(text).strip())
        if not found or found[1] not in rates:
            raise DataError(
                f"fixed names {text!r}, but the rates are {', '.join(rates)}."
            )
        if not isinstance(value, Real) or not 0 <= float(value) <= 1:
            raise DataError(f"Fix {text} at one number, from 0 to 1.")
        pieces = [p.strip() for p in found[2].split(",")] if found[2] else []
        conditions = [_CONDITION.fullmatch(piece) for piece in pieces]
        parts = [p for p, c in zip(pieces, conditions, strict=True) if not c]
        groups = [c.groups() for c in conditions if c]
        rules.append(Rule(text, found[1], parts, groups, float(value)))
    return rules


def apply(
    rules: list[Rule], parts: pd.DataFrame, values: pd.DataFrame, width: int
) -> np.ndarray:
    """Give each cell's fixed value, or NaN where it is to be estimated."""
    fixed = np.full(len(values), np.nan)
    for rule in rules:
        rows = rule.rows(parts, values)
        if (abs(fixed[rows] - rule.value) > 0).any():
            raise DataError(f"fixed gives {rule.text} two different values.")
        fixed[rows] = rule.value
    taken = np.nansum(fixed.reshape(-1, width), axis=1).repeat(width)
    if (taken > 1 + 1e-12).any():
        raise DataError(f"The fixed values of {rules[0].rate} sum to over 1.")
    return np.where(np.isnan(fixed) & (taken > 1 - 1e-12), 0, fixed)
