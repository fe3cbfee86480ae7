"""The tape on which a process is recorded, and what it refuses."""

import math
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from seabirds._tape import record as tape
from seabirds.errors import DataError

NOT_A_FLOAT = (
    "A number that is being estimated cannot be stored in an array of floats "
    "or integers, such as np.zeros(3), nor passed to float() or math.exp(). "
    "Use a list or np.zeros(3, dtype=object), and np.exp."
)


class Number(tape.Number):
    """A stand-in for a number that is being estimated."""

    __slots__ = ()

    def __float__(self) -> NoReturn:
        raise DataError(NOT_A_FLOAT)

    def _unknown(self, *_: Any) -> NoReturn:
        raise DataError(
            "A process cannot compare, round or branch on a number that is "
            "being estimated: its steps must be the same for every draw. Use "
            "arithmetic, np.exp, np.log, np.sqrt and ipm.expit."
        )

    __int__ = __float__
    __bool__ = __round__ = __abs__ = __floor__ = __ceil__ = rint = _unknown
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _unknown


class Tape(tape.Tape):
    """A tape whose constants come from a user's process."""

    number = Number

    def plain(self, value: Any) -> float:
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value[()]
        if not isinstance(value, (float, int, Real, np.bool_)):
            raise DataError(
                "A process works on numbers and NumPy arrays, and takes model "
                f"variables only as arguments; it used a "
                f"{type(value).__name__}."
            )
        if not math.isfinite(value):
            raise DataError(
                f"The process used the value {value}. Fill in or skip "
                "missing values."
            )
        return float(value)
