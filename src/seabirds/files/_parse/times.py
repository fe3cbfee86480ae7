"""From years, seasons and dates to the first year of each season."""

import calendar
import contextlib
import datetime
import re

import numpy as np

from seabirds._core import _years
from seabirds.errors import DataError
from seabirds.files._parse import cells, headings
from seabirds.files._parse.source import quoted
from seabirds.files._parse.table import Table

_NAMES = (
    "jan ene gen,feb fev,mar mrt mrz,apr avr abr,may mai mei maj mag,jun juin "
    "giu,jul juil lug,aug aou ago,sep set,oct okt ott out,nov,dec dez dic des"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_NAMES.split(","), start=1)
    for name in names.split()
}
_CLOCK = re.compile(r"[T ,]+\d\d?:\d\d[\d:.,+-]* ?([AP]M|Z|UTC|GMT)?$", re.I)
_PART = r"(\d{1,4}(?:st|nd|rd|th)?|[^\W\d_]{3,10})"
_DATE = re.compile(rf"(?:{_PART}[-/., ]+)?{_PART}[-/., ]+{_PART}\.?")
_ORDERS = "dmy", "mdy", "ymd"


def is_time(cell: str) -> bool:
    """Say whether a cell is a year in full, a season or a date."""
    return 1800 < (cells.year_of(cell) or 0) < 2200 or bool(dates_in(cell))


def time_in(heading: str) -> str | None:
    """Give the year, season or date in a heading such as X2010."""
    if is_time(heading):
        return heading
    match = re.fullmatch(r"\D*(\d{4})(?:[-/–_.](\d{4}|\d\d))?\D*", heading)
    time = "/".join(filter(None, match.groups())) if match else ""
    return time if is_time(time) else None


def year_in(cell: str) -> int | None:
    """Read a cell that is known to hold a year or a season, and no date."""
    if isinstance(cell, cells.Stored):  # so its 2.001 is no year
        return cells.year_of(cell)
    year = _years.written(cell)
    return None if year is None or year > 9999 else year


def year_shown(cell: str) -> float:
    """Give the year that a year, a season or a date has in full, or NaN."""
    found = re.search(r"(19|20)\d\d", cell)
    return float(found[0]) if found else np.nan


def read(
    found: Table,
    when: int,
    season_start: int | None,
    date_order: str | None,
    longest_gap: int = 500,
) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's season, and a number that sorts it within the season."""
    if season_start is not None and season_start not in range(1, 13):
        raise DataError(
            f"season_start is a month from 1 to 12, not {season_start!r}."
        )
    if date_order not in (None, *_ORDERS):
        raise DataError(f"date_order is one of {_ORDERS}, not {date_order!r}.")
    at, written = cells.distinct(found.columns[when])
    found.refuse(
        (np.array(written, object) == "")[at], "the year or date is missing."
    )
    years = {cell: year_in(cell) for cell in written}
    dated = [cell for cell in written if years[cell] is None]
    dates = _dates(found, when, dated, date_order)
    parts = [dates.get(cell, (years[cell], 0, 0)) for cell in written]
    year, month, day = np.array(parts)[at].T
    bare = found.each(when, cells.is_number) & (month == 0)
    if when not in found.named(headings.SEASON):
        for i in found.named(headings.MONTH)[:1]:
            month[bare] = found.each(i, _month)[bare]

    start = season_start or 1
    used = np.unique(month[month > 0])
    pause = np.diff(used, append=used[:1] + 12)  # the last spans the New Year
    if season_start is None and len(used) > 1 and pause[-1] < max(2, *pause):
        months = ", ".join(calendar.month_abbr[n] for n in used)
        question = (
            f"there are records in {months}, so a season may run "
            "across the New Year. Give the month in which it starts, from 1 "
            "to 12, with season_start=."
        )
        found.refuse(day > 0, question)
        found.source.warn(f"{question} The years are taken as they stand.")
    found.refuse(
        bare & (month == 0) & (start > 1),
        "<cell> has no month, so season_start= cannot place it. Write a date, "
        "or a season such as 1990/91.",
        found.columns[when],
    )
    year = year - ((month > 0) & (month < start))
    _check_gaps(found, when, year, longest_gap)
    return year, np.where(month > 0, (month - start) % 12 * 32 + day, 0)


def _dates(
    found: Table, when: int, written: list[str], order: str | None
) -> dict[str, tuple[int, int, int]]:
    """Read dates in the one order of day, month and year that fits all."""

    def error(cause: str, cell: str) -> DataError:
        return found.error(cause, found.columns[when].index(cell))

    orders = [order] if order else list(_ORDERS)
    readings = {cell: dates_in(cell) for cell in written}
    for cell, dates in readings.items():
        if not dates:
            raise error(
                f"{quoted(cell)} is not a year such as 1990, a season such as "
                "1990/91 or a date such as 1990-06-14. Totals, notes and a "
                "spreadsheet's day numbers cannot go in this column.",
                cell,
            )
        if dates.keys().isdisjoint(orders):
            raise error(
                f"the date {quoted(cell)} does not fit the order "
                f"{orders[0]!r} of {'date_order=' if order else 'those above'}"
                ". Write every date alike.",
                cell,
            )
        orders = [o for o in orders if o in dates]
    for cell, dates in readings.items():
        # 14-Jun-15 has its day first, unless we are told otherwise.
        named = re.search(r"[^\W\d]", _CLOCK.sub("", cell))
        if len({dates[o] for o in orders}) > 1 and not named:
            ways = (
                f"date_order={o!r} for {dates[o]:%d %B %Y}" for o in orders
            )
            raise error(
                f"the date {quoted(cell)} is ambiguous: the day or the month "
                f"may come first. Pass {', or '.join(ways)}.",
                cell,
            )
    return {c: d[orders[0]].timetuple()[:3] for c, d in readings.items()}


def dates_in(cell: str) -> dict[str, datetime.date]:
    """Give the date that a cell means in each order that fits it."""
    cell = _CLOCK.sub("", cell[:60])
    match = (
        _DATE.fullmatch(cell)
        or re.fullmatch(r"(19\d\d|20\d\d)([01]\d)(\d\d)", cell)
        or re.fullmatch(r"(\d\d)(\d\d)(19\d\d|20\d\d)", cell)  # EURING
    )
    if not match:
        return {}
    parts = [re.sub(r"(?<=\d)\D+", "", p) for p in match.groups() if p]
    named = any(map(str.isalpha, parts))
    if len(parts) == 2:  # June 2015
        if not parts[0].isalpha() or len(parts[1]) != 4:
            return {}
        parts.insert(0, "1")
    found = {}
    for order in _ORDERS:
        day, month, year = (parts[order.index(part)] for part in "dmy")
        if len(day) > 2 or len(year) not in (2, 4):
            continue
        with contextlib.suppress(ValueError):
            full = _years.in_full(int(year)) if len(year) == 2 else int(year)
            found[order] = datetime.date(full, _month(month), int(day))
    if found and (named or len(parts[0]) == 4):  # the order is evident
        return dict.fromkeys(_ORDERS, next(iter(found.values()))) | found
    return found


def _month(cell: str) -> int:
    """Read a month's number or name, or give 0."""
    if cell.isdecimal():
        return int(cell) if len(cell) < 3 and int(cell) < 13 else 0
    name = cells.plain(cell)
    return _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)


def _check_gaps(
    found: Table, when: int, year: np.ndarray, longest: int
) -> None:
    """Refuse a mistyped year, and two-digit years that span a new century."""
    years = np.unique(year)
    low, high = years[:-1], years[1:]
    far = high - low > np.where(high < 100, 50, longest)
    early = (low < years[len(years) // 2]) & (high < 2100)
    found.refuse(
        np.isin(year, np.where(early, low, high)[far]),
        "<cell> is many years from the rest. Correct it, and write every year "
        "in full.",
        found.columns[when],
    )
