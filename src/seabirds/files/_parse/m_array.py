"""The m-array: birds released each year, by the year of next recapture."""

import re

import numpy as np

from seabirds._core._histories import Histories
from seabirds.files._parse import cells, headings, layout, times
from seabirds.files._parse.birds import Options, is_count
from seabirds.files._parse.programs import RECOVERIES
from seabirds.files._parse.source import Row, Source, quoted

ADVICE = (
    "If this is an m-array, give it alone, with the headings year, released, "
    "and then each year of recapture."
)
_RELEASED = re.compile(r"(?i:releas|ringed|banded|marked)|^R[_(\[]?[it]?\W?$")
_NEVER = re.compile(r"never|not.?(seen|re)", re.I)


def read(
    source: Source, rows: list[Row], options: Options
) -> Histories | None:
    """Read an m-array or, if the table is not one, give None."""
    for top, (_, names) in enumerate(rows[:20]):
        later = {
            i: n
            for i, c in enumerate(names)
            if (n := _occasion(c)) is not None
        }
        rest = [i for i, c in enumerate(names) if i not in later]
        never = [i for i in rest if _NEVER.search(names[i])]
        released = [
            i for i in rest if _RELEASED.search(names[i]) and i not in never
        ]
        if len(later) > 1 and never + released:
            body = rows[top + 1 :]
            break
    else:
        return None
    if body and cells.plain(body[-1][1][0]) in headings.TOTAL:
        body = body[:-1]
    if not 1 < len(body) <= len(later) or any(
        cells.plain(name) in headings.IDENTITY | headings.FREQUENCY
        for name in names
    ):
        return None
    found = layout.build(source, rows[top], body, ADVICE)
    if len(found.names) > len(names):
        return None  # R's row numbers have moved the headings
    rest = [i for i in rest if i < len(found.names)]

    # The occasions of release are in a column, or else come one before each.
    ends = sorted(later.values())
    starts = [ends[0] - 1, *ends[:-1]]
    for i in rest:
        labels = [_occasion(cell) or 0 for cell in found.columns[i]]
        if (
            len(set(labels)) == len(labels)
            and set(sorted(labels)[1:]) <= set(ends)
            and min(labels) >= ends[0] - 20
        ):
            starts = labels
            rest.remove(i)
            break
    never, released = ([i for i in c if i in rest] for c in (never, released))
    counted = [*later, *never[:1], *released[:1]]
    written = {cell for i in later for cell in found.columns[i]}
    # Beside histories, "released" is a year, a date or a yes.
    sizes = [cells.year_of(c) or 0 for c in found.columns[counted[-1]]]
    histories = (not never and written <= {"0", "1", ""}) or (
        all(map(cells.is_code, written))
        and not any(1 < size < 1800 for size in sizes)
    )
    if histories or len(starts) != len(body) or not never + released:
        return None

    source.limit(len(body) * len(later) ** 2, "cells")
    options.allow(source, "an m-array", "decimal header")
    values = found.numbers(counted, options.decimal).T
    counts = values[:, : len(later)] = np.nan_to_num(values[:, : len(later)])
    found.refuse(
        ~(is_count(values) & (values >= 0)).all(axis=1),
        "an m-array holds whole numbers of birds.",
    )
    early = np.array(starts)[:, None] >= list(later.values())
    found.refuse(
        (counts * early).any(axis=1),
        "birds are found again in or before the year of their release, so "
        f"this is no m-array of live recaptures. {RECOVERIES}",
    )
    again = counts.sum(axis=1)
    total = values[:, -1] if released else again + values[:, -1]
    found.refuse(
        total != again + values[:, len(later)] if never else total < again,
        "this row of the m-array does not add up to the <cell> birds "
        "released.",
        found.columns[counted[-1]],
    )
    for i in rest:
        sums = [str(int(n)) for n in again], [str(int(n)) for n in total]
        column = list(found.columns[i])
        if i not in counted and column not in sums and len(set(column)) > 1:
            source.warn(f"column {found.heading(i)} is not used.")
    if not never and not re.match(
        "(?i:.*releas)|R(?!ing)", names[released[0]]
    ):
        source.warn(
            f"{quoted(names[released[0]])} is taken for all the birds "
            "released, whether new or recaptured, and the table for an "
            "m-array of live recaptures, not of dead recoveries."
        )
    occasions = sorted({*starts, *ends})
    full = np.zeros((len(occasions), len(occasions)))
    down = np.searchsorted(occasions, starts)
    full[down[:, None], np.searchsorted(occasions, list(later.values()))] = (
        counts
    )
    return Histories.from_m_array(
        full[:-1, 1:],
        released=np.bincount(down, total, len(occasions))[:-1],
        occasions=occasions,
    )


def _occasion(cell: str) -> int | None:
    return times.year_in(re.sub(r"^[^\W\d]{1,10}[ .=]?(?=\d)", "", cell))
