"""Check what capture histories are made from, and line it up by its labels."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core._labels import (
    aligned,
    are_row_numbers,
    as_pandas,
    as_series,
    positions,
)
from seabirds._core._years import occasion_year
from seabirds.errors import DataError

type Occasions = Sequence[Hashable] | pd.Index | np.ndarray


def whole_numbers(values: ArrayLike, name: str) -> np.ndarray:
    """Check that values are 0, 1, 2, ... and give them as integers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "US":
            raise TypeError
        if array.dtype.kind not in "biu":
            array = array.astype(float)
    except (TypeError, ValueError):
        raise DataError(
            f"{name} must hold numbers, in rows of equal length. "
            "To read a file, use seabirds.read_histories."
        ) from None
    bad = array < 0
    if array.dtype.kind == "f":
        bad = ~((array >= 0) & (array < 2**53) & (array == np.floor(array)))
    if bad.any():
        raise DataError(
            f"{name} must hold whole numbers from 0 up, not {array[bad][0]}."
        )
    small = array.ndim == 2 and array.dtype.kind in "iu"
    return array if small else array.astype(np.int64)


def labelled(occasions: Occasions) -> list:
    """Give the occasions as plain Python labels, with dates still dates."""
    labels = np.asarray(occasions)
    return (pd.Index(labels) if labels.dtype.kind == "M" else labels).tolist()


def like_events(
    looked: pd.DataFrame, events: Any, occasions: Occasions | None
) -> Any:
    """Put the columns of ``looked`` in the order of those of the events."""
    if isinstance(events, pd.DataFrame):
        if looked.columns.equals(events.columns):
            return looked
        return looked.iloc[:, positions(looked.columns, events, "looked")]
    return by_occasion(looked, occasions)[0]


def by_occasion(
    events: pd.DataFrame, occasions: Occasions | None
) -> tuple[Any, Any]:
    """Put a table's columns in order of time, and give the occasions."""
    columns = events.columns
    times: list = [occasion_year(label) for label in columns]
    if all(isinstance(c, datetime.date | pd.Period) for c in columns):
        times = columns.tolist()
    if occasions is not None:
        wanted = pd.Index(list(occasions))
        for labels in (columns, pd.Index(times)):
            if labels.is_unique and set(labels) == set(wanted):
                return events.iloc[:, labels.get_indexer(wanted)], occasions
    if None in times and len(set(times)) > 2:
        raise DataError(
            f"The columns of events are years, except for "
            f"{columns[times.index(None)]!r}. Pass the occasions alone."
        )
    if None not in times and len(set(times)) == len(times):
        events = events.iloc[:, np.argsort(times)]
        return events, sorted(times) if occasions is None else occasions
    if columns.dtype.kind in "iu":
        events = events.sort_index(axis=1, kind="stable")
    return events, occasions


class Rows:
    """Put each labelled input in the order of the histories' rows.

    Without ``labels`` no order is known, so the inputs must agree on one.
    ``numbered`` rows answer to 0, 1, 2... too, as ``covariates`` has them.
    """

    def __init__(
        self, labels: pd.Index | None, numbered: bool = False
    ) -> None:
        self.labels: Any = labels
        self.known, self.numbered = labels is not None, numbered

    def __call__(self, values: Any, name: str) -> Any:
        values = as_pandas(values)
        if isinstance(values, Mapping) and name == "covariates":
            return {k: self._plain(v, str(k)) for k, v in values.items()}
        if name not in ("covariates", "events", "looked"):
            values = as_series(values)
        if not isinstance(values, pd.Series | pd.DataFrame):
            return values
        return values.iloc[self._order(values.index, name)]

    def _plain(self, values: Any, name: str) -> Any:
        values = self(values, name)
        return values.array if isinstance(values, pd.Series) else values

    def _order(self, given: pd.Index, name: str) -> np.ndarray:
        as_given = np.arange(len(given))
        if are_row_numbers(given) and (self.numbered or not self.known):
            return as_given
        if self.labels is None:
            self.labels = given
        if given.equals(self.labels):
            return as_given
        wanted, doubt = self.labels, not self.known
        if self.numbered and given.isin(range(len(wanted))).all():
            doubt = wanted.isin(given).all() and not are_row_numbers(wanted)
            wanted = pd.RangeIndex(len(wanted))
        if doubt:
            raise DataError(
                f"The index of {name} differs from that of the histories' "
                "other parts, and it is not clear how they match. Put them in "
                "one order, or pass an array to take its values as they stand."
            )
        return positions(given, wanted, name)


def checked_m_array(
    recaptures: Any, released: Any, occasions: Occasions | None
) -> tuple[np.ndarray, list]:
    """Give an m-array with its column of never seen again, and occasions."""
    recaptures, released = as_pandas(recaptures), as_series(released)
    labels = None if occasions is None else labelled(occasions)
    if isinstance(recaptures, pd.DataFrame):
        recaptures, labels = _in_order(recaptures, labels)
    cells = np.array(recaptures, dtype=object)
    size = len(cells) if cells.ndim == 2 else 0
    if not size or cells.shape[1] not in (size, size + 1):
        raise DataError(
            "recaptures needs a row for each occasion but the last, and a "
            f"column for each but the first. Its shape is {cells.shape}."
        )
    below = np.tri(size, cells.shape[1], k=-1, dtype=bool)
    cells[below & pd.isna(cells)] = 0
    counts = whole_numbers(
        np.where(pd.isna(cells), np.nan, cells), "recaptures"
    )
    if counts[below].any():
        raise DataError(
            "recaptures has birds below its diagonal, recaptured before "
            "their release. Rows are releases, and columns are recaptures."
        )
    if isinstance(released, pd.Series):
        released = released.rename(_number)
        if labels is None and not released.index.is_monotonic_increasing:
            raise DataError("released is out of order: give occasions= too.")
        if labels is not None:
            released = aligned(released, map(_number, labels[:-1]), "released")
        elif released.index.dtype.kind == "i" and not are_row_numbers(
            released.index
        ):
            raise DataError(
                "released is labelled by occasion, but the last occasion has "
                "no label. Give occasions=."
            )
    labels = labels or list(range(1, size + 2))
    released = whole_numbers(released, "released")
    if released.shape != (size,) or len(labels) != size + 1:
        raise DataError(
            f"An m-array of {size} rows needs {size} numbers released and "
            f"{size + 1} occasions, not {released.size} and {len(labels)}."
        )
    never = released - counts[:, :size].sum(axis=1)
    if counts.shape[1] > size and (never != counts[:, size]).any():
        raise DataError(
            "recaptures has a column to spare. If that is the birds never "
            "seen again, each row must add up to the number released."
        )
    if (never < 0).any():
        raise DataError(
            "More birds were recaptured than were released on occasion "
            f"{labels[never.argmin()]}. Count only first recaptures."
        )
    return np.column_stack([counts[:, :size], never]), labels


def _in_order(
    table: pd.DataFrame, occasions: list | None
) -> tuple[np.ndarray, list | None]:
    """Sort a labelled m-array by occasion, with any ``never`` column last."""
    table = table.drop(columns="released", errors="ignore")
    never = [table.pop("never")] if "never" in table else []
    rows, columns = table.index.map(_number), table.columns.map(_number)
    numbered = pd.api.types.is_numeric_dtype(columns)
    if are_row_numbers(rows) and (are_row_numbers(columns) or not numbered):
        return np.column_stack([table, *never]), occasions
    if occasions is None:
        if are_row_numbers(rows) and len(rows) > 1 and 1 not in columns:
            raise DataError(
                "Label the m-array's rows by occasion, or give occasions=."
            )
        occasions = rows.append(columns).unique().tolist()
        if numbered and pd.api.types.is_numeric_dtype(rows):
            occasions.sort()
    wanted = [_number(label) for label in occasions]
    down = positions(rows, wanted[:-1], "The m-array's index")
    across = positions(columns, wanted[1:], "The m-array's header")
    return np.column_stack([table.iloc[:, across], *never])[down], occasions


def _number(label: Any) -> Any:
    """Read "7" as 7 and "X2001" as 2001, as a file's headings give them."""
    digits = isinstance(label, str) and label.strip().isdecimal()
    return int(label) if digits else occasion_year(label) or label
