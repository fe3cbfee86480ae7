"""Recognise other kinds of data that could be read as a row to each bird.

These are lists of sightings, m-arrays without headings, and the histories of
live-dead, known-fate and dead-recovery studies.
"""

import re
from collections.abc import Sequence

import numpy as np

from seabirds._core._histories import Histories
from seabirds.errors import DataError
from seabirds.files._parse import (
    bird_rows,
    cells,
    headings,
    layout,
    m_array,
    times,
)
from seabirds.files._parse.source import Row, Source


def query_sightings(source: Source, rows: list[Row]) -> None:
    """Refuse to read sightings as one row a bird, or warn if in doubt."""
    width = layout.usual_width(rows)
    top = {cells.plain(c): c for _, row in rows[9::-1] for c in row[:100]}
    last = [row[:100] for _, row in rows[1:][-60:] if len(row) == width]
    dated = list(map(_are_times, zip(*last, strict=True)))
    if top.keys() & headings.HISTORY or not (
        top.keys() & headings.WHEN or any(dated) or 1 < width < 4
    ):
        return
    for _, row in rows[:10]:  # years or numbers across the top
        over = [c for c, d in zip(row, dated, strict=False) if not d]
        figures = list(filter(cells.is_figure, row))
        counting = width > 3 and figures[:3] == ["1", "2", "3"]
        if counting or sum(map(times.is_time, over)) > 1:
            return
    heading = next((top[c] for c in top if c in headings.RING), None)
    try:
        found, _ = layout.down(source, rows, heading)
    except DataError:
        return
    everything = range(len(found.names))
    when = [i for i in everything if _are_times(found.columns[i])] or [
        i
        for i in found.named(headings.WHEN)
        if cells.mostly(found.columns[i], cells.is_figure)
    ]
    if 1 < len(everything) < 4 and _count_visits(*found.columns[:2]):
        when = when or [1]
    if not when:
        return
    rings = found.named(headings.RING - {"name"})  # often the species
    if not any(found.names):
        like_ring = re.compile(r"[^\W\d].*\d").fullmatch
        rings = [
            i for i in everything if cells.mostly(found.columns[i], like_ring)
        ][:1]
    repeated = any(
        len(set(found.columns[i])) < len(found.lines) for i in rings
    )
    try:
        grouped = found.named(headings.GROUP | headings.FREQUENCY)
        used = bird_rows.find_occasions(
            found, [i for i in everything if i not in grouped]
        )
    except DataError:
        used = []
    if set(used) & set(when):
        used = []
    numbered = sum(any(map(str.isdigit, found.names[i])) for i in used)
    whole = len(used) == 1 and cells.mostly(
        found.columns[used[0]], cells.like_history, 0.95
    )
    evident = (used and rings) or whole or len(used) > 3 or numbered > 1
    if numbered > 2 or (evident and not repeated):
        return
    question = (
        f"there seem to be years, dates or visits in {found.listing(when)}, "
        f"among the columns {found.listing(everything)}. If the file has one "
        "row a sighting (long form), name the column of birds with bird= and "
        "that of years or dates with when=. If each row is a whole history, "
        "name its columns with occasions=."
    )
    if len(used) < (4 if repeated else 2):
        raise found.error(question)
    source.warn(f"each row is read as a bird, but {question}")


def _are_times(column: Sequence[str]) -> bool:
    return cells.mostly(column, times.is_time, 0.8)


def _count_visits(birds: Sequence[str], visits: Sequence[str]) -> bool:
    """Spot birds that recur, each time beside another occasion's number."""
    return (
        all(cell.isdecimal() and cell[0] != "0" for cell in visits)
        and "0" not in birds
        and not cells.mostly(birds, cells.like_history)
        and len(set(visits)) > 2
        and len(set(birds)) < len(birds)
        and len(set(zip(birds, visits, strict=True))) == len(birds)
    )


def warn_of_m_array(source: Source, birds: Histories) -> None:
    """Warn of a triangle of small counts, which pass for event codes."""
    rows = np.arange(len(birds.events))
    triangle = len(rows) > 2 and (birds.first >= rows).all()
    if triangle and birds.codes[-1] in tuple("456789"):
        source.warn(f"each row is read as a bird. {m_array.ADVICE}")


def warn_of_live_dead(source: Source, birds: Histories) -> None:
    """Warn if nothing ever follows a mark in an even position: a death."""
    length = len(birds.occasions)
    if length % 2 or length < 4 or birds.occasions[0] != 1:
        return
    live, dead = birds.events[:, ::2], birds.events[:, 1::2]
    if birds.codes[:3] == ("0", "1", "2") and live.max() == 1:
        dead = dead == 1  # in Barker's model, 2 is a resighting
    died = dead.any(axis=1)
    if (
        (birds.first % 2).any()
        or (birds.last != 2 * (dead > 0).argmax(axis=1) + 1)[died].any()
        or birds.looked is not None
        # A few live histories can take this form by chance.
        or birds.n_birds < (10 if length == 4 else 3)
        or not (died.any() or length > 4)
    ):
        return
    source.warn(
        "no mark in an even position is followed by another, as in live-dead, "
        "known-fate and dead-recovery histories, which give each of "
        f"{length // 2} occasions two characters, live and dead (LDLD). They "
        f"are read as {length} occasions of live recaptures, which for such "
        "data gives the wrong survival. This package has no live-dead, "
        "known-fate or recovery model."
    )
