"""What a cell holds: nothing, a number, a year or the code of an event."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from seabirds._core import _years

MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "-", "--", "–", "—"]
)
BLANK, DOT = "-", "."  # in a history

PROSE = re.compile(r"[^\W\d] +[^\W\d]{2,} +[^\W\d]{2}")  # three words running

_SPACES = " \u00a0\u202f\u2009'’"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(?P<gap>[{other}{_SPACES}])\d{{3}}"
        rf"((?P=gap)\d{{3}})*|(?=[{mark}]\d))([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# 2.000 may be a count, and 15/16 a date, so neither shows that it is a year.
_EVIDENT_YEAR = re.compile(r"(?!\d[.,]000$)\d{1,4}([.,]0+)?|\d{4}[^.,\d].+")


class Stored(str):
    """A number that a workbook stores as one, so its meaning is certain."""


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def plain(heading: str) -> str:
    """Reduce a heading to lower case with no accents or punctuation."""
    letters = unicodedata.normalize("NFKD", heading.casefold())
    return "".join(filter(str.isalnum, letters))


def key(value: object) -> str:
    """Reduce a cell or a keyword's value so that 4, "4" and "4.0" match."""
    return re.sub(r"(?<=\d)[.,]0$", "", str(value).strip().casefold())


def distinct(column: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Number the different cells in order of appearance, and list them."""
    at, written = pd.factorize(np.array(column, dtype=object))
    return at, list(written)


def mostly(
    column: Sequence[str], test: Callable[[str], object], share: float = 0.5
) -> bool:
    sample = column[:: len(column) // 500 + 1]
    return sum(bool(test(cell)) for cell in sample) > share * len(sample)


def year_of(cell: str) -> int | None:
    """Read a cell that has the look of a year, or of a season in full."""
    return _years.written(cell) if _EVIDENT_YEAR.fullmatch(cell) else None


def number(cell: str, mark: str) -> float | None:
    """Read a number whose decimal mark is known, or give None."""
    if isinstance(cell, Stored):
        return float(cell)
    cell = cell.replace("−", "-")
    match = _NUMBER[mark].fullmatch(cell)
    if not match:
        return None
    if match["gap"]:
        cell = cell.replace(match["gap"], "")
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else None


def readings(cell: str) -> tuple[float, float]:
    """Read a cell with a decimal point, and with a decimal comma.

    A missing value is NaN, and a reading that does not fit is infinite.
    """
    if cell.isdecimal() and len(cell) < 20:  # most cells, and far quicker
        return float(cell), float(cell)
    unfit = math.nan if is_missing(cell) else math.inf
    point, comma = number(cell, "."), number(cell, ",")
    return unfit if point is None else point, unfit if comma is None else comma


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_word(cell: str) -> bool:
    """Say whether a cell holds something, and that is no number."""
    return not is_missing(cell) and not is_number(cell)


def is_figure(cell: str) -> bool:
    """Say whether a cell is a number, or looks like a mistyped one."""
    return bool(re.match(r"[-+−']?[.,]?\d", cell)) and not re.search(
        r"[^\W\d_]{3}", cell
    )


def code_in(cell: str) -> str:
    """Reduce a cell to its event code, if it holds one."""
    if is_missing(cell):
        return DOT if cell == DOT else BLANK
    if re.fullmatch(r"\d[.,]0+", cell):
        return cell[0]
    return {"true": "1", "false": "0"}.get(cell.lower(), cell)


def is_code(cell: str) -> bool:
    return len(code_in(cell)) == 1


def like_history(cell: str) -> bool:
    return bool(re.fullmatch(r"'?[01]{2,}|[0A-Z]*0[0A-Z]*|[0-3]{5,}", cell))
