"""The container for capture histories."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks
from seabirds._core._history_inputs import (
    Occasions,
    Rows,
    by_occasion,
    checked_m_array,
    labelled,
    like_events,
    whole_numbers,
)
from seabirds._core._labels import as_pandas
from seabirds.errors import DataError


class Histories:
    """Capture (encounter) histories: a row for each bird, or birds alike.

    If ``events`` is a DataFrame, any Series or DataFrame that goes with it is
    matched to its rows by the index. Arrays and lists are taken in order.

    Parameters
    ----------
    events
        Whole numbers, shape (history, occasion). 0 is "not seen".
    frequency
        How many birds have each history. One each by default.
    lost
        True where the birds were not released after their last sighting
        (losses on capture).
    group
        A label for each history.
    covariates
        Individual covariates: a table with a row for each history. A column
        ``age`` is the age at marking, 0 for a chick.
    occasions
        A label for each occasion, such as its year. By default the years or
        dates that head a DataFrame's columns, or else 1, 2, ...
    codes
        How events 0, 1, 2, ... were written, such as ``("0", "B", "N")``.
    looked
        Like ``events`` in shape: False where nobody looked for that bird on
        that occasion, which MARK writes as a dot. Its event must be 0.

    Attributes
    ----------
    events, frequency, lost, group, covariates, occasions, codes
        As above. ``group`` is None where there are no groups.
    looked
        As above, or None if every bird was looked for on every occasion.

    Examples
    --------
    >>> Histories([[1, 0, 1], [0, 1, 1]], frequency=[3, 2])
    <Histories: 5 birds in 2 rows, 3 occasions>
    """

    looked: np.ndarray | None = None
    _index: pd.Index | None = None  # of the table that the rows came from
    _is_m_array = False

    def __init__(
        self,
        events: ArrayLike,
        *,
        frequency: ArrayLike | None = None,
        lost: ArrayLike | None = None,
        group: ArrayLike | None = None,
        covariates: pd.DataFrame | None = None,
        occasions: Occasions | None = None,
        codes: Sequence[str] | None = None,
        looked: ArrayLike | None = None,
    ) -> None:
        events, looked = as_pandas(events), as_pandas(looked)
        match = Rows(None)
        if isinstance(events, pd.DataFrame):
            if events.isna().any(axis=None):
                raise DataError(
                    "events has missing values. Write 0 for them, and where "
                    "nobody looked say so: Histories(table.fillna(0), "
                    "looked=table.notna())."
                )
            match = Rows(events.index)
            events, occasions = by_occasion(events, occasions)
        if isinstance(looked, pd.DataFrame):
            looked = like_events(looked, events, occasions)
        frequency, lost = match(frequency, "frequency"), match(lost, "lost")
        group, looked = match(group, "group"), match(looked, "looked")
        covariates = match(covariates, "covariates")
        self._index = match.labels
        self.events = whole_numbers(events, "events")
        if self.events.ndim != 2 or 0 in self.events.shape:
            raise DataError(
                "events needs a row for each history and a column for each "
                f"occasion, but its shape is {self.events.shape}."
            )
        rows, columns = self.events.shape
        unseen = np.flatnonzero(~self.events.any(axis=1))
        if len(unseen):
            raise DataError(
                f"The history in row {unseen[0]} (counting from 0) has no "
                "sighting. Every marked bird was seen at least once."
            )
        top = int(self.events.max())
        if top > 255:
            raise DataError(f"Number the events from 0 to 255, not to {top}.")
        self.events = self.events.astype(np.int16)
        self.frequency = whole_numbers(
            np.ones(rows, int) if frequency is None else frequency, "frequency"
        )
        flags = whole_numbers(
            np.zeros(rows, int) if lost is None else lost, "lost"
        )
        if (flags > 1).any():
            raise DataError("lost must be True or False for each history.")
        self.lost = flags.astype(bool)
        self.group = None if group is None else np.asarray(group)
        for name in ("frequency", "lost", "group"):
            value = getattr(self, name)
            if value is not None and value.shape != (rows,):
                raise DataError(
                    f"{name} needs one value for each of the {rows} "
                    f"histories, but its shape is {value.shape}."
                )
        if not self.frequency.any():
            raise DataError("There are no birds: every frequency is 0.")
        if self.group is not None and pd.isna(self.group).any():
            row = pd.isna(self.group).argmax()
            raise DataError(f"The history in row {row} has no group.")
        if covariates is None:
            covariates = pd.DataFrame(index=range(rows))
        self.covariates = pd.DataFrame(covariates).reset_index(drop=True)
        if len(self.covariates) != rows:
            raise DataError(f"covariates needs {rows} rows, one a history.")
        self.occasions = tuple(
            range(1, columns + 1) if occasions is None else labelled(occasions)
        )
        if not len(self.occasions) == len(set(self.occasions)) == columns:
            raise DataError(f"occasions needs {columns} different labels.")
        self.codes = tuple(
            map(str, range(top + 1) if codes is None else codes)
        )
        if len(self.codes) <= top:
            raise DataError(f"codes needs a label for events 0 to {top}.")
        if looked is not None:
            flags = whole_numbers(looked, "looked")
            if flags.shape != self.events.shape or (flags > 1).any():
                raise DataError("looked must be True or False for each event.")
            if self.events[flags == 0].any():
                raise DataError("A bird was seen where nobody looked for it.")
            if not flags.all():
                self.looked = flags.astype(bool)

    @classmethod
    def from_m_array(
        cls,
        recaptures: ArrayLike,
        *,
        released: ArrayLike,
        occasions: Occasions | None = None,
        age: int | None = None,
    ) -> "Histories":
        """Turn an m-array into histories that have the same likelihood.

        Each release becomes a history that ends at the next recapture. So
        ``n_birds`` counts releases, and a bird's earlier life is not known.

        Parameters
        ----------
        recaptures
            A row for each occasion of release and a column for each occasion
            of first recapture, which start one later. Cells below the
            diagonal are 0 or missing. A last column of birds never seen
            again is allowed. A DataFrame is read by its labels.
        released
            The number of birds released on each occasion but the last.
        occasions
            A label for each occasion, which is one more than there are rows.
            By default a DataFrame's labels, or 1, 2, ...
        age
            The birds' age at release, 0 for chicks. It is kept in
            ``covariates["age"]``.

        Returns
        -------
        Histories
            To join several, such as chicks and adults, use :meth:`concat`.

        Examples
        --------
        >>> Histories.from_m_array([[5, 2], [0, 6]], released=[10, 12])
        <Histories: 22 birds in 5 rows, 3 occasions>
        """
        counts, occasions = checked_m_array(recaptures, released, occasions)
        start, column = np.nonzero(counts)
        again = column < len(counts)
        events = np.eye(len(counts) + 1, dtype=int)[start]
        events[again, column[again] + 1] = 1
        made = cls(
            events,
            frequency=counts[start, column],
            lost=again,
            occasions=occasions,
        )
        if age is not None:
            made.covariates["age"] = _checks.whole(age, "age", least=0)
        made._is_m_array = True
        return made

    @classmethod
    def concat[Group: Hashable](
        cls, parts: Iterable["Histories"] | Mapping[Group, "Histories"]
    ) -> "Histories":
        """Stack sets of histories that have the same occasions.

        Parameters
        ----------
        parts
            A list of histories, or a dict whose keys become the groups.

        Returns
        -------
        Histories
            The rows of each part in turn.

        Examples
        --------
        >>> north, south = Histories([[1, 0, 1]]), Histories([[0, 1, 1]])
        >>> Histories.concat({"north": north, "south": south})
        <Histories: 2 birds in 2 rows, 3 occasions, 2 groups>
        """
        named = isinstance(parts, Mapping)
        sets = list(parts.values() if isinstance(parts, Mapping) else parts)
        if not sets or not all(isinstance(h, Histories) for h in sets):
            raise DataError("concat needs a list or a dict of Histories.")
        groups = [h.group for h in sets if h.group is not None]
        if groups and (named or len(groups) < len(sets)):
            raise DataError(
                "Give a list of histories that all have groups, or a list or "
                "dict of histories that have none."
            )
        if named:
            groups = [np.repeat(list(parts), [len(h) for h in sets])]
        codes = max((h.codes for h in sets), key=len)
        for h in sets:
            for name, own, other in (
                ("occasions", h.occasions, sets[0].occasions),
                ("codes", h.codes, codes[: len(h.codes)]),
                ("covariates", set(h.covariates), set(sets[0].covariates)),
            ):
                if own != other:
                    raise DataError(
                        f"The histories' {name} differ: {other} and {own}."
                    )
        made = cls(
            np.concatenate([h.events for h in sets]),
            frequency=np.concatenate([h.frequency for h in sets]),
            lost=np.concatenate([h.lost for h in sets]),
            group=np.concatenate(groups) if groups else None,
            covariates=pd.concat(
                [h.covariates for h in sets], ignore_index=True
            ),
            occasions=sets[0].occasions,
            codes=codes,
            looked=np.concatenate([where_looked(h) for h in sets]),
        )
        made._is_m_array = any(h._is_m_array for h in sets)
        return made

    def m_array(self) -> pd.DataFrame:
        """Count releases by when the birds were next seen: the m-array.

        Any sighting counts, and groups and ages are pooled. For one group,
        :meth:`select` it first.

        Returns
        -------
        DataFrame
            A row for each occasion of release. The columns are ``released``,
            each occasion of first recapture, and ``never``.
            :meth:`from_m_array` takes it back.

        Examples
        --------
        >>> Histories([[1, 0, 1], [1, 1, 0]], frequency=[3, 2]).m_array()
           released  2  3  never
        1         5  2  3      0
        2         2  0  0      2
        """
        if partly_looked(self).any():
            raise DataError(
                "An m-array cannot show that only some birds were looked "
                "for. Fit the histories themselves."
            )
        size = len(self.occasions) - 1
        row, at = np.nonzero(self.events)
        again = np.append(row[1:] == row[:-1], False)
        column = np.where(again, np.roll(at, -1) - 1, size)
        birds = self.frequency[row] * (again | ~self.lost[row])
        counts = np.zeros((size + 1, size + 1), np.int64)
        np.add.at(counts, (at, column), birds)
        return pd.DataFrame(
            np.column_stack([counts.sum(axis=1), counts])[:size],
            index=list(self.occasions[:-1]),
            columns=["released", *self.occasions[1:], "never"],
        )

    @property
    def n_birds(self) -> int:
        """The number of birds, which is the sum of the frequencies."""
        return int(self.frequency.sum())

    @property
    def first(self) -> np.ndarray:
        """The position of each history's first sighting, from 0."""
        return (self.events > 0).argmax(axis=1)

    @property
    def last(self) -> np.ndarray:
        """The position of each history's last sighting, from 0."""
        from_end = (self.events[:, ::-1] > 0).argmax(axis=1)
        return len(self.occasions) - 1 - from_end

    def replace(
        self, **changes: ArrayLike | Occasions | Mapping[str, ArrayLike] | None
    ) -> "Histories":
        """Copy the histories with some of their parts changed.

        Parameters
        ----------
        **changes
            Any arguments of :class:`Histories`, such as ``occasions`` or
            ``group``. A Series or DataFrame is matched to the rows by its
            index: that of ``covariates``, or of the table that they came from.

        Returns
        -------
        Histories
        """
        kept = {k: v for k, v in vars(self).items() if not k.startswith("_")}
        rows = self._rows()
        if "events" in changes:
            del kept["codes"]
            shape = np.shape(np.asarray(changes["events"], dtype=object))
            if shape[:1] != (len(self),):
                rows = Rows(None)
            if shape != self.events.shape and not partly_looked(self).any():
                kept.pop("looked", None)  # whole occasions: their zeros tell
        kept |= changes
        for name in changes.keys() - {"occasions", "codes"}:
            kept[name] = rows(kept[name], name)
            if isinstance(kept[name], pd.Series | pd.DataFrame):
                kept[name] = kept[name].reset_index(drop=True)
        made = Histories(**kept)
        made._index, made._is_m_array = rows.labels, self._is_m_array
        return made

    def select(self, rows: ArrayLike) -> "Histories":
        """Keep some of the histories.

        Parameters
        ----------
        rows
            Their positions from 0, or True or False for every row. A Series
            of True and False is matched by its index, as in :meth:`replace`.

        Returns
        -------
        Histories
        """
        own, chosen = self._rows(), np.asarray(rows)
        if pd.api.types.infer_dtype(chosen.ravel()) == "boolean":
            chosen = whole_numbers(own(rows, "rows"), "rows").astype(bool)
        try:
            keep = np.arange(len(self))[chosen]
        except IndexError as error:
            raise DataError(
                "rows must be positions, or True or False for each of the "
                f"{len(self)} histories: {error}."
            ) from None
        made = self.replace(
            events=self.events[keep],
            frequency=self.frequency[keep],
            lost=self.lost[keep],
            group=None if self.group is None else self.group[keep],
            covariates=self.covariates.iloc[keep].reset_index(drop=True),
            codes=self.codes,
            looked=None if self.looked is None else self.looked[keep],
        )
        made._index = own.labels[keep]
        return made

    def _rows(self) -> Rows:
        labels = (
            pd.RangeIndex(len(self)) if self._index is None else self._index
        )
        return Rows(labels, numbered=True)

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        groups = (
            "" if self.group is None else f", {len(set(self.group))} groups"
        )
        return (
            f"<Histories: {self.n_birds:,} birds in {len(self):,} rows, "
            f"{len(self.occasions)} occasions{groups}>"
        )


def as_histories(histories: Histories | ArrayLike) -> Histories:
    """Accept a plain array of events wherever histories are wanted."""
    if isinstance(histories, Histories):
        return histories
    return Histories(histories)


def where_looked(histories: Histories) -> np.ndarray:
    """Give ``looked`` as an array, even if it is true everywhere."""
    if histories.looked is None:
        return np.ones(histories.events.shape, bool)
    return histories.looked


def partly_looked(histories: Histories) -> np.ndarray:
    """Mark the released birds not looked for when others were seen."""
    occasion = np.arange(len(histories.occasions))
    real = histories.frequency > 0
    return (
        ~where_looked(histories)
        & real[:, None]
        & histories.events[real].any(axis=0)
        & (occasion > histories.first[:, None])
        & ~(histories.lost[:, None] & (occasion > histories.last[:, None]))
    )
