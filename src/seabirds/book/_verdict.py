"""The rule by which a result is reproduced, and the checks on its inputs."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks
from seabirds.errors import DataError

type Value = float | str | None

# In binary 0.8 - 0.1 exceeds 0.7. A limit gives way by this share of the
# values compared, so that a result on it counts as inside.
_ROUNDING = 1e-12

# With a standard error of this many margins, a true published value is missed
# more often than it is hit.
_TOO_WIDE = 1.5
_SIGNS = {"increase": 1, "positive": 1, "decline": -1, "negative": -1}

#: From the best to the worst. A claim takes the worst of its rows' verdicts.
RANKED = ("reproduced", "inconclusive", "not testable", "differs")


def value(given: object, quantity: str) -> Value:
    """Give words as they are, a number as a float, and None if missing."""
    return given if isinstance(given, str) else _number(given, quantity)


def spread(given: object, what: str) -> float | None:
    """Check a standard deviation or a tolerance; None if it is missing."""
    size = _number(given, what)
    return None if size is None else _checks.amount(size, what, least=0)


def interval(given: ArrayLike | None, what: str) -> tuple[float, float] | None:
    """Check an interval's limits; None if both are missing."""
    ends = [_number(end, what) for end in np.asarray(given).ravel()]
    match ends:
        case [None] | [None, None]:
            return None
        case [float(low), float(high)] if low <= high:
            if math.isfinite(low) or math.isfinite(high):
                return low, high
    raise DataError(
        f"{what} is {ends}; give a lower limit and then an upper one, at "
        "least one of them finite."
    )


def judge(
    quantity: str,
    published: Value,
    ours: Value,
    sd: float | None,
    limits: tuple[float, float] | None,
    tolerance: float | None,
    se: float | None,
) -> tuple[str, str]:
    """Give the verdict, and in words the limits that it was judged by."""
    if (
        published is None
        or ours is None
        or math.inf in _sizes(published, ours)
    ):
        raise DataError(f"{quantity}: both values must be finite.")
    if isinstance(published, str) and isinstance(ours, str):
        ruled = (sd, limits, tolerance) != (None, None, None)
        if ruled and pd.notna(pd.to_numeric(published, errors="coerce")):
            raise DataError(f"{quantity}: give {published!r} as a number.")
        if se is not None:
            raise DataError(f"{quantity}: words have no standard error.")
        return "reproduced" if published == ours else "differs", ""
    error = "" if se is None else f"Our standard error {se:.5g}. "
    if isinstance(published, str) and isinstance(ours, float) and error:
        return _sign(quantity, published, ours, se or 0.0), error.strip()
    if isinstance(published, str) or isinstance(ours, str):
        raise DataError(f"{quantity}: cannot compare words with a number.")
    if sd is not None:
        low, high, rule = published - sd, published + sd, ""
    elif limits is not None:
        low, high = limits
        rule = f"Printed interval {low:g} to {high:g}."
        if math.inf in (-low, high):
            side = "least" if high == math.inf else "most"
            rule = f"The paper says at {side} {min(limits, key=abs):g}."
    elif tolerance is not None:
        low, high = published - tolerance, published + tolerance
        rule = f"Tolerance ±{tolerance:.3g}."
    else:
        raise DataError(
            f"{quantity}: give an sd, an interval or a tolerance that is not "
            "missing."
        )
    slack = _ROUNDING * max(_sizes(published, ours))
    verdict = (
        "reproduced" if low - slack <= ours <= high + slack else "differs"
    )
    if se is not None:
        # A limit on one side has no margin: it is the value to be told from.
        one_sided = math.inf in (-low, high)
        margin = 0.0 if one_sided else (high - low) / 2
        target = min(low, high, key=abs) if one_sided else published
        near = abs(ours - target) <= 2 * se or (
            verdict == "reproduced" and not one_sided
        )
        if se > _TOO_WIDE * margin and near:
            verdict = "inconclusive"
    return verdict, f"{error}{rule}".strip()


def _sign(quantity: str, published: str, ours: float, se: float) -> str:
    """Judge a direction, which we see only two standard errors from zero."""
    seen = int(np.sign(ours)) if abs(ours) > 2 * se else 0
    _checks.one_of(
        published, [*_SIGNS, "not clear"], f"{quantity}: the direction"
    )
    if published == "not clear":
        return "differs" if seen else "reproduced"
    if not seen:
        return "inconclusive"
    return "reproduced" if seen == _SIGNS[published] else "differs"


def _sizes(*values: Value) -> list[float]:
    return [abs(v) for v in values if isinstance(v, float)]


def _number(given: object, what: str) -> float | None:
    number = _checks.number(given, what)
    if getattr(given, "dtype", None) == np.float32:
        # Read 0.7 as it prints, not as 0.699999988.
        number = float(str(np.float32(number)))
    return None if math.isnan(number) else number
