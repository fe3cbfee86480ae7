"""What the layouts of histories share: keywords, events, groups and ages."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds.errors import DataError
from seabirds.files._parse import cells, headings
from seabirds.files._parse.cells import BLANK, DOT
from seabirds.files._parse.source import Source, listed, quoted
from seabirds.files._parse.table import Column, Columns, Table, Where

type Ages = (
    Mapping[str, float | None]
    | Mapping[int, float | None]
    | Mapping[str | float, float | None]
    | str
)


@dataclass
class Options:
    """What the user said about the file. See ``read_histories``."""

    bird: Column | None
    when: Column | None
    seen: Column | bool | None
    state: Column | bool | None
    season_start: int | None
    date_order: str | None
    where: Where | None
    age: Column | None
    ages: Ages | None
    occasions: Columns | None
    frequency: Column | bool | None
    group: Column | bool | None
    groups: int | Sequence[str] | None
    codes: Sequence[str] | None
    pad: int | None
    blank_is_unseen: bool
    blank_is_unvisited: bool
    header: bool | None
    decimal: str | None

    def __post_init__(self) -> None:
        if (self.bird is None) != (self.when is None):
            raise DataError(
                "A file with one row a sighting needs both bird= and when=."
            )
        if self.codes is not None:
            self.codes = codes = [str(code) for code in self.codes]
            single = self.bird is not None or set(map(len, codes)) == {1}
            if not (single and 2 <= len(codes) == len(set(codes)) <= 256):
                raise DataError(
                    "codes lists different single characters, such as '0AB'."
                )
        if self.pad is not None and self.pad < 2:
            raise DataError(
                f"pad is the number of occasions, not {self.pad!r}."
            )
        if self.blank_is_unseen and self.blank_is_unvisited:
            raise DataError(
                "Give blank_is_unseen or blank_is_unvisited, not both."
            )

    def age_column(
        self, found: Table, taken: Sequence[int | None]
    ) -> int | None:
        age = found.role(self.age, headings.AGE, "age", taken)
        if age is None and self.ages is not None:
            raise found.source.error("ages= needs a column of age=.")
        return age

    def allow(self, source: Source, layout: str, names: str) -> None:
        """Refuse a keyword that would have no effect on this layout."""
        for name, value in vars(self).items():
            unset = value is None or name.startswith("blank") and not value
            if not unset and name not in names.split():
                raise source.error(
                    f"{name}= does not apply to {layout}, which takes "
                    f"{'=, '.join(names.split())}=."
                )


def decode(
    found: Table, written: Sequence[str], options: Options
) -> tuple[np.ndarray, list[str], np.ndarray | None]:
    """Give each row's events, the code of each, and where anybody looked."""
    found.refuse([not h for h in written], "the history is missing.")
    found.refuse(
        list(map(_is_rounded, written)),
        "a spreadsheet has rounded the history <cell> as a number. Format the "
        "column as text and enter it again.",
        written,
    )
    if options.pad is not None:
        found.source.limit(options.pad * len(written), "cells")
        unseen = options.codes[0] if options.codes else "0"
        written = [history.rjust(options.pad, unseen) for history in written]
    length = options.pad or Counter(map(len, written)).most_common(1)[0][0]
    found.refuse(
        [len(history) != length for history in written],
        f"the history <cell> does not have the {length} occasions that are "
        "expected, so the histories are ragged. If a spreadsheet has dropped "
        "leading zeros, give the number of occasions with pad=.",
        written,
    )
    if length < 2:
        raise found.error("a history needs two occasions or more.")
    found.source.limit(length * len(written), "cells")
    joined = "".join(written)
    codes, blanks = _codes(found, joined, length, options.codes)
    numbering = {c: n for n, c in enumerate([*codes, *blanks])}
    flat = joined.translate({ord(c): n % 256 for c, n in numbering.items()})
    events = np.frombuffer(flat.encode("latin-1"), np.uint8).reshape(
        -1, length
    )
    looked = None
    if blanks:
        dots, gaps = (
            events == (numbering[c] if c in blanks else -1)
            for c in (DOT, BLANK)
        )
        looked = ~_unvisited(found, dots, gaps, codes[0] in joined, options)
        events = np.where(dots | gaps, np.uint8(0), events)
    found.refuse(
        ~events.any(axis=1),
        "this history has no sighting, but every marked bird was seen at "
        "least once.",
    )
    return events, codes, looked


def _is_rounded(history: str) -> bool:
    long = isinstance(history, cells.Stored) and len(history.lstrip("0")) > 15
    return long or "E+" in history or "e+" in history


def _codes(
    found: Table, joined: str, length: int, given: Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """List the codes of the events, "not seen" first, and then the blanks."""

    def error(mark: str, cause: str) -> DataError:
        row, occasion = divmod(joined.index(mark), length)
        return found.error(
            f"occasion {occasion + 1} holds {mark!r}, {cause}", row
        )

    present = set(joined)
    blanks = sorted(present & {BLANK, DOT} - set(given or ()))
    marks = sorted(present - set(blanks))
    for mark in marks:
        if not (mark in given if given else mark.isascii() and mark.isalnum()):
            raise error(mark, "which is not an event code.")
    if given:
        return list(given), blanks
    missed = "0" in present or blanks
    if letters := [mark for mark in marks if mark.isalpha()]:
        codes = ["0", *(mark for mark in marks if mark != "0")]
        if len(set(map(str.upper, letters))) < len(codes) - 1 or not missed:
            raise error(
                min(letters, key=joined.count),
                f"among the codes {' '.join(marks)}. If that is no slip, list "
                "them with codes=, 'not seen' first.",
            )
        return codes, blanks
    codes = [str(n) for n in range(int(max(marks, default="0")) + 1)]
    if not missed:
        cause = "no history has a 0, which means 'not seen'."
        if len(marks) > 1:
            raise found.error(
                f"{cause} The codes are {' '.join(marks)}. List them with "
                "codes=, 'not seen' first, even if no bird was ever missed."
            )
        found.source.warn(f"{cause} Was every bird seen every time?")
    return codes, blanks


def _unvisited(
    found: Table,
    dots: np.ndarray,
    gaps: np.ndarray,
    has_zeros: bool,
    options: Options,
) -> np.ndarray:
    """Tell the dots and blanks that mean nobody looked from "not seen"."""
    if options.blank_is_unvisited:
        return dots | gaps
    idle = np.broadcast_to((dots | gaps).all(axis=0), dots.shape)
    dots, gaps = dots & ~idle, gaps & ~idle
    if not has_zeros and not gaps.any():
        if dots.any() and not options.blank_is_unseen:
            found.source.warn(
                "there are dots but no zeros, so a dot is taken for 'not "
                "seen'. If nobody looked, pass blank_is_unvisited=True."
            )
        return idle
    if has_zeros and gaps.any() and not options.blank_is_unseen:
        row, occasion = divmod(int(gaps.argmax()), gaps.shape[1])
        raise found.error(
            f"occasion {occasion + 1} is blank or marked missing. Pass "
            "blank_is_unseen=True if that means 'not seen', or "
            "blank_is_unvisited=True if nobody looked for that bird.",
            row,
        )
    if options.blank_is_unseen and dots.any():
        found.source.warn(
            "a dot is read as 'nobody looked', even with blank_is_unseen=. If "
            "it means 'not seen', use histories.replace(looked=None)."
        )
    return idle | dots


def is_count(values: np.ndarray) -> np.ndarray:
    return (values == np.round(values)) & (abs(values) < 1e12)


def check_frequencies(found: Table, counts: np.ndarray) -> None:
    """Check each row's number of birds, or its numbers in several groups."""
    found.refuse(
        ~is_count(counts).reshape(len(counts), -1).all(axis=1),
        "the frequency is not a whole number of birds.",
    )
    if not counts.any():
        raise found.source.error("there are no birds: every frequency is 0.")


def groups(column: Sequence[str]) -> np.ndarray:
    labels = ["NA" if cells.is_missing(c) else str(c) for c in column]
    return np.array(labels, dtype=object)


def covariates(
    found: Table, columns: list[int], numbers: Mapping[int, np.ndarray]
) -> pd.DataFrame:
    """Gather columns, and say so if a slip has made text of a numeric one."""
    names = found.named(headings.RING | headings.SITE)
    for i in columns:
        if i in numbers or i in names or not (i or found.names[i]):
            continue
        filled = [c for c in found.columns[i] if not cells.is_missing(c)]
        if cells.mostly(filled, cells.is_number, 0.4):
            found.doubt(
                found.each(i, cells.is_word),
                f"<cell> is not a number, so column {found.heading(i)} "
                "is kept as text, with a class for each value. If that is a "
                "slip, correct it.",
                found.columns[i],
            )
    return pd.DataFrame(
        {found.label(i): numbers.get(i, found.columns[i]) for i in columns},
        index=range(len(found.lines)),
    )


def ages_in(found: Table, i: int) -> np.ndarray:
    """Read ages as numbers, with NaN for a blank and -1 for a word."""
    ages = found.each(i, lambda cell: cells.readings(cell)["," in cell])
    return np.where(np.isinf(ages), -1, ages)


def are_years(heading: str, ages: np.ndarray, rising: bool = False) -> bool:
    """Tell years from EURING codes, which give a chick 1 and seldom use 0."""
    if re.search("code|class|euring", heading, re.I) or (ages < 0).any():
        return False
    chicks = (ages == 0).sum()
    return bool(
        rising
        or re.search(r"year|yr", heading, re.I)
        or np.isnan(ages).all()
        or (chicks and (chicks >= (ages == 1).sum() or np.nanmax(ages) < 2))
        or ((ages > 9) & (ages < 70)).any()
    )


def ask_ages(column: Sequence[str]) -> str:
    codes = sorted(c for c in set(column) if not cells.is_missing(c))
    return (
        f"It holds {listed(list(map(quoted, codes)), most=12)}. Pass "
        "ages='years' if these are years, with 0 for a chick. If they are "
        "codes, such as EURING's, give ages= a dict of the years of each."
    )


def age(
    found: Table, i: int, ages: Ages | None, like_years: bool
) -> dict[str, ArrayLike]:
    """Give ``age`` in years if known, and ``age_code`` if it is coded."""
    column, label = found.columns[i], found.heading(i)
    kept: dict[str, ArrayLike] = {"age_code": column}
    if ages is None and not like_years:
        found.source.warn(
            f"column {label} may not be ages in years, so it is kept as the "
            f"covariate 'age_code', and there is no 'age'. {ask_ages(column)}"
        )
        return kept
    if ages is None or isinstance(ages, str) and ages == "years":
        years, kept = ages_in(found, i), {}
    elif hasattr(ages, "items") and all(
        isinstance(value, Real | None) for _, value in ages.items()
    ):
        known = dict.fromkeys(cells.MISSING)
        known |= {cells.key(code): value for code, value in ages.items()}
        years = np.array([known.get(cells.key(c), -1) for c in column], float)
    else:
        raise DataError(
            "ages is 'years', or gives the age in years of each code, such as "
            f"{{'pullus': 0, 'adult': 5, 'unknown': None}}, not {ages!r}."
        )
    found.refuse(
        years < 0,
        f"ages= gives no years for <cell> in column {label}. "
        f"{ask_ages(column)}",
        column,
    )
    return kept | {"age": years}
