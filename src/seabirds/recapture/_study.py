"""A study's data, checked: its times, its fieldwork and its covariates."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks, _effort, _labels, _years
from seabirds._core._histories import Histories, where_looked
from seabirds.errors import DataError

_LONGEST = 50  # years; a longer gap means that the labels are not years
FACTORS = ("group", "time", "new", "seen", "state", "to")


class Study:
    """Histories laid out in time, in steps of about a year.

    A long interval is cut into steps, so that birds age and move during it.
    The steps join *points*. Nobody looks at a point that is not an occasion.
    """

    def __init__(
        self,
        histories: Histories,
        intervals: ArrayLike | None,
        idle: Iterable[Hashable] | None,
    ) -> None:
        labels = histories.occasions
        if len(labels) < 2:
            raise DataError(
                "Survival needs histories of two occasions or more."
            )
        self.histories = histories
        self.notes: list[str] = []  # what was assumed
        self.doubts: list[str] = []  # what may be wrong
        years = (
            self._read_years(labels)
            if intervals is None
            else _stated_years(labels, intervals)
        )
        steps = years.round().clip(1).astype(int)
        self.lengths = np.repeat(years / steps, steps)
        self.elapsed = np.r_[0, self.lengths.cumsum()]
        self.points = np.r_[0, steps.cumsum()]  # of each occasion
        self.occasion = np.repeat(np.arange(len(labels)), np.r_[steps, 1])
        self.calendar = None  # each point's year, if the labels are years
        if isinstance(labels[0], int) and labels == tuple(
            self.points + labels[0]
        ):
            self.calendar = labels[0] + np.arange(len(self.elapsed))
        if (years != 1).any():
            self.notes.append(
                f"Rates are per year, over intervals of "
                f"{', '.join(f'{d:.3g}' for d in years)} years."
            )

        looked = where_looked(histories)
        self.idle = ~looked[histories.frequency > 0].any(axis=0)
        self.idle |= self._inferred() if idle is None else self._named(idle)
        self.first = self.points[histories.first]
        self.stop = self.points[np.where(histories.lost, histories.last, -1)]
        self.looked = self.spread(looked & ~self.idle)
        if self.idle.any():
            self.notes.append(
                f"Nobody is taken to have looked in {self._list(self.idle)}, "
                "when no marked bird was seen again: detection is 0 then."
            )

    @property
    def releases(self) -> int:
        """Count the releases after which somebody looked again."""
        birds, final = self.histories, np.flatnonzero(~self.idle)[-1]
        caught = (birds.events[:, :final] > 0).sum(axis=1)
        lost = birds.lost & (birds.last < final)
        return int((caught - lost) @ birds.frequency)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give a column for each point, with zeros between the occasions."""
        wide = np.zeros((len(values), len(self.elapsed)), values.dtype)
        wide[:, self.points] = values
        return wide

    def resightings(
        self, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Count the marked birds that were seen again, on each occasion."""
        seen = self.histories.events[rows] > 0
        seen[np.arange(len(seen)), seen.argmax(axis=1)] = False
        return self.histories.frequency[rows] @ seen

    def lapses(self, rows: np.ndarray) -> str:
        """List the occasions on which these birds seem to be overlooked."""
        counts = self.resightings(rows)
        sought = self.looked[rows & (self.histories.frequency > 0)]
        sought = sought[:, self.points].all(axis=0)
        many = np.minimum(*_effort.either_side(counts)) >= _effort.SURPRISE
        # An occasion with no sighting at all is idle, or was said not to be.
        sought &= self.histories.frequency @ self.histories.events > 0
        return self._list(sought & (counts == 0) & many)

    def _read_years(self, labels: tuple) -> np.ndarray:
        """Give the intervals that the labels show, and otherwise 1 each."""
        times = _years.times(labels)
        years = np.diff(times)
        if np.isnan(years).any() or (years == 1).all():
            return np.ones(len(years))
        # Other numbers, such as 1, 2, 5, count years only if they step by 1.
        dated = ((times >= 1800) & (times < 2100)).all()
        counted = years.min() == 1 and times.max() < 1000
        odd = (years <= 0) | (years > _LONGEST)
        if odd.any() or not (dated or counted):
            at = (odd if odd.any() else years != 1).argmax()
            self.doubts.append(
                f"The occasion {labels[at]} is followed by {labels[at + 1]}, "
                "so the labels are not read as years. The columns are taken "
                "to run from first to last, one time step apart. If so, pass "
                "intervals=1. If not, put them in order, or give the years "
                "between them with intervals=."
            )
            return np.ones(len(years))
        if years.max() < 0.75:
            self.doubts.append(
                "The occasions are less than a year apart, but survival is "
                "given per year. For survival from one occasion to the next, "
                "pass intervals=1."
            )
        return years

    def _inferred(self) -> np.ndarray:
        """Mark the occasions on which, it seems, nobody looked."""
        idle, unsure = _effort.nobody_looked(self.histories)
        if listed := ", ".join(map(repr, unsure)):
            self.doubts.append(
                f"No bird was seen in {listed}. With so few birds this is "
                f"taken for chance. If nobody looked, pass idle=[{listed}]; "
                "if somebody did, idle=[]."
            )
        return np.array([label in idle for label in self.histories.occasions])

    def _named(self, idle: Iterable[Hashable]) -> np.ndarray:
        """Mark the occasions that the argument ``idle`` names."""
        labels = list(map(_labels.as_text, self.histories.occasions))
        several = np.iterable(idle) and not isinstance(idle, str)
        given = set(map(_labels.as_text, idle if several else [idle]))
        between = [] if self.calendar is None else map(str, self.calendar)
        if unknown := given - {*labels, *between}:
            raise DataError(
                f"idle names {min(unknown)}, but the occasions are "
                f"{', '.join(labels)}."
            )
        named = np.isin(labels, list(given))
        if (busy := named & (self.resightings() > 0)).any():
            raise DataError(
                f"idle names {self._list(busy)}, but birds were seen again "
                "then."
            )
        return named

    def _list(self, mask: np.ndarray) -> str:
        labels = self.histories.occasions
        return ", ".join(repr(labels[t]) for t in np.flatnonzero(mask))


def _stated_years(labels: tuple, intervals: ArrayLike) -> np.ndarray:
    """Check the argument ``intervals``, and give a length for each."""
    given = _labels.aligned(intervals, labels[:-1], "intervals")
    years = _checks.finite(
        given, "intervals, in years,", above=0, most=_LONGEST
    )
    if years.shape not in ((), (len(labels) - 1,)):
        raise DataError(
            "intervals needs one number, or one for each of the "
            f"{len(labels) - 1} intervals between the occasions."
        )
    return np.broadcast_to(years, len(labels) - 1)


def yearly_table(covariates: Any, histories: Histories) -> pd.DataFrame:
    """Table the yearly covariates, without any that are the birds' own."""
    if hasattr(covariates, "to_dataframe"):  # from xarray
        covariates = covariates.to_dataframe()
    table, own = pd.DataFrame(covariates), histories.covariates
    table = table.drop(
        columns=[c for c in table if c in own and table[c].equals(own[c])]
    )
    if clash := set(table) & set(FACTORS):
        raise DataError(f"Rename the covariate {clash.pop()!r}: it is taken.")
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) and (
        isinstance(histories.occasions[0], int)
    ):
        table.index = _years.whole_years(table.index, "covariates")
    return table


def by_occasion(
    covariate: pd.Series,
    times: pd.Series,
    idle: np.ndarray,
    histories: Histories,
) -> np.ndarray:
    """Look a yearly covariate up. Where ``idle``, any value will do."""
    index, name = covariate.index, covariate.name
    numbered = _labels.are_row_numbers(index) and 0 not in histories.occasions
    one_a_bird = len(index) == len(histories) > len(histories.occasions) and (
        index.dtype.kind == "i" and index.min() < 1000
    )
    _labels.require_unique(index, "The table of covariates")
    values = look_up(covariate, times)
    missing = values.isna().to_numpy() & ~idle
    if missing.any() or numbered or one_a_bird:
        fault = "is indexed by row number"
        if missing.any():
            fault = f"has no value for occasion {times[missing].iloc[0]}"
        raise DataError(
            f"The covariate {name!r} {fault}. Index yearly covariates by the "
            "histories' occasions. Those of individual birds go in "
            "histories.replace(covariates=...)."
        )
    return np.asarray(_plain(values.ffill().bfill()))


def look_up(covariate: pd.Series, times: pd.Series | np.ndarray) -> pd.Series:
    """Match by label, whether a year is written 2001, 2001.0 or "2001"."""
    labels = covariate.index.map(_labels.as_text)
    codes, distinct = pd.factorize(np.asarray(times))
    known = covariate.set_axis(labels)[~labels.duplicated()]
    return known.reindex(map(_labels.as_text, distinct)).iloc[codes]


def of_birds(histories: Histories, name: str) -> pd.Series:
    """Give an individual covariate, as numbers, booleans or categories."""
    values = histories.covariates[name]
    missing = values.isna() | values.isin([np.inf, -np.inf, ""])
    if missing.any():
        raise DataError(
            f"The covariate {name!r} has no value in {missing.sum()} of the "
            f"histories, first in row {missing.argmax()} (counting from 0). "
            "Fill them in, or leave those birds out with histories.select."
        )
    return _plain(values)


def age_at_marking(histories: Histories) -> np.ndarray:
    """Give each history's age at marking, or 0 where there are no ages."""
    if "age" not in histories.covariates:
        return np.zeros(len(histories))
    ages = pd.to_numeric(
        of_birds(histories, "age").astype(object), errors="coerce"
    )
    if (odd := ~ages.between(0, 100)).any():
        raise DataError(
            "The covariate 'age' must be the age at marking in years: 0 for "
            "a chick, and for an adult the least age that it can have. It "
            f"holds '{histories.covariates['age'][odd].iloc[0]}'. Convert "
            "it, as in h.replace(covariates=h.covariates.replace({'age': "
            "{'juv': 0, 'ad': 1}})), or rename it if it is a class for life."
        )
    return ages.to_numpy(float)


def _plain(values: pd.Series) -> pd.Series:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    values = pd.Series(values.to_numpy(), name=values.name).infer_objects()
    if values.dtype.kind in "biuf":
        return values
    values = values.astype(str).astype("category")
    levels = values.cat.categories
    numbers = pd.to_numeric(levels, errors="coerce").notna().sum()
    if numbers > 10 or len(levels) > 100:
        raise DataError(
            f"The covariate {values.name!r} is text, so each of its "
            f"{len(levels)} values would get a parameter. Convert it with "
            "pandas.to_numeric, or with .astype('category') if that is meant."
        )
    return values
