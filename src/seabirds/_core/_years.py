"""The one rule for reading a year from a label, an index or an argument.

A year is a whole number, as a number or as text. A season that spans New
Year, such as 1990/91, counts as the year in which it starts. Text beside a
year, as in "y1990", is passed over. A date counts as its calendar year, but
only where that cannot split or join seasons.

- `written` reads bare text, such as a file's cell.
- `year_of` reads one label that stands for a year and nothing more.
- `year_in` and `occasion_year` find the calendar year in a longer label.
- `whole_years` reads an index, and `listed` an argument, or refuses it.
- `times` reads labels as times, with the fraction of a date's year.
"""

import datetime
import re
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from seabirds.errors import DataError

_WHOLE = re.compile(r"(\d{1,18})(?:[.,]0+)?")
_THOUSANDS = re.compile(r"[12][., \u00a0\u202f'’]\d{3}")
_SEASON = re.compile(r"(\d{4}) ?[-/–—_] ?(\d{4}|\d\d?)|(\d\d)[-/–](\d\d)")
_CALENDAR = re.compile(r"(?<!\d)(1[89]|2[01])\d\d(?!\d)")
_PREFIX = re.compile(rf"(?![-<>≤≥~])\D+(?={_CALENDAR.pattern})")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")


def in_full(year: int) -> int:
    """Give two digits the latest century that is not still to come."""
    now = datetime.date.today().year
    return now - (now - year) % 100


def written(text: str) -> int | None:
    """Read bare text as a year: 1990, 1990.0, 1,990, 1990/91 or 90/91."""
    if _THOUSANDS.fullmatch(text):
        return int(text[0] + text[2:])
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1])
    if season := _SEASON.fullmatch(text):
        start, end = filter(None, season.groups())
        if (int(start) + 1) % 10 ** len(end) == int(end):
            return int(start) if len(start) == 4 else in_full(int(start))
    return None


def year_of(label: object) -> int | None:
    """Read a label that stands for a year, or give None.

    Any whole number will do, since years may be counted from 1. So will a
    season, a yearly Period, and a calendar year after a word, as in "X2018".
    """
    if isinstance(label, str):
        return written(label.strip().removeprefix(_prefix(label)))
    if isinstance(label, pd.Period):
        return label.year if label.freqstr[0] == "Y" else None
    if isinstance(label, Real) and not isinstance(label, bool):
        return int(float(label)) if float(label).is_integer() else None
    return None


def year_in(label: object) -> int | None:
    """Find a year in full, 1800 to 2199, in a label such as "May 2018"."""
    found = _CALENDAR.search(str(label))
    return int(found[0]) if found else None


def occasion_year(label: object) -> int | None:
    """Give the calendar year that can replace the label of an occasion.

    The label may add a month, as in 2018-06, but not a day or a letter.
    """
    bare = re.sub(r"(?<=\d{4})[-/_–](\d\d){1,2}$", "", str(label).strip())
    return year_in(label) if year_of(bare) else None


def whole_years(labels: Iterable[object], what: str) -> pd.Index:
    """Read every label as a year, or refuse. ``what`` names their owner."""
    index = labels if isinstance(labels, pd.Index) else pd.Index(list(labels))
    if index.dtype.kind in "iu" and not index.hasnans:
        return index.astype("int64")
    given = index.tolist()
    # "y1990" is a year among its like, but "before 1990" among years is not.
    years = [
        year_of(label) if _prefix(label) == _prefix(given[0]) else None
        for label in given
    ]
    if None not in years:
        return pd.Index(years, dtype="int64")
    dates = [_date(label) for label in given]
    days = np.array([date.toordinal() for date in dates if date])
    if len(days) < len(given):
        odd = given[dates.index(None) if any(dates) else years.index(None)]
        raise DataError(f"{what} must be indexed by whole years, not {odd!r}.")
    found = np.array([date.year for date in dates if date])
    elapsed = np.round(np.diff(np.sort(days)) / 365.25)
    if (np.diff(np.sort(found)) != elapsed).any():
        raise DataError(
            f"{what} has dates whose calendar years may not be their "
            "seasons. Index it by the year of each season."
        )
    return pd.Index(found, dtype="int64", name=index.name)


def listed(given: object, name: str) -> list[int]:
    """Read the argument ``name``: one year or several, kept in their order."""
    if hasattr(given, "__array__"):
        labels = list(np.atleast_1d(np.asarray(given)))
    elif isinstance(given, Iterable) and not isinstance(given, str):
        labels = list(given)
    else:
        labels = [given]
    if not labels:
        raise DataError(f"{name} is empty: give at least one year.")
    try:
        return whole_years(labels, name).tolist()
    except DataError:
        raise DataError(
            f"{name} must list whole years, such as range(1984, 2001), not "
            f"{given!r}."
        ) from None


def times(labels: Sequence[object]) -> np.ndarray:
    """Read labels as times in years, with NaN for one that holds none.

    A date keeps its fraction of the year. Labels such as "t1" and "t2" give
    their numbers, if they start as the first label does.
    """
    stem = re.escape(re.split(r"\d", str(labels[0]))[0])
    return np.array([_time(label, stem) for label in labels], float)


def _time(label: object, stem: str) -> float | None:
    if (year := year_of(label)) is not None:
        return year
    if isinstance(label, pd.Period):
        label = label.start_time
    # Text such as 2005-06 may be a season, so only a whole date counts.
    if str(label).count("-") > 1 and (date := _date(label)):
        return date.year + (date.month - 1) / 12 + (date.day - 1) / 365
    if isinstance(label, Real):
        return float(label)
    number = re.fullmatch(rf"{stem}(\d+(\.\d+)?)", str(label))
    return year_in(label) or (float(number[1]) if number else None)


def _prefix(label: object) -> str:
    """Give the word before a calendar year, such as the "y" of "y1990"."""
    found = isinstance(label, str) and _PREFIX.match(label.strip())
    return found[0] if found else ""


def _date(label: object) -> datetime.date | None:
    """Read a date, the last day of a Period, or text such as 2018-06-30."""
    if isinstance(label, pd.Period):
        return label.end_time
    if isinstance(label, np.datetime64) or (
        isinstance(label, str) and _ISO_DATE.fullmatch(label)
    ):
        label = pd.to_datetime(label, errors="coerce")
    known = label is not pd.NaT
    return label if isinstance(label, datetime.date) and known else None
