"""Find the header and the body among a file's rows, and make a table of them.

`across` and `down` are for rows with years: counts, or sightings. `histories`
is for a row to each bird. All end in `build`.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from seabirds.files._parse import cells, headings, times
from seabirds.files._parse.source import Row, Source, length, quoted
from seabirds.files._parse.table import Column, Table

_UNEVEN = (
    "Look for a cell left out, a note among the data, or a number that holds "
    "the separator."
)
_ROUGHLY = headings.of("circa about approx around pre before vers vor")
_ROUGH_YEAR = re.compile(
    r"\W*(?P<word>[^\W\d]*)\W*(1[5-9]|2[01])\d\d([-/–]\d\d?)?s?\W*"
)


def across(source: Source, rows: list[Row]) -> Table | None:
    """Give the table if its years run across the top, or else None."""
    for top, (_, row) in enumerate(rows[: min(20, len(rows) - 1)]):
        dated = [time for time in map(times.time_in, row) if time]
        if len(dated) > 1 and len(dated) >= sum(map(cells.is_figure, row)):
            body = rows[top + 1 :]
            break
    else:
        return None
    # Counts can look like years, so look for years down a column as well.
    below = [
        i
        for i in range(min(len(row), 50))
        if cells.mostly(
            [r[i] for _, r in body[:200] if i < len(r)], times.is_time
        )
    ]
    near = [c for _, r in [*rows[:top], *body[:5]] for c in r[:50]]
    words = set(map(cells.plain, near + [row[i] for i in below]))
    years = [cells.year_of(time) or 0 for time in dated]
    if below and (
        0 in below
        or words & headings.YEAR
        or len(years) < 3
        or sorted(set(years)) not in (years, years[::-1])
    ):
        return None
    return build(source, rows[top], body, _UNEVEN)


def down(
    source: Source, rows: list[Row], year: Column | None
) -> tuple[Table, list[Row]]:
    """Give the table whose years run down a column, and the rows above it.

    Those are for `check_above`, and there are none if `year` is a heading.
    """
    header, body = _split(rows, year)
    width = max(usual_width(rows), len(header[1]) if header else 0)
    if source.separator == " " and body:
        width = max(len(row) for _, row in body)
    source.limit(width * len(body), "cells")
    body = [  # a year alone on its line has no values
        (n, row + ("",) * (width - 1))
        if len(row) == 1 and cells.year_of(row[0])
        else (n, row)
        for n, row in body
    ]
    above = [] if isinstance(year, str) else rows[: len(rows) - len(body)]
    return build(source, header, body, _UNEVEN), above


def _split(
    rows: list[Row], year: Column | None
) -> tuple[Row | None, list[Row]]:
    """Separate the header, if any, from the titles above and data below."""
    width = usual_width(rows)
    wanted = year.casefold() if isinstance(year, str) else None
    named, start = None, None
    for i, (_, row) in enumerate(rows):
        filled = [cell for cell in row if cell]
        if cells.is_figure(filled[0]):
            start = i if start is None else start
            break
        words = set(map(cells.plain, filled))
        headed = named is not None and len(rows[named][1]) == width
        if (headed or start is not None) and _is_dated(row):
            # Among the data, AN or AR is a site or an observer, not "year".
            words = {word for word in words if len(word) > 3}
        if len(filled) > 1 and (
            any(cell.casefold() == wanted for cell in filled)
            or words & headings.YEAR
            or (words & headings.DATE and not _has_figures(row))
        ):
            named = i
        elif len(row) == width and _has_figures(row):
            start = i if start is None else start
            if headed or i > start + 200:
                break
    if named is not None:
        return rows[named], rows[named + 1 :]
    if start is None:
        return None, []
    # A row of words just above the first year is the real header.
    if start < i and cells.is_figure(rows[i][1][0]):
        start = start if _has_figures(rows[i - 1][1]) else i
    # One cell is a title, unless it heads values beside unheaded years.
    row = rows[start - 1][1]
    alone = sum(map(bool, row)) == 1 and (row[0] or len(row) != width)
    headless = not start or alone or _is_sentence(row, width)
    return None if headless else rows[start - 1], rows[start:]


def _has_figures(row: tuple[str, ...]) -> bool:
    return any(map(cells.is_figure, row)) or _is_dated(row)


def _is_dated(row: tuple[str, ...]) -> bool:
    return any(map(times.is_time, row))


def check_above(found: Table, key: int, above: list[Row]) -> None:
    """Refuse a row such as ``c.1989,NA`` as a header or a title."""
    line, row = above[-1] if above else (0, ())
    if key >= len(row) or headings.YEAR & set(map(cells.plain, row)):
        return
    rest = [cell for i, cell in enumerate(row) if cell and i != key]
    headed = any(
        len(earlier) == len(found.names) and all(earlier)
        for _, earlier in above[-2:-1]
    )
    gaps = bool(rest) and all(map(cells.is_missing, rest))
    rough = _ROUGH_YEAR.fullmatch(row[key])
    if rough and not rest and not headed:  # it may be a title: Census 2020
        word = cells.plain(rough["word"])
        doubtful = len(word) < 3 or word in _ROUGHLY
    else:
        doubtful = bool(rough) or (gaps and headed)
    if doubtful:
        raise found.source.error(
            f"{quoted(row[key])} is not a year, but its row looks like data. "
            "Correct or delete it. If it is a heading, give it as year=; if "
            f"a title, pass skip={line}.",
            line,
        )


def histories(source: Source, rows: list[Row], header: bool | None) -> Table:
    """Separate titles and any header from the histories."""
    width = usual_width(rows)
    start = next(
        (i for i, (_, row) in enumerate(rows) if _is_data(row, width)),
        len(rows),
    )
    top = ["".join(row) for _, row in rows[start : start + 2]]
    if len(top) == 2 and top[0].isalpha() and top[1].isdecimal():
        start += 1  # headings of one letter each
    while start > 1 and rows[start - 1][1] == rows[start - 2][1]:
        start -= 1  # a header does not repeat, but the history 0,1,2 can
    start = max(start, bool(header))
    row = rows[start - 1][1]
    title = (
        source.separator == " " and len(row) not in (width, width - 1)
    ) or (
        sum(map(bool, row)) == 1 < width
        and cells.plain("".join(row)) not in {"0", *headings.HISTORY}
    )
    headed = start and not title if header is None else header
    above = (
        rows[start - 1] if headed and not _is_sentence(row, width) else None
    )
    body = rows[0 if header is False else start :]
    source.limit(len(body), "histories")
    for line, row in body[:1] + body[-3:]:
        if any(cells.plain(cell) in headings.TOTAL for cell in row):
            raise source.error(
                "this row of totals is not a bird. Delete it.", line
            )
    ragged = "The histories are ragged: all must be of one length."
    return build(source, above, body, ragged)


def _is_header(filled: Sequence[str]) -> bool:
    """Spot headings of occasions that could pass for events."""
    words = set(map(cells.plain, filled))
    years = [year for year in map(cells.year_of, filled) if year is not None]
    dated = {year for year in years if 1800 < year < 2200}
    figures = [cell for cell in filled if re.search(r"\d", cell)]
    short = sum(bool(re.fullmatch(r"\d\d([-/]\d\d)?", c)) for c in filled)
    letters = len({cell for cell in filled if cell.isalpha()}) == len(filled)
    steps = np.diff(years)
    rising = len(years) > 1 and (steps > 0).all() and (steps < 10).all()
    counting = len(years) > 2 and (steps == 1).all()
    return bool(
        words & headings.HISTORY
        # Years in any order, and no other number.
        or 2 < len(dated) == sum(map(cells.is_figure, filled))
        or (rising and years[0] in dated)
        # 1,2,3 or ring,1,3
        or (
            rising
            and years[0] == 1
            and (counting or words & headings.FAMILIAR)
        )
        # ring,98,99,01 or ring,a,b,c
        or ((short > 2 or letters) and words & headings.IDENTITY)
        # pandas numbers its columns 0,1,2,3
        or (
            figures == [str(n) for n in range(len(figures))]
            and (len(figures) > 2 or filled == ["0"])
        )
    )


def _is_data(row: Sequence[str], width: int) -> bool:
    """Tell a row of histories from a title or a header."""
    filled = [cell for cell in row if cell]
    if _is_header(filled):
        return False
    codes = [c for c in filled if cells.is_code(c)]
    coded = len(codes) > 1 or any(map(str.isdigit, codes))
    if coded and 2 * len(codes) >= len(filled) > 1:
        return True
    if len(row) != width and not cells.is_figure(filled[0]):
        return False
    # A history has no lower-case word, and is not numbered like V10 or Y2001.
    if (
        (
            len(filled) > 2
            and len({re.sub(r"\d+", "#", c) for c in filled[-2:]}) == 1
        )
        and filled[-1][0].isalpha()
        and filled[-1][-1].isdigit()
    ):
        return False
    return any(
        re.fullmatch(r"'?\d[\w.+ -]*", cell)
        and not re.search("[a-z]{3}", cell)
        or re.fullmatch(r"[A-Za-z]*0[0A-Za-z]*", cell)
        or (
            re.fullmatch("[A-Z]{2,}", cell)
            and 2 * len(set(cell)) <= len(cell) + 1
        )
        for cell in filled
    )


def build(
    source: Source, header: Row | None, body: list[Row], uneven: str
) -> Table:
    """Check that the rows are of one length, and turn them into columns."""
    if not body:
        raise source.error("found no rows of data.")
    width = usual_width(body)
    if header:
        names = _headings(source, header, body, width)
    else:
        names = [""] * max(length(r) for _, r in body if len(r) == width)
    width = len(names)
    for line, row in body:
        if len(row) < width or any(row[width:]):
            size = length(row) if len(row) > width else len(row)
            raise source.error(
                f"this row has {size} cells where {width} are expected. "
                f"{uneven}",
                line,
            )
    for _, i in cells.first_repeat(
        [name or i for i, name in enumerate(names)]
    ):
        raise source.error(
            f"two columns are headed {quoted(names[i])}.", header and header[0]
        )
    return Table(
        source,
        names,
        [[row[i] for _, row in body] for i in range(width)],
        [line for line, _ in body],
    )


def _headings(
    source: Source, header: Row, body: list[Row], width: int
) -> list[str]:
    """Give a heading for each column, up to the last that has one."""
    line, names = header
    if len(names) == width - 1 and _has_row_names(names, body):
        names = ("", *names)
    if source.separator == " " and len(names) > width:
        raise source.error(
            f"{len(names)} headings stand over {width} columns. Put quotes "
            "round a heading with spaces, or pass over a title with skip=.",
            line,
        )
    return [" ".join(name.split()) for name in names[: length(names)]]


def _has_row_names(names: Sequence[str], body: list[Row]) -> bool:
    """Spot R's row numbers, or RMark's 1:1 or 27, which have no heading."""
    counted = all(row[0] == str(n) for n, (_, row) in enumerate(body, 1))
    starts = (" ".join(row[:2]) for _, row in body)
    rmark = (
        cells.plain(names[0]) == "ch"
        and all(re.fullmatch(r"\d+(:\d+)? \w{3,}", start) for start in starts)
        and len({len(row[1]) for _, row in body}) == 1
        and any(row[1][0] == "0" for _, row in body)
    )
    return len(body) > 1 and (counted or rmark)


def usual_width(rows: list[Row]) -> int:
    """Give the commonest number of cells, the later row winning a tie."""
    return Counter(len(row) for _, row in rows[:-500:-1]).most_common(1)[0][0]


def _is_sentence(row: Sequence[str], width: int) -> bool:
    """Spot a title that has been split at its punctuation."""
    return len(row) != width and any(map(cells.PROSE.search, row))
