"""Build capture histories from a table with one row a sighting."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from seabirds._core._histories import Histories
from seabirds.files._parse import birds, cells, headings, times
from seabirds.files._parse.birds import Options
from seabirds.files._parse.source import listed, quoted
from seabirds.files._parse.table import Table

_NO_RING = re.compile(
    r".*\?.*|\d[.,]\d+E\+\d+|un(ringed|banded|marked|known|read)|none|total",
    re.I,
)
_UNSEEN = "not seen", "unseen", "absent", "missed", "not detected"
_NO = "0", "n", "no", "false", "non", "nein", *_UNSEEN
_YES = "y", "yes", "true", "oui", "ja", "si", "seen", "present", "detected"
_DEAD = re.compile(
    r"\b(dead|died|death|killed|shot|drowned|recovery|recovered|morte?|"
    r"muert[oa]|mort[oa]|tot|totfund|dood|död|død)\b",
    re.I,
)
_RECORD = headings.of("record record_type rtype type status state fate")
_UNSEXED = headings.of("u unk unknown undetermined unsexed ind indet ?")


def read(found: Table, who: int, when: int, options: Options) -> Histories:
    """Give a history to each bird, and an occasion to each year."""
    source = found.source
    if who == when:
        raise source.error("bird= and when= name the same column.")
    state = found.role(options.state, headings.STATE, "state", [who, when])
    group = found.role(options.group, headings.GROUP, "group", [who, when])
    age = options.age_column(found, [who, when])
    taken = [who, when, state, group, age]
    flag = found.role(options.seen, headings.SEEN, "seen", taken)
    bird, rings = found.labels(who, "bird")
    found.refuse(
        np.take([bool(_NO_RING.fullmatch(ring)) for ring in rings], bird),
        "<cell> does not identify a bird. Correct or delete the row.",
        found.columns[who],
    )
    year, day = times.read(
        found, when, options.season_start, options.date_order, longest_gap=50
    )
    occasions = range(year.min(), year.max() + 1)
    if len(occasions) < 2:
        raise source.error("a history needs two occasions or more.")
    source.limit(len(rings), "histories")
    source.limit(len(rings) * len(occasions), "cells")
    cell = bird * len(occasions) + year - occasions[0]

    seen = np.ones(len(bird))
    if flag is not None:
        seen = _seen(found, flag, options)
    elif options.seen is None:
        free = [i for i in found.filled() if i not in taken]
        _all_seen(found, free, bird, year)
    event, codes = _events(found, state, seen > 0, cell, options)
    rows = np.lexsort((day, cell))  # by bird, then in order of time
    rows = rows[event[rows] > 0]
    if not len(rows):
        raise source.error("no bird was ever seen.")
    sightings = found.select(rows)
    chosen = [who, None if options.state is None else state]
    _all_alive(sightings, [*chosen, *map(found.find, options.where or ())])
    for i in set(found.named(headings.SPECIES)) - {group}:
        found.warn_if_pooled(i, np.zeros(len(bird)), "name it with group=")

    events = np.zeros((len(rings), len(occasions)), np.uint8)
    np.maximum.at(events.reshape(-1), cell[rows], event[rows])
    looked = np.ones(events.shape, bool)
    looked.flat[np.setdiff1d(cell, cell[~np.isnan(seen)])] = False
    if len(idle := np.setdiff1d(occasions, year)):
        looked[:, idle - occasions[0]] = False
        source.warn(
            f"there is no record in {listed(idle.tolist())}. That is taken to "
            "mean that nobody looked."
        )
    if len(again := rows[1:][np.diff(cell[rows]) == 0]):
        source.warn(
            f"{len(again):,} of {len(rows):,} sightings repeat a bird within "
            "a season, as this one does. A bird counts once a season"
            + (", in the state listed last." if options.codes else "."),
            found.lines[again.min()],
        )
    present = ((events > 0) | ~looked).view(np.int8)
    if len(rings) > 4 and (np.diff(present) >= 0).all():
        source.warn(
            "no bird is ever missed once it is marked. If some rows are not "
            "sightings, pass seen= or where=."
        )
    marked = events.any(axis=1)
    if never := [quoted(rings[i]) for i in np.flatnonzero(~marked)]:
        source.warn(f"birds never seen are left out: {listed(never)}.")

    others = [i for i in found.filled() if i not in (when, flag, state, group)]
    bird = np.unique(bird[rows], return_inverse=True)[1]
    return Histories(
        events[marked],
        group=None if group is None else _groups(sightings, group, bird),
        covariates=_at_marking(
            sightings, others, who, age, bird, year[rows], options
        ),
        occasions=occasions,
        codes=codes,
        looked=None if looked.all() else looked[marked],
    )


def _answer(cell: str) -> float:
    """Read no as 0, yes as 1, a count as itself and any other word as -1."""
    word = cells.key(cell)
    if word in _NO or word in _YES:
        return float(word in _YES)
    if cells.is_missing(cell):
        return np.nan
    return float(word) if word.isdecimal() else -1.0


def _seen(found: Table, flag: int, options: Options) -> np.ndarray:
    """Read how often each bird was seen, with NaN where nobody looked."""
    answers = found.each(flag, _answer)
    found.refuse(
        answers < 0,
        f"<cell> in column {found.heading(flag)} is neither 1 (seen) nor 0. "
        "If every row is a sighting, pass seen=False.",
        found.columns[flag],
    )
    if not options.blank_is_unseen and not options.blank_is_unvisited:
        found.refuse(
            np.isnan(answers),
            "this row does not say whether the bird was seen. Pass "
            "blank_is_unseen=True if it was not, or blank_is_unvisited=True "
            "if nobody looked.",
        )
    return np.nan_to_num(answers) if options.blank_is_unseen else answers


def _all_seen(
    found: Table, columns: list[int], bird: np.ndarray, year: np.ndarray
) -> None:
    """Query a column that may say that a row is no sighting."""
    years = pd.Series(year).groupby(bird)
    first = years.transform("min") == year
    grid = bird.any() and (years.max() == year.max()).all()  # none drops out
    for i in columns:
        answers = found.each(i, _answer)
        no = answers == 0
        varies = not (answers < 0).any() and set(bird[no]) & set(bird[~no])
        question = (
            f"column {found.heading(i)} may say whether the bird was seen. "
            "If so, name it with seen=. If every row is a sighting, pass "
            "seen=False."
        )
        if (
            (grid and varies)
            or cells.key(found.columns[i][no.argmax()]) in _UNSEEN
            or cells.plain(found.names[i]) in headings.FREQUENCY
        ):
            found.refuse(no, question)
        if varies and (answers[first] == 1).all():
            found.doubt(no, f"{question} Each is taken for one.")


def _events(
    found: Table,
    state: int | None,
    seen: np.ndarray,
    cell: np.ndarray,
    options: Options,
) -> tuple[np.ndarray, list[str]]:
    """Number each row's state, with 0 for a bird that was not seen."""
    event = seen.astype(np.uint8)
    if state is None:
        if options.codes:
            raise found.source.error("codes= needs a column of state=.")
        return event, ["0", "1"]
    found = found.select(np.flatnonzero(seen))
    at, states = found.labels(state, "state", "Or pass state=False.")
    codes = list(options.codes or _state_codes(found, state, states))
    found.source.limit(len(codes), "states")
    event[seen] = number = pd.Index(codes).get_indexer(pd.Index(states))[at]
    found.refuse(
        number < 0,
        "the state <cell> is not in codes=, which lists 'not seen' and then "
        "every state.",
        found.columns[state],
    )
    if not options.codes:
        highest = pd.Series(number).groupby(cell[seen]).transform("max")
        found.refuse(
            (number > 0) & (number < highest),
            "this bird is in two states in one season. Rank the states "
            f"({listed(list(map(quoted, states)))}) with codes=, after a code "
            "for 'not seen': the last listed is kept. Or pass state=False.",
        )
    return event, codes


def _state_codes(found: Table, i: int, states: list[str]) -> list[str]:
    """List "not seen" and then the states, with each digit as its number."""
    found.refuse(
        found.each(i, lambda cell: cells.key(cell) in _UNSEEN),
        "<cell> may be no sighting. List the states with codes=, 'not seen' "
        "first.",
        found.columns[i],
    )
    if "0" in states:
        found.source.warn("the state 0 is taken to mean 'not seen'.")
    codes = ["0", *sorted(set(states) - {"0"})]
    if all(re.fullmatch("[0-9]", code) for code in codes):
        return [str(n) for n in range(int(max(codes)) + 1)]
    return codes


def _all_alive(found: Table, chosen: Sequence[int | None]) -> None:
    """Refuse records of dead birds, unless their column has been chosen."""
    settled = {*chosen, *found.named(headings.RING | headings.SITE)}
    for i in sorted(set(found.filled()) - settled):
        heading = cells.plain(found.names[i])
        written = list(dict.fromkeys(found.columns[i]))
        dead = list(filter(_DEAD.search, written))
        if heading in ("dead", "died", "recovered", "recovery", "alive"):
            dead += [c for c in written if _answer(c) == (heading != "alive")]
        elif heading in _RECORD and not {"A", "B", "C"} <= set(written):
            dead += [c for c in written if c in ("X", "D")]
        elif heading == "condition" and {"7", "8"} & set(written):  # EURING
            dead += [c for c in written if c in ("1", "2", "3")]
        for word in dead[:1]:
            cause = (
                f"{quoted(word)} in column {found.heading(i)} may mean a "
                "dead recovery, and the models are for live recaptures."
            )
            line = found.lines[found.columns[i].index(word)]
            if len(written) <= 12 and len(word.split()) <= 2:  # not notes
                raise found.source.error(
                    f"{cause} It holds {', '.join(map(quoted, written))}. "
                    "With where=, keep every value that means alive, ringings "
                    "too.",
                    line,
                )
            found.source.warn(f"{cause} The bird is counted as alive.", line)


def _first(bird: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Give each bird's first usable row, or failing that its first row."""
    return pd.Series(usable).groupby(bird).idxmax().to_numpy()


def _groups(found: Table, group: int, bird: np.ndarray) -> np.ndarray:
    """Give each bird the first group that is known for it."""
    labels = birds.groups(found.columns[group])
    known = labels != "NA"
    if group in found.named(headings.SEX):  # often learnt later
        known &= found.each(group, lambda c: cells.plain(c) not in _UNSEXED)
    kept: np.ndarray = labels[_first(bird, known)]
    clash = known & (labels != kept[bird])
    found.doubt(
        clash,
        f"the records of {len(set(bird[clash])):,} of {len(kept):,} birds "
        f"conflict in column {found.heading(group)}, as this one does. Each "
        "keeps its earliest known value.",
    )
    return kept


def _at_marking(
    found: Table,
    columns: list[int],
    who: int,
    age: int | None,
    bird: np.ndarray,
    year: np.ndarray,
    options: Options,
) -> pd.DataFrame:
    """Take each bird's first value in the season of its first sighting."""
    first = np.unique(bird, return_index=True)[1]
    since = year - year[first][bird]
    marked = found.select(first)
    for i in columns:
        rows = _first(bird, ~found.each(i, cells.is_missing) & (since == 0))
        marked.columns[i] = [found.columns[i][row] for row in rows.tolist()]
        if i != who and _holds_ringing_dates(marked, i):
            marked.doubt(
                marked.each(i, times.year_shown) < year[first],
                f"{marked.heading(i)} is earlier than this bird's first "
                "sighting, which is taken for its marking. To count the "
                "ringing, give it a row of its own.",
            )
    columns = [i for i in columns if i != age]
    numeric = marked.numeric(i for i in columns if i != who)
    values = marked.numbers(numeric, options.decimal)
    numbers = dict(zip(numeric, values, strict=True))
    numbers[who] = np.array(marked.columns[who], dtype=object)
    kept = birds.covariates(marked, columns, numbers)
    if age is None:
        return kept
    # Years stay as at marking, or keep pace with the calendar. Codes jump.
    start = birds.ages_in(marked, age)
    gain = birds.ages_in(found, age) - start[bird]
    later = (since > 0) & ~np.isnan(gain)
    rising = later.sum() > 2 and (gain == since)[later].mean() > 0.95
    steady = ((gain == since) | (gain == 0))[later].all()
    years = (rising or steady) and birds.are_years(
        found.names[age], start, bool(rising)
    )
    return kept.assign(**birds.age(marked, age, options.ages, bool(years)))


def _holds_ringing_dates(found: Table, i: int) -> bool:
    return bool(
        re.search("ring|band|mark|first", found.names[i], re.I)
        and cells.plain(found.names[i]) not in headings.RING
        and cells.mostly(found.columns[i], times.is_time, 0.9)
    )
