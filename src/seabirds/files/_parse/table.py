"""Columns of text under their headings: what every layout is brought to."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from seabirds.errors import DataError
from seabirds.files._parse import cells, headings
from seabirds.files._parse.source import Source, listed, quoted

type Column = str | int
type Columns = Sequence[Column] | Column
type Where = (
    Mapping[str, object] | Mapping[int, object] | Mapping[Column, object]
)


@dataclass
class Table:
    """Columns of text of equal length, and the line of each row."""

    source: Source
    names: list[str]  # empty strings where there is no heading
    columns: list[Sequence[str]]
    lines: list[int]

    def error(self, cause: str, row: int = 0) -> DataError:
        return self.source.error(cause, self.lines[row])

    def refuse(
        self, rows: ArrayLike, cause: str, column: Sequence[str] = ()
    ) -> None:
        """Raise an error at the first of the rows that is true, if any is.

        In ``cause``, ``<cell>`` stands for that row's cell in ``column``.
        """
        for row in np.flatnonzero(rows)[:1]:
            raise self.error(_with_cell(cause, column, row), row)

    def doubt(
        self, rows: ArrayLike, cause: str, column: Sequence[str] = ()
    ) -> None:
        """Warn where `refuse` would raise an error."""
        for row in np.flatnonzero(rows)[:1]:
            self.source.warn(_with_cell(cause, column, row), self.lines[row])

    def find(self, column: Column) -> int:
        """Locate a column by its heading in any case, or its position."""
        if isinstance(column, str):
            wanted = column.strip().casefold().removeprefix("$cov:")
            found = [
                i for i, n in enumerate(self.names) if n.casefold() == wanted
            ]
            if len(found) == 1:
                return found[0]
        elif column in range(-len(self.names), len(self.names)):
            return int(column) % len(self.names)
        raise self.source.error(
            f"{column!r} does not pick out one column. Give a position from "
            f"0 to {len(self.names) - 1} or a heading: {self.names[:30]}."
        )

    def find_all(self, columns: Columns) -> list[int]:
        return [self.find(column) for column in _several(columns)]

    def role(
        self,
        given: Column | bool | None,
        familiar: frozenset[str],
        name: str,
        taken: Sequence[int | None],
    ) -> int | None:
        """Find the column that a keyword names, or one headed familiarly."""
        if given is False:
            return None
        if given is not None:
            return self.find(given)
        named = [i for i in self.named(familiar) if i not in taken]
        if len(named) > 1:
            raise self.source.error(
                f"any of {self.listing(named)} could be the "
                f"{name}. Choose with {name}=."
            )
        return named[0] if named else None

    def named(self, familiar: frozenset[str]) -> list[int]:
        return [
            i for i, n in enumerate(self.names) if cells.plain(n) in familiar
        ]

    def label(self, i: int) -> str:
        return self.names[i] or f"column_{i}"

    def heading(self, i: int) -> str:
        """Name a column for a message, as a keyword would take it."""
        return quoted(self.names[i]) if self.names[i] else str(i)

    def listing(self, which: Iterable[int]) -> str:
        """List the columns from which a message asks the user to choose."""
        return listed(list(map(self.heading, which)), most=30)

    def filled(self) -> list[int]:
        """List the columns, less the empty ones and any row numbers."""
        return [
            i
            for i, column in enumerate(self.columns)
            if (self.names[i] or any(column)) and not self.is_row_number(i)
        ]

    def is_row_number(self, i: int) -> bool:
        """Spot the unnamed first column that R and pandas write."""
        if i or self.names[0] or not any(self.names):
            return False
        column = self.columns[0]
        return column[0] in ("0", "1") and all(
            cell == str(n) for n, cell in enumerate(column, int(column[0]))
        )

    def each(self, i: int, read: Callable[[str], object]) -> np.ndarray:
        """Apply a function to a column, once for each different cell."""
        at, written = cells.distinct(self.columns[i])
        return np.array(list(map(read, written))).take(at)

    def select(self, rows: Sequence[int] | np.ndarray) -> "Table":
        kept = np.asarray(rows).tolist()
        return replace(
            self,
            columns=[[column[n] for n in kept] for column in self.columns],
            lines=[self.lines[n] for n in kept],
        )

    def where(self, wanted: Where | None) -> "Table":
        """Keep the rows that hold a wanted value in each named column."""
        if wanted is None:
            return self
        if not isinstance(wanted, Mapping):
            raise DataError("where is a dict, such as {'species': 'Shag'}.")
        keep = np.ones(len(self.lines), bool)
        for column, values in wanted.items():
            at, written = cells.distinct(self.columns[self.find(column)])
            keys = set(map(cells.key, _several(values)))
            absent = sorted(keys - set(map(cells.key, written)))
            if absent and not isinstance(values, range):
                raise self.source.error(
                    f"no row has {absent[0]!r} in column {column!r}, which "
                    f"holds {listed(list(map(quoted, written)))}."
                )
            keep &= np.array([cells.key(c) in keys for c in written])[at]
        if not keep.any():
            raise self.source.error("no row has all the values in where=.")
        kept = self.select(np.flatnonzero(keep))
        if self.is_row_number(0):
            kept.columns[0] = [""] * len(kept.lines)
        return kept

    def labels(
        self, i: int, what: str, advice: str = ""
    ) -> tuple[np.ndarray, list[str]]:
        """Number the birds, sites or states in a column, and list them."""
        at, names = cells.distinct(self.columns[i])
        self.refuse(
            np.take(list(map(cells.is_missing, names)), at),
            f"the {what} is missing from column {self.heading(i)}. Fill it in "
            f"on every row. {advice}".strip(),
        )
        bare = [
            cells.plain(n.removesuffix(".0")).lstrip("0") or n for n in names
        ]
        for one, other in cells.first_repeat(bare):
            self.doubt(
                at == other,
                f"<cell> and {quoted(names[one])} are kept apart. If they are "
                f"one {what}, spell them alike, and look for more such pairs.",
                self.columns[i],
            )
        return at, names

    def warn_if_pooled(self, i: int, series: np.ndarray, advice: str) -> None:
        """Say so if a species, a site or a unit changes within a series."""
        kind = pd.Series(cells.distinct(self.columns[i])[0])
        kind = kind.mask(self.each(i, cells.is_missing))
        self.doubt(
            kind.notna() & (kind != kind.groupby(series).transform("first")),
            f"column {self.heading(i)} changes here, to <cell>, but the rows "
            f"are pooled. Choose among them with where=, or {advice}.",
            self.columns[i],
        )

    def numeric(self, which: Iterable[int]) -> list[int]:
        """Pick the columns that hold only numbers, other than rings."""
        return [
            i
            for i in which
            if cells.plain(self.names[i]) not in headings.IDENTITY
            and not any(map(cells.is_word, set(self.columns[i])))
        ]

    def numbers(
        self, which: Sequence[int], decimal: str | None, advice: str = ""
    ) -> NDArray[np.float64]:
        """Read columns as floats, a row for each, all with one decimal mark.

        A cell such as 1.234 has two readings. Another cell that has only one
        settles it, and so does a comma between columns, unless that would
        leave 1.234 among counts such as 980. Otherwise we ask.
        """
        if decimal not in (None, ".", ","):
            raise DataError(f"decimal is '.' or ',', not {decimal!r}.")
        shape = len(which), len(self.lines)
        written = itertools.chain.from_iterable(self.columns[i] for i in which)
        both = np.fromiter(map(cells.readings, written), np.dtype((float, 2)))
        point, comma = both.T.reshape(2, *shape)

        def first(mask: np.ndarray) -> tuple[int, str]:
            at, row = divmod(int(mask.argmax()), shape[1])
            return row, quoted(self.columns[which[at]][row])

        unfit = {".": np.isinf(point), ",": np.isinf(comma)}
        bad = unfit[decimal] if decimal else unfit["."] & unfit[","]
        rule = f" with decimal={decimal!r}" if decimal else ""
        for i, rows in zip(which, bad, strict=True):
            self.refuse(
                rows,
                f"<cell> in column {self.heading(i)} is not a number{rule}. "
                f"Correct it, or leave it empty if it is missing.{advice}",
                self.columns[i],
            )
        marks = [mark for mark in unfit if not unfit[mark].any()]
        if not marks:
            (early, one), (late, other) = sorted(map(first, unfit.values()))
            raise self.error(
                f"{other} and {one} (line {self.lines[early]}) use different "
                "decimal marks. Write them alike.",
                late,
            )
        if (
            not decimal
            and len(marks) == 2
            and (differ := ~np.isnan(point) & (point != comma)).any()
            and (
                self.source.separator != ","
                or any(map(_dwarfed, point, comma))
            )
        ):
            row, cell = first(differ)
            raise self.error(
                f"{cell} is ambiguous. Pass decimal='.' to read it as "
                f"{point[differ][0]:g}, or decimal=',' to read it as "
                f"{comma[differ][0]:g}.",
                row,
            )
        return np.array(point if (decimal or marks[0]) == "." else comma)

    def is_text(self, i: int) -> bool:
        return not any(map(cells.is_number, set(self.columns[i])))


def _several(given: object) -> Iterable:
    """Take a keyword's value as a list, if it is one value alone."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return given
    return [given]


def _with_cell(cause: str, column: Sequence[str], row: int) -> str:
    return cause.replace("<cell>", quoted(column[row])) if column else cause


def _dwarfed(point: np.ndarray, comma: np.ndarray) -> bool:
    """Spot a column whose points look like thousands separators."""
    dotted, whole = point[point < comma], point[point == comma]
    return bool(
        len(dotted) and len(whole) and np.median(whole) > 10 * dotted.max()
    )
