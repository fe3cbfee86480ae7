"""Read yearly counts or covariates from a file as people save them."""

import os
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from seabirds.errors import DataError
from seabirds.files._parse import cells, headings, layout, times
from seabirds.files._parse.source import Source, listed
from seabirds.files._parse.table import Column, Columns, Table, Where

_COUNT = headings.of(
    "n count counts number total pairs nests birds adults chicks burrows "
    "couples effectif paare anzahl parejas coppie paren aantal"
)
_KINDS = headings.SPECIES | headings.of(
    "unit units count_unit n_units unité unidad einheit"
)
_TEXT = (
    " Leave out a column of text with columns=, or name it with by= if it "
    "tells the series apart (long form)."
)


def read_series(
    path: str | os.PathLike,
    *,
    year: Column | None = None,
    columns: Columns | None = None,
    by: Columns | bool | None = None,
    where: Where | None = None,
    repeats: Literal["max", "mean"] | None = None,
    season_start: int | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int = 0,
) -> pd.DataFrame:
    """Read yearly counts or covariates (time series) from text or Excel.

    The file may have one row a year, one row a site and year (long form), or
    years across the top (wide form). Try the path alone: where a keyword is
    needed, the error says which. Columns go by heading, or by position from 0.

    Parameters
    ----------
    path
        The file: at most 200 MB, and 10 million values.
    year
        The column of years, seasons (1990/91) or dates.
    columns
        The columns to read. By default all the others, which must be numeric.
        With years across the top, the sites to read.
    by
        The column of sites, or several columns such as site and species. Each
        site gets a series. False says that the rows are all one series.
    where
        Keep only the rows with these values, such as
        ``{"Species": "Kittiwake", "Unit": ["AON", "pairs"]}``.
    repeats
        What to make of several counts in one season: their ``"max"`` or
        ``"mean"``. To add up parts of a colony, give each a series with
        ``by``, and sum those.
    season_start
        The month, from 1 to 12, in which a season starts. With 7, a date in
        January 1991 falls in the season 1990.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates such as 03/06/1990.
    decimal
        ``"."`` or ``","``.
    separator
        The character between cells. ``" "`` is any run of spaces or tabs.
    encoding
        Such as ``"cp1250"``.
    sheet
        The name of a worksheet.
    skip
        The number of lines to pass over at the top.

    Returns
    -------
    DataFrame
        A float column for each series, indexed by every ``year`` from the
        first to the last, with NaN where a value is missing. The season
        1990/91 is year 1990.

    Raises
    ------
    DataError
        If the file is damaged or ambiguous, naming the cause and the line.

    Warns
    -----
    UserWarning
        If the site, the unit or the species seems to change within a series.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "colony.csv")
    ...     _ = path.write_text("Season;Pairs\\n1992/93;1 250\\n1990/91;980,5")
    ...     read_series(path)["Pairs"].to_dict()
    {1990: 980.5, 1991: nan, 1992: 1250.0}
    """
    if repeats not in (None, "max", "mean"):
        raise DataError(f"repeats is 'max' or 'mean', not {repeats!r}.")
    source = Source(path, encoding, separator, sheet, skip)
    rows = source.rows(source.text())
    source.limit(sum(len(row) for _, row in rows[1:]), "values")
    if year is None and (wide := layout.across(source, rows)):
        found, keys, chosen = _stacked(wide.where(where), by, columns)
        key = 0
    else:
        found, above = layout.down(source, rows, year)
        found = found.where(where)
        key = _time_column(found) if year is None else found.find(year)
        layout.check_above(found, key, above)
        taken = [key, *map(found.find, where or ())]
        taken += found.named(headings.MONTH) if season_start else []
        keys, chosen = _choose(found, by, columns, taken)
    del rows

    years, _ = times.read(found, key, season_start, date_order)
    site, names = _series(found, keys)
    index = pd.RangeIndex(years.min(), years.max() + 1, name="year")
    source.limit(len(index) * len(names) * len(chosen), "values")
    slot = (years - index[0]) * len(names) + site
    if repeats is None:
        _once_a_season(found, slot, years, [key, *keys])
    values = pd.DataFrame(found.numbers(chosen, decimal, _TEXT).T, slot)
    _warn_of_changes(found, site, by, chosen)
    if repeats is not None:
        values = values.groupby(level=0).agg(repeats)
    full = values.reindex(range(len(index) * len(names))).to_numpy()

    labels = [found.label(i) for i in chosen]
    if not any(found.names) and len(chosen) == 1:
        labels = ["count"]
    if keys:
        several = [f"{name}, {label}" for name in names for label in labels]
        labels = names if len(chosen) == 1 else several
    source.check_labels(labels)
    return pd.DataFrame(full.reshape(len(index), -1), index, labels)


def _stacked(
    found: Table, by: Columns | None, columns: Columns | None
) -> tuple[Table, list[int], list[int]]:
    """Turn years across the top into long form: year, site and count."""
    dated = {
        i: t for i, n in enumerate(found.names) if (t := times.time_in(n))
    }
    rest = [i for i in found.filled() if i not in dated]
    if by is None:
        keys = _sites(found)
        if len(keys) != 1:
            keys = [i for i in rest if found.is_text(i)] or rest
            varied = [i for i in keys if len(set(found.columns[i])) > 1]
            keys = varied or keys[:1]
        if len(keys) > 1 or (not keys and len(found.lines) > 1):
            raise found.error(
                "the years run across the top. Name the column that tells the "
                f"rows apart with by=. The headings are {found.names[:12]}."
            )
    else:
        keys = [] if by is False else found.find_all(by)
    span = range(min(dated), max(dated))
    strays = [  # a mistyped year must not cost a count
        found.heading(i)
        for i in rest
        if i not in keys
        and (i in span or re.search(r"\d", found.names[i]))
        and not found.is_text(i)
    ]
    if strays:
        found.source.warn(
            f"columns not headed by a year are left out: {listed(strays)}."
        )
    site, names = _series(found, keys)
    if columns is not None:
        listing = Table(found.source, names, [], [])
        rows = np.flatnonzero(np.isin(site, listing.find_all(columns)))
        found, site = found.select(rows), site[rows]
    size = len(found.lines)
    others = found.named(_KINDS)
    long: list[Sequence[str]] = [
        [time for time in dated.values() for _ in range(size)],
        [names[n] for n in site.tolist()] * len(dated),
        [cell for i in dated for cell in found.columns[i]],
    ]
    long += [list(found.columns[i]) * len(dated) for i in others]
    titles = ["year", "site", "count", *map(found.label, others)]
    lines = found.lines * len(dated)
    return Table(found.source, titles, long, lines), [1], [2]


def _time_column(found: Table) -> int:
    """Find the years by their heading, or by their look, or else dates."""
    headed = found.named(headings.YEAR)
    readings = {tuple(map(cells.year_of, found.columns[i])) for i in headed}
    if len(readings) == 1:  # a year and a season may agree
        return _unrivalled(found, headed[0])
    likely = _like_years(found, headed or range(len(found.columns)))
    if len(likely) == 1 and (headed or _unlike_counts(found, likely[0])):
        return _unrivalled(found, likely[0])
    dated = [
        i
        for i, column in enumerate(found.columns)
        if cells.mostly(column, times.dates_in)
    ]
    if len(dated) == 1 and len(headed) < 2:
        return dated[0]
    raise found.error(
        "cannot tell which column holds the years. Columns that could be "
        f"years or counts: {found.listing(likely) or 'none'}. Write years in "
        "full, down one column or across the top, and name the column with "
        "year=."
    )


def _like_years(found: Table, columns: Sequence[int]) -> list[int]:
    """Pick the columns in which most cells are the size of a year."""
    spans = {
        i: max(years) - min(years)
        for i in columns
        if 2 * len(years := _years_in(found.columns[i])) >= len(found.lines)
    }
    # Counts can look like years, but are further apart.
    return [i for i in spans if spans[i] < 2 * len(found.lines)] or list(spans)


def _years_in(column: Sequence[str]) -> list[int]:
    return [y for y in map(cells.year_of, column) if y and 1500 <= y <= 2200]


def _unrivalled(found: Table, key: int) -> int:
    """Give back the column of years, after querying any other like it."""
    # A calendar year and a season's first year differ by one at most.
    years = [cells.year_of(c) or 0 for c in found.columns[key][:5000]]
    for i, column in enumerate(found.columns):
        if i == key or not times.is_time(next(filter(None, column), "")):
            continue
        gaps = {
            abs(other - year)
            for year, cell in zip(years, column, strict=False)
            if (other := cells.year_of(cell))
        }
        if max(gaps, default=0) != 1:
            continue
        question = (
            f"columns {found.heading(key)} and {found.heading(i)} "
            "both look like years, and they differ. Choose with year=."
        )
        if _words(found.names[i]) & headings.YEAR:
            raise found.error(question)
        if len(years) > 3:
            found.source.warn(f"{question} The first is used.")
    return key


def _unlike_counts(found: Table, i: int) -> bool:
    """Look for more evidence of years than their size, which counts share."""
    if _years_in(list(filter(cells.is_word, found.columns[i]))):
        return True  # seasons
    words = _words(found.names[i])
    years = list(dict.fromkeys(_years_in(found.columns[i])))
    close = max(years) - min(years) < 2 * len(years)
    if close and len(years) >= 5:
        return True
    if words & _COUNT:
        return bool(words & headings.YEAR) and close
    ordered = sorted(years) in (years, years[::-1])
    recent = min(years) >= 1900 and max(years) <= 2050
    return bool(words & headings.YEAR) or (recent and (close or ordered))


def _words(heading: str) -> set[str]:
    return set(map(cells.plain, re.findall(r"[^\W\d_]+", heading)))


def _choose(
    found: Table,
    by: Columns | None,
    columns: Columns | None,
    taken: list[int],
) -> tuple[list[int], list[int]]:
    """Give the columns that name the series, and the columns of values."""
    keys = [] if by is None or by is False else found.find_all(by)
    chosen = [i for i in found.filled() if i not in taken + keys]
    if columns is not None:
        chosen = list(dict.fromkeys(found.find_all(columns)))
    if keys and columns is None and len(chosen) > 1:
        chosen = [i for i in chosen if not found.is_text(i)]
        if len(chosen) != 1:
            raise found.source.error(
                "name the column of counts with columns=. It may be one of "
                f"{found.listing(chosen)}."
            )
    if not chosen:
        raise found.source.error(
            "found years but no column of values. If there is one, name the "
            "mark between cells with separator=."
        )
    return keys, chosen


def _sites(found: Table) -> list[int]:
    """Find columns headed like ``Site`` or ``colony_name`` that vary."""
    return [
        i
        for i, name in enumerate(found.names)
        if re.sub("(name|id|code|no|nr|num|number)$", "", cells.plain(name))
        in headings.SITE
        and len(set(found.columns[i])) > 1
    ]


def _series(found: Table, keys: list[int]) -> tuple[np.ndarray, list[str]]:
    """Give the number of each row's series, and the names of the series."""
    if not keys:
        return np.zeros(len(found.lines), int), ["count"]
    for i in keys:
        found.labels(i, "site")
    parts = zip(*(found.columns[i] for i in keys), strict=True)
    at, names = cells.distinct(list(map(", ".join, parts)))
    return at, list(map(str, names))


def _once_a_season(
    found: Table, slot: np.ndarray, years: np.ndarray, used: list[int]
) -> None:
    """Ask about a second count of one series in one season."""
    for first, row in cells.first_repeat(slot):
        differ = found.listing(
            i
            for i, column in enumerate(found.columns)
            if i not in used and column[first] != column[row]
        )
        raise found.error(
            f"the year {years[row]} appears twice in one series, first on "
            f"line {found.lines[first]}. The two rows differ in "
            f"{differ or 'no other column'}. If they are of different things "
            "(long form), tell them apart with by= and name the counts with "
            "columns=, or choose rows with where=. Only if they count the "
            "same birds again, combine them with repeats=.",
            row,
        )


def _warn_of_changes(
    found: Table, site: np.ndarray, by: Columns | None, chosen: list[int]
) -> None:
    """Say so if a series mixes sites, species, or birds and nests."""
    doubted = [i for i in found.named(_KINDS) if i not in chosen]
    for i in _sites(found) if by is not False else ():
        # A column headed "colony" may hold the colony's counts.
        few = 2 * len(set(found.columns[i])) <= len(found.lines)
        if chosen != [i] and (few or found.is_text(i)):
            doubted.append(i)
    for i in doubted:
        found.warn_if_pooled(i, site, "tell them apart with by= (long form)")
