"""Check the three sources, and lay them out on one run of years."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seabirds._core import _checks, _labels, _series
from seabirds.colony import _histories
from seabirds.colony._marked import RETURN, Marked
from seabirds.errors import DataError

_LONGEST_GAP, _LONGEST = 30, 200


@dataclass(frozen=True)
class Study:
    """The data, and the form of the model that is to be fitted to them."""

    years: pd.Index
    counts: pd.Series | None  # without missing years, as is the next
    broods: pd.DataFrame | None
    marked: Marked | None
    first_breeding: int
    max_brood: int | None
    daughters: float
    rests: bool  # a successful pair takes the next year off
    rates: tuple[str, ...]  # those that the model has
    varying: tuple[str, ...]
    covariates: Mapping[str, pd.DataFrame]  # standardised; NaN where missing

    @property
    def census(self) -> pd.Index:
        """The years through which the population is followed."""
        if self.counts is None:
            return self.years[:0]
        return self.years[self.years >= self.counts.index[0]]

    @property
    def unmeasured(self) -> tuple[str, ...]:
        """The rates on which no source bears directly."""
        measured = {"detection"}
        if self.broods is not None:
            measured.add("productivity")
        if self.marked is not None:
            alive = {r for (r, _), n in self.marked.survived.items() if n}
            measured |= alive & {"adult_survival"}
            if RETURN in self.marked.kinds or "first_year_survival" in alive:
                measured.add("first_year_survival")
        return tuple(rate for rate in self.rates if rate not in measured)


def read(
    sources: tuple,
    *,
    first_breeding: int,
    max_brood: Any,
    skipping: Any,
    immigration: Any,
    daughters: Any,
    own_immatures: bool,
    doubts: list[str],
    remarks: list[str],
) -> Study:
    """Check the counts, histories and broods, and the life cycle's form."""
    counts, histories, broods = sources
    if all(source is None for source in sources):
        raise DataError("Give at least one of counts, histories and broods.")
    if skipping not in (True, False, "after success"):
        raise DataError("skipping must be True, False or 'after success'.")
    if immigration not in (True, False):
        raise DataError("immigration must be True or False.")
    if not 0 < (daughters := _checks.number(daughters, "daughters")) <= 1:
        raise DataError("daughters must be a share, above 0 and at most 1.")
    if max_brood is not None:
        max_brood = _checks.whole(max_brood, "max_brood")
    rests = skipping == "after success"
    if rests and max_brood != 1:
        raise DataError("skipping='after success' needs max_brood=1.")

    if sum(source is not None for source in sources) > 1:
        _refuse_seasons(counts, "counts")
        _refuse_seasons(broods, "broods")
    covered, marked = {}, None
    if counts is not None:
        counts = read_counts(counts, doubts)
        covered["counts"] = counts.index
    if broods is not None:
        broods = read_broods(broods, max_brood)
        covered["broods"] = broods.index
    if histories is not None:
        parts = _histories.read(histories, first_breeding, doubts)
        for i, part in enumerate(parts):
            covered["histories" + f" {i + 1}" * (len(parts) > 1)] = part.years
    years = span(covered)
    if histories is not None:
        if idle := _histories.idle_years(parts):
            remarks.append(
                f"No marked bird was seen again in {str(idle)[1:-1]}, so it "
                "is assumed that nobody looked."
            )
        releases = _histories.releases(parts, years, idle, first_breeding)
        marked = Marked(releases, first_breeding, bool(skipping))
        if marked.transients:
            remarks.append(
                "Newly ringed adults were less often seen again (transience). "
                "`residents` is the share that stayed, and survival is theirs."
            )
        if marked.repeats and not skipping:
            remarks.append(
                "An adult's detection depends on whether it was seen the year "
                "before (trap dependence), which is allowed for. If that is "
                "because adults skip years, give skipping=True."
            )
    wanted = {
        "first_year_survival": True,
        "immature_survival": own_immatures and first_breeding > 1,
        "adult_survival": True,
        "productivity": True,
        "breeding_propensity": skipping,
        "immigration": immigration,
        "detection": marked is not None,
    }
    rates = tuple(rate for rate, has in wanted.items() if has)
    form = first_breeding, max_brood, daughters, rests, rates
    return Study(years, counts, broods, marked, *form, (), {})


def with_effects(
    study: Study, varying: Any, covariates: Any, remarks: list[str]
) -> Study:
    """Give the study's rates their year effects and their covariates."""
    covariates = {} if covariates is None else covariates
    if not isinstance(covariates, Mapping):
        raise DataError(
            "covariates must say which rate each acts on, as in "
            "{'adult_survival': table}."
        )
    possible = [rate for rate in study.rates if rate != "immature_survival"]
    if varying is None:
        steady = {"breeding_propensity", "immigration"} - set(covariates)
        varying = set(possible) - steady
    varying = [varying] if isinstance(varying, str) else list(varying)
    for rate in [*varying, *covariates]:
        if rate not in possible:
            raise DataError(
                f"{rate!r} cannot have year effects or covariates. This "
                f"model's rates are {', '.join(possible)}."
            )
    tables = {
        rate: read_covariates(given, rate, study.years, remarks)
        for rate, given in covariates.items()
    }
    for rate, table in tables.items():
        if rate not in varying and table.isna().any(axis=None):
            raise DataError(
                f"A covariate of {rate} has gaps, so that rate must be among "
                "the year_effects."
            )
    varying = tuple(rate for rate in possible if rate in varying)
    return replace(study, varying=varying, covariates=tables)


def _refuse_seasons(table: Any, what: str) -> None:
    """Refuse dates that may belong to a season begun the year before."""
    dates = getattr(by_year(table, what), "index", None)
    if not isinstance(dates, pd.DatetimeIndex):
        return
    # The first of January is how pandas writes a bare year.
    if (dates.month <= 4).any() and not dates.is_year_start.all():
        raise DataError(
            f"{what} has dates early in the year, whose season may have "
            "begun the year before. Index it by each season's year, as "
            "the other sources number them."
        )


def by_year(table: Any, what: str) -> Any:
    """Move a column called year into the index."""
    if isinstance(table, pd.DataFrame):
        named = [c for c in table if str(c).strip().lower() == "year"]
        if named:
            return table.set_index(named[0])
    if isinstance(table, pd.DataFrame | pd.Series) and table.index.nlevels > 1:
        raise DataError(f"{what} must be indexed by year alone.")
    return table


def read_counts(counts: Any, doubts: list[str]) -> pd.Series:
    """Give whole pairs, in the years that were counted."""
    counts = by_year(counts, "counts")
    if isinstance(counts, pd.DataFrame) and counts.shape[1] > 1:
        raise DataError(
            f"counts has the columns {list(counts)}. Choose the one that "
            "holds this colony's pairs."
        )
    counts = _series.yearly(counts, "counts").dropna()
    if (counts < 0).any():
        raise DataError(
            f"counts is {counts.min():g} in {counts.idxmin()}. Mark a year "
            "without a count with NaN."
        )
    if not (counts.round() > 0).any():
        raise DataError("counts has no year with any pairs.")
    if (counts != counts.round()).any():
        doubts.append(
            "Some counts are not whole, and were rounded. They must be "
            "numbers of pairs, not thousands or an index."
        )
    return counts.round().astype(int).rename("pairs")


def read_broods(broods: Any, max_brood: int | None) -> pd.DataFrame:
    """Give whole nests and chicks, in the years when nests were followed."""
    if isinstance(broods, Mapping):
        broods = pd.DataFrame(broods)
    if isinstance(broods, pd.DataFrame):
        broods = broods.rename(columns=lambda c: str(c).strip().lower())
    wanted = ["nests", "fledged"]
    if not isinstance(broods, pd.DataFrame) or set(wanted) - set(broods):
        raise DataError(
            "broods must be a DataFrame, by year, with the columns `nests` "
            "(those followed, failures included) and `fledged` (their chicks)."
        )
    broods = by_year(broods, "broods")
    if broods.index.has_duplicates:
        raise DataError(
            f"broods has {broods.index[broods.index.duplicated()][0]} more "
            "than once. If its rows are plots or nests, add them up by year."
        )
    table = pd.DataFrame(
        {c: _series.yearly(broods[c], f"broods['{c}']") for c in wanted}
    )
    nests, fledged = table["nests"], table["fledged"]
    faults = {
        "needs whole numbers of nests and of chicks, not chicks a nest": (
            (table < 0) | (table % 1 > 0)
        ).any(axis=1),
        "has chicks but no nests": (fledged > 0) & ~(nests > 0),
        "has nests but no number fledged (write 0 if all failed, or leave "
        "out the year)": (nests > 0) & fledged.isna(),
        f"has more chicks than max_brood={max_brood} allows": (
            fledged > nests * (max_brood or np.inf)
        ),
    }
    for fault, where in faults.items():
        if where.any():
            raise DataError(f"In {where.idxmax()}, broods {fault}.")
    if not (nests > 0).any():
        raise DataError("broods has no year with any nests.")
    return table[nests > 0].astype(int)


def span(sources: Mapping[str, Any]) -> pd.Index:
    """Give all the years, unless the sources seem to count them unalike."""
    ends = {name: (min(y), max(y)) for name, y in sources.items()}
    spans = sorted(ends.values())
    first, last = spans[0][0], max(end for _, end in spans)
    apart = any(
        start - max(end for _, end in spans[:i]) > _LONGEST_GAP
        for i, (start, _) in enumerate(spans[1:], 1)
    )
    row_numbers = first == 0 and spans[-1][0] > 0
    if apart or row_numbers or last - first > _LONGEST:
        listed = "; ".join(f"{n}, {a} to {b}" for n, (a, b) in ends.items())
        raise DataError(
            f"These do not look like the years of one study: {listed}. Index "
            "each table by year, and give histories their years with "
            "h.replace(occasions=...)."
        )
    return pd.RangeIndex(first, last + 1, name="year")


def read_covariates(
    given: Any, rate: str, years: pd.Index, remarks: list[str]
) -> pd.DataFrame:
    """Standardise one rate's covariates over the study's years."""
    what = f"covariates['{rate}']"
    given = by_year(given, what)
    if not isinstance(given, pd.DataFrame):
        given = _series.by_year(given, what)
        given = given.to_frame("x" if given.name is None else given.name)
    _labels.require_unique(given.columns, what)
    if given.empty:
        raise DataError(f"{what} is empty.")
    table = pd.DataFrame(index=years)
    for name, column in given.items():
        called = f"The covariate '{name}'"
        values = _series.yearly(column, called).reindex(years)
        if values.count() < 3:
            raise DataError(
                f"{called} has {values.count()} values from {years[0]} to "
                f"{years[-1]}, and needs at least 3. Index it by year."
            )
        _series.require_varying(values, called)
        table[str(name)] = (values - values.mean()) / values.std(ddof=0)
        remarks.append(
            f"The effect of {name} on {rate} is for one SD "
            f"({values.std(ddof=0):.3g}) above its mean ({values.mean():.3g})."
        )
        if gaps := years[values.isna()].tolist():
            remarks.append(
                f"{name} is missing in {len(gaps)} years, from {gaps[0]} to "
                f"{gaps[-1]}, and is treated there as unknown."
            )
    return table
