"""Build capture histories from a table with one row a bird, or a history."""

import itertools
import re
from collections import defaultdict

import numpy as np
import pandas as pd

from seabirds._core._histories import Histories
from seabirds._core._years import year_in
from seabirds.files._parse import birds, cells, headings, m_array
from seabirds.files._parse.birds import Options
from seabirds.files._parse.cells import BLANK, DOT
from seabirds.files._parse.source import quoted
from seabirds.files._parse.table import Table


def read(found: Table, options: Options) -> Histories:
    """Give each column its part, and build the histories."""
    found = found.where(options.where)
    occasions, frequency = options.occasions, options.frequency
    used = [] if occasions is None else found.find_all(occasions)
    counted = found.role(frequency, headings.FREQUENCY, "frequency", used)
    grouped = found.role(options.group, headings.GROUP, "group", used)
    age = None
    if options.age is not None or options.ages is not None:
        age = options.age_column(found, used)
    free = found.filled()
    if not any(found.names):  # an empty column may be a year without visits
        free = list(range(free[0], len(found.names)))
    free = [i for i in free if i not in (counted, grouped)]
    used = used or find_occasions(found, [i for i in free if i != age])
    used, labels = _in_order(found, used, listed=occasions is not None)
    written = _joined(found, used)
    events, codes, looked = birds.decode(found, written, options)
    empty = [i for i in used if labels is None and not any(found.columns[i])]
    if empty:
        found.source.warn(
            f"the empty column {found.heading(empty[0])} is taken for an "
            "occasion on which nobody looked. If it is none, list those that "
            "are with occasions=."
        )
    heading = "".join(found.names[i] for i in used)
    if (
        not options.header
        and not found.is_row_number(0)
        and len(heading) == events.shape[1]
        and set(heading) <= set(codes)
    ):
        raise found.error(
            f"{quoted(heading)}, above this line, could be a header or a "
            "history. Say which with header=True or header=False."
        )

    others = [i for i in free if i not in used]
    numeric = found.numeric(others)
    named = [i for i in found.named(headings.IDENTITY) if i in others]
    if counted is None and frequency is None:
        _no_frequency(found, numeric, written)
    wanted = numeric + ([] if counted is None else [counted])
    values = dict(
        zip(wanted, found.numbers(wanted, options.decimal), strict=True)
    )
    counts = np.ones(len(events)) if counted is None else values[counted]
    if not options.codes and codes[-1].isdecimal():
        _no_totals(found, events, counts, named)
    birds.check_frequencies(found, counts)
    if counted is not None and frequency is None:
        _true_frequency(found, counted, counts, events, bool(named))
    if counted is None and named:
        _each_bird_once(found, named, used)
    kept = birds.covariates(found, others, values)
    return Histories(
        events,
        frequency=abs(counts),
        lost=counts < 0,
        group=None
        if grouped is None
        else birds.groups(found.columns[grouped]),
        covariates=_with_age(found, kept, age, options),
        occasions=labels,
        codes=codes,
        looked=looked,
    )


def find_occasions(found: Table, free: list[int]) -> list[int]:
    """Find the one column of histories, or the columns of occasions."""
    if len(named := found.named(headings.HISTORY)) == 1:
        return named
    free = [i for i in free if i not in found.named(headings.IDENTITY)]
    narrow = [i for i in free if cells.mostly(found.columns[i], cells.is_code)]
    families = defaultdict(list)  # headings such as y2001, y2002, ...
    for i in free:
        if re.search(r"\d", found.names[i]):
            families[re.sub(r"\d+", "#", found.names[i].casefold())].append(i)
    numbered = [f for f in families.values() if len(set(f) & set(narrow)) > 1]
    if len(numbered) == 1:
        (family,) = numbered
        # A mistyped heading must not cost an occasion.
        strays = [
            i
            for i in narrow
            if i not in family
            and (family[0] < i < family[-1] or year_in(found.names[i]))
        ]
        years = {year_in(found.names[i]) for i in family} - {None}
        for i in strays:
            if year_in(found.names[i]) in years:
                raise found.error(
                    f"column {quoted(found.names[i])} repeats the year of "
                    "another. List the occasions' columns with occasions=."
                )
        return sorted(family + strays)
    wide = [
        i
        for i in free
        if i not in narrow
        and cells.mostly(
            found.columns[i],
            lambda c: re.fullmatch(r"['=\"]*[\w. +-]{2,}\"?", c),
        )
    ]
    if len(wide) > 1 or len(narrow) > 1:  # histories are mostly 0s and 1s
        wide = [
            i
            for i in wide
            if cells.mostly(found.columns[i], cells.like_history)
        ]
    if len(wide) == 1 and len(narrow) < 3:
        return wide
    if len(free) == 1:
        return free
    doubtful = free
    if len(narrow) > 1 and len(numbered) < 2:
        run = list(range(narrow[0], narrow[-1] + 1))
        doubtful = _unlike(found, run, free)
        if not doubtful:
            return run
    raise found.error(
        "cannot tell which columns hold the histories; in doubt are "
        f"{found.listing(doubtful)}. Name those that do with occasions=, and "
        f"any others with frequency= or group=. {m_array.ADVICE}"
    )


def _unlike(found: Table, run: list[int], free: list[int]) -> list[int]:
    """Spot the columns in a run of occasions that are unlike the others.

    One at either end may have codes of its own, or a heading such as
    ``moulting`` beside a, b, c or May, Jun, Jul.
    """
    odd = set(run) - set(free) | set(run) & set(found.named(headings.TRAIT))
    for edge in run[0], run[-1]:
        own = set(found.columns[edge])
        rest = set().union(*(found.columns[i] for i in run if i != edge))
        codes = set(map(cells.code_in, own - rest)) - {"1", BLANK, DOT}
        sizes = {len(found.names[i]) for i in run if i != edge}
        short = len(run) > 3 and sizes in ({1}, {2}, {3})
        if (codes and "0" in rest - own) or (
            short and len(found.names[edge]) > max(sizes) + 1
        ):
            odd.add(edge)
    return sorted(odd)


def _in_order(
    found: Table, used: list[int], listed: bool
) -> tuple[list[int], list[int] | None]:
    """Give the columns in order of time, and their labels if they have any.

    Years of two digits have no century, so they are counted from 1, keeping
    the gaps. ``listed`` says that the user chose the columns and their order.
    """
    if len(used) == 1:  # whole histories
        return used, None
    names = [found.names[i] for i in used]
    years = [year for year in map(year_in, names) if year]
    if len(set(years)) == len(used):
        return [used[years.index(y)] for y in sorted(years)], sorted(years)
    if years:
        found.source.warn(
            "the headings do not give each occasion a year of its own, so the "
            "occasions are numbered in the file's order, as if evenly spaced."
        )
    short = [n for n in map(_number_in, names) if n is not None]
    if len(set(short)) != len(used):
        return used, None
    steps = [(b - a) % 100 for a, b in itertools.pairwise(short)]
    if max(steps) <= 50:
        return used, list(itertools.accumulate(steps, initial=1))
    if listed:
        return used, None
    at = steps.index(max(steps))
    raise found.error(
        f"the occasion {quoted(names[at + 1])} comes after "
        f"{quoted(names[at])}, so the order is in doubt. Write the years in "
        "full, or list the columns from first to last with occasions=."
    )


def _number_in(heading: str) -> int | None:
    """Read the number in a heading such as y98, 98/99 or V7."""
    match = re.fullmatch(r"\D*(\d\d?)(?:[-/–_.](\d\d))?\D*", heading)
    if not match or match[2] and int(match[2]) != (int(match[1]) + 1) % 100:
        return None
    return int(match[1])


def _joined(found: Table, used: list[int]) -> list[str]:
    """Give each history as one string, from its cell or its row of cells."""
    if len(used) == 1:
        return [
            cell
            if cell.isalnum()
            else "".join(cell.lstrip("'=").strip('"').split())
            for cell in found.columns[used[0]]
        ]
    columns = []
    for i in used:
        column = found.columns[i]
        code = {cell: cells.code_in(cell) for cell in dict.fromkeys(column)}
        for cell in (c for c in code if len(code[c]) != 1):
            raise found.error(
                f"{quoted(cell)} in column {found.heading(i)} is not an event "
                f"code, which is one digit or letter. {m_array.ADVICE}",
                column.index(cell),
            )
        columns.append("".join(map(code.__getitem__, column)))
    return list(map("".join, zip(*columns, strict=True)))


def _no_frequency(
    found: Table, numeric: list[int], written: list[str]
) -> None:
    """Refuse to count each row as one bird if a column may say otherwise."""
    summary = len(set(written)) == len(written) > 3
    for i in numeric:
        column = found.columns[i]
        whole = all(re.fullmatch(r"-?\d+", cell) for cell in set(column))
        labels = i == 0 and len(set(column)) == len(column)
        if (
            whole
            and not labels
            and (not found.names[i] or (summary and "1" in column))
        ):
            raise found.error(
                f"column {found.heading(i)} may be the number of birds with "
                "each history. If so, name it with frequency=. If each row is "
                "one bird, pass frequency=False."
            )


def _no_totals(
    found: Table, events: np.ndarray, counts: np.ndarray, named: list[int]
) -> None:
    """Refuse a first or last row that adds up the others."""
    if len(events) < 3 or np.count_nonzero(events, axis=0).max() > 10:
        return  # a total would not fit in one digit
    for at in -1, 0:
        row, rest = events[at], np.delete(events, at, axis=0)
        birds = abs(np.delete(counts, at))
        sums = rest.sum(axis=0), (rest > 0).sum(axis=0), birds @ (rest > 0)
        if not any((row == total).all() for total in sums):
            continue
        # In a tiny table, a real bird can add up the others by chance.
        if named:
            ringless = [cells.is_missing(c) for c in found.columns[named[0]]]
            odd = ringless[at] and sum(ringless) == 1
        else:
            odd = row.max() > 1
        if odd or row.max() > rest.max():
            raise found.error(
                "this row adds up the others, so it looks like a row of "
                "totals. Delete it or, if it is a bird, list every event code "
                "with codes=.",
                at,
            )


def _true_frequency(
    found: Table,
    column: int,
    counts: np.ndarray,
    events: np.ndarray,
    has_identity: bool,
) -> None:
    """Refuse a heading such as N that may number birds or their sightings."""
    heading = found.names[column]
    if cells.plain(heading).startswith("fre") or counts.max() <= 1:
        return
    serial = (np.diff(counts) == 1).all()
    sightings = (counts == (events > 0).sum(axis=1)).all()
    if (
        has_identity
        or re.search("[°#]", heading)
        or (len(counts) > 2 and (serial or sightings))
    ):
        raise found.error(
            f"column {quoted(heading)} may be a bird's own number, or how "
            "often it was seen. Pass frequency=False if each row is one "
            "bird, or name it with frequency= if it is the number of birds "
            "with each history."
        )


def _each_bird_once(found: Table, named: list[int], used: list[int]) -> None:
    """Refuse two rows that differ in nothing but their histories."""
    rings = found.columns[named[0]]
    if 2 * len(set(rings)) <= len(rings):
        return  # a label that birds share, such as their species
    rest = [
        column
        for i, column in enumerate(found.columns)
        if i not in used and not found.is_row_number(i)
    ]
    rows = [
        n if cells.is_missing(row[0]) else row  # unringed birds all differ
        for n, row in enumerate(zip(rings, *rest, strict=True))
    ]
    for first, row in cells.first_repeat(rows):
        raise found.error(
            f"the bird {quoted(rings[row])} appears twice, first on line "
            f"{found.lines[first]}. Merge its rows, or give two birds "
            "different names.",
            row,
        )


def _with_age(
    found: Table, kept: pd.DataFrame, age: int | None, options: Options
) -> pd.DataFrame:
    """Add the ages that a keyword names, or query a column headed ``age``."""
    if age is not None:
        given = birds.ages_in(found, age)
        years = birds.are_years(found.names[age], given)
        return kept.drop(columns="age", errors="ignore").assign(
            **birds.age(found, age, options.ages, years)
        )
    if "age" in kept.select_dtypes(float) and not birds.are_years(
        "", kept["age"].to_numpy()
    ):
        column = found.columns[found.names.index("age")]
        found.source.warn(
            "the models take the column 'age' for years, but it may hold "
            f"codes. {birds.ask_ages(column)}"
        )
    return kept
