"""What a cell holds: nothing, a number, a year or the code of an event."""

import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence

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


def first_repeat(keys: np.ndarray | Sequence[Hashable]) -> list[list[int]]:
    """Give the two places of the first key to come twice, if any does."""
    at = pd.Series(keys).factorize()[0]
    return [
        np.flatnonzero(at == key)[:2].tolist()
        for key in at[pd.Index(at).duplicated()][:1]
    ]


def mostly(
    column: Sequence[str], test: Callable[[str], object], share: float = 0.5
) -> bool:
    sample = column[:: len(column) // 500 + 1]
    return sum(bool(test(cell)) for cell in sample) > share * len(sample)


def year_of(cell: str) -> int | None:
    """Read a cell that has the look of a year, or of a season in full."""
    return _years.written(cell) if _EVIDENT_YEAR.fullmatch(cell) else None


def readings(cell: str) -> tuple[float, float]:
    """Read a cell with a decimal point, and with a decimal comma.

    A missing value is NaN, and a reading that does not fit is infinite.
    """
    if isinstance(cell, Stored) or cell.isdecimal():  # most cells, and quicker
        return float(cell), float(cell)
    if is_missing(cell):
        return math.nan, math.nan
    return _number(cell, "."), _number(cell, ",")


def _number(cell: str, mark: str) -> float:
    if match := _NUMBER[mark].fullmatch(cell.replace("−", "-")):
        return float(
            match[0].replace(match["gap"] or " ", "").replace(",", ".")
        )
    return math.inf


def is_number(cell: str) -> bool:
    return any(map(math.isfinite, readings(cell)))


def is_word(cell: str) -> bool:
    """Say whether a cell holds something, and that is no number."""
    return all(map(math.isinf, readings(cell)))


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
