"""Check the three sources, and lay them out on one run of years."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seabirds._core import _checks, _effort, _labels, _series, _years
from seabirds._core._histories import Histories, where_looked
from seabirds.colony._marked import RETURN, Bird, Marked
from seabirds.errors import DataError
from seabirds.recapture import _releases

_LONGEST_GAP, _LONGEST = 30, 200  # years
_CHICK = {"chick", "fledgling", "juvenile", "nestling", "pullus", "pulli"}
_MOST_PATTERNS = 40
# A departure from the simplest model is allowed for when its z passes this.
_CLEAR = 2.58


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
    counts: Any,
    histories: Any,
    broods: Any,
    *,
    first_breeding: int,
    max_brood: int | None,
    skipping: bool | str,
    immigration: bool,
    daughters: float,
    own_immatures: bool,
    year_effects: Iterable[str] | None,
    covariates: Mapping[str, Any] | None,
    doubts: list[str],
    remarks: list[str],
) -> Study:
    """Check the counts, histories and broods, and the life cycle's form."""
    sources = sum(s is not None for s in (counts, histories, broods))
    if not sources:
        raise DataError("Give at least one of counts, histories and broods.")
    _checks.one_of(skipping, [True, False, "after success"], "skipping")
    _checks.one_of(immigration, [True, False], "immigration")
    daughters = _checks.amount(daughters, "daughters", above=0, most=1)
    if max_brood is not None:
        max_brood = _checks.whole(max_brood, "max_brood")
    rests = skipping == "after success"
    if rests and max_brood != 1:
        raise DataError("skipping='after success' needs max_brood=1.")

    if sources > 1:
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
        parts = read_histories(histories, first_breeding, doubts)
        for i, part in enumerate(parts):
            name = "histories" + f" {i + 1}" * (len(parts) > 1)
            covered[name] = part.occasions
    years = span(covered)
    if histories is not None:
        idle = _idle_years(parts, doubts, remarks)
        releases = _count_releases(parts, years, idle, first_breeding)
        marked = _tested(releases, first_breeding, bool(skipping), remarks)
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
    effects = _effects(rates, years, year_effects, covariates, remarks)
    form = first_breeding, max_brood, daughters, rests, rates
    return Study(years, counts, broods, marked, *form, *effects)


def _effects(
    rates: tuple[str, ...],
    years: pd.Index,
    varying: Iterable[str] | None,
    covariates: Mapping[str, Any] | None,
    remarks: list[str],
) -> tuple[tuple[str, ...], dict[str, pd.DataFrame]]:
    """Give the rates that have year effects, and each rate's covariates."""
    covariates = {} if covariates is None else covariates
    if not isinstance(covariates, Mapping):
        raise DataError(
            "covariates must say which rate each acts on, as in "
            "{'adult_survival': table}."
        )
    possible = [rate for rate in rates if rate != "immature_survival"]
    if varying is None:
        steady = {"breeding_propensity", "immigration"} - set(covariates)
        varying = set(possible) - steady
    varying = [varying] if isinstance(varying, str) else list(varying)
    for rate in [*varying, *covariates]:
        _checks.one_of(
            rate, possible, "A rate with year effects or covariates"
        )
    tables = {
        rate: read_covariates(given, rate, years, remarks)
        for rate, given in covariates.items()
    }
    for rate, table in tables.items():
        if rate not in varying and table.isna().any(axis=None):
            raise DataError(
                f"A covariate of {rate} has gaps, so that rate must be among "
                "the year_effects."
            )
    return tuple(rate for rate in possible if rate in varying), tables


def _refuse_seasons(table: Any, what: str) -> None:
    """Refuse dates that may belong to a season begun the year before."""
    axes = _labels.axes_of(by_year(table, what))
    if not axes or axes[0].empty or isinstance(axes[0], pd.PeriodIndex):
        return
    # The first of January is how pandas writes a bare year.
    elapsed = _years.times(axes[0]) % 1
    if (elapsed < 4 / 12).any() and (elapsed > 0).any():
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
    _labels.require_unique(
        broods.index,
        "broods",
        "If its rows are plots or nests, add them up by year.",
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


def read_histories(
    histories: Any, grown: int, doubts: list[str]
) -> list[Histories]:
    """Give each set of histories with its years, and with ages at marking."""
    several = isinstance(histories, Mapping | list | tuple)
    named = histories if several else [histories]
    if not isinstance(named, Mapping):
        named = dict(enumerate(named))
    if not named:
        raise DataError("histories is empty. To leave it out, give None.")
    parts = []
    for name, part in named.items():
        birds = _as_histories(part)
        if birds.events.max() > 1:
            raise DataError(
                f"The histories have several kinds of event, {birds.codes}, "
                "and this model knows only seen and not seen. If each is a "
                "sighting of a living bird at this colony, merge them with "
                "h.replace(events=h.events > 0)."
            )
        years = _years.whole_years(birds.occasions, "The histories' occasions")
        if not years.is_monotonic_increasing or years.has_duplicates:
            raise DataError("The histories' occasions must be rising years.")
        ages = {"age": _ages(birds, name, grown, doubts)}
        parts.append(birds.replace(occasions=years, covariates=ages))
    return parts


def _as_histories(part: object) -> Histories:
    if isinstance(part, Histories):
        return part
    if not isinstance(part, pd.DataFrame):
        raise DataError(
            f"histories holds a {type(part).__name__}. Make it with "
            "seabirds.read_histories, recapture.Histories or, from an "
            "m-array, recapture.Histories.from_m_array."
        )
    if "released" in part:
        return Histories.from_m_array(part, released=part["released"])
    return Histories(part)


def _age(label: object, grown: int) -> float:
    """Read "chicks" or "Adult" as an age; anything else is NaN."""
    word = str(label).strip().lower().removesuffix("s")
    if word in _CHICK or f"{word}s" in _CHICK:
        return 0
    return grown if word == "adult" else np.nan


def _ages(
    h: Histories, name: object, grown: int, doubts: list[str]
) -> np.ndarray:
    """Find the ages at marking in a column, a dict's key or the groups."""
    columns = {str(column).lower(): column for column in h.covariates}
    groups = [] if h.group is None else sorted(set(map(str, h.group)))
    named = _age(name, grown)
    if (code := columns.pop("age_code", None)) and "age" not in columns:
        columns["age"] = code
        if np.isnan([_age(c, grown) for c in set(h.covariates[code])]).any():
            raise DataError(
                "The histories' ages are codes. Give the years that each "
                "stands for, as in read_histories(ages={1: 0, 4: 5})."
            )
    if "age" in columns:
        given = h.covariates[columns.pop("age")].astype(object)
        ages = pd.to_numeric(given, errors="coerce").astype(float)
        ages = ages.fillna(given.map(lambda a: _age(a, grown))).to_numpy(float)
        bad = ~(np.isfinite(ages) & (ages >= 0) & (ages == ages.round()))
        if bad.any():
            raise DataError(
                f"The history in row {bad.argmax()} has the age "
                f"{given[bad].iloc[0]!r}. Give whole years at marking: 0 for "
                f"a chick, and {grown} for an adult of unknown age."
            )
        if not np.isnan(named) and ((ages == 0) != (named == 0)).any():
            raise DataError(f"The ages of the {name!r} contradict that name.")
        if ages.min() == 1 and (grown > 1 or ages.max() > 1):
            doubts.append(
                "The youngest age at marking is 1, so no bird is taken to be "
                "a chick. If 1 means a chick, as in EURING's codes, make it 0."
            )
    elif not np.isnan(named):
        ages = np.full(len(h), named)
    elif groups and not np.isnan([_age(g, grown) for g in groups]).any():
        ages = np.array([_age(g, grown) for g in np.asarray(h.group)])
    else:
        back = h.last > h.first
        at_once = h.events[back, h.first[back] + 1].any()
        if h.frequency[back].sum() >= 10 and not at_once:
            raise DataError(
                "The histories have no column `age`, and no bird was seen the "
                "year after its marking, as if all were chicks. Say which "
                "they were: give {'chicks': h} or {'adults': h}."
            )
        ages = np.full(len(h), grown)
        doubts.append(
            "The histories have no column `age`, so every bird is taken to "
            "have been ringed as an adult. To say so, give {'adults': h}."
        )
    if len(groups) > 1 and np.isnan([_age(g, grown) for g in groups]).any():
        doubts.append(
            f"The groups {', '.join(groups)} are pooled: they are given the "
            "same rates. To fit one alone, select its histories."
        )
    # A column with a label for each bird holds its ring.
    others = (h.covariates[c] for c in columns.values())
    unused = [
        str(c.name) for c in others if not c.is_unique or c.dtype.kind == "f"
    ]
    if unused:
        doubts.append(
            f"The individual covariates {', '.join(unused)} are not used."
        )
    return ages.astype(int)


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


def _idle_years(
    parts: list[Histories], doubts: list[str], remarks: list[str]
) -> list:
    """Give the years in which, it seems, nobody looked for marked birds."""
    idle, unsure = _effort.nobody_looked(*parts)
    if idle:
        remarks.append(
            f"No marked bird was seen again in {str(idle)[1:-1]}, so it is "
            "assumed that nobody looked."
        )
    if unsure:
        doubts.append(
            f"No marked bird was seen in {str(unsure)[1:-1]}. With so few "
            "birds this is taken for chance. If nobody looked, leave the "
            "year out of the histories, or say so with Histories(looked=)."
        )
    return idle


def _count_releases(
    parts: list[Histories], years: pd.Index, idle: list, grown: int
) -> dict[Bird, np.ndarray]:
    """Count each kind of release by the year next seen, and then never."""
    found: dict = defaultdict(lambda: np.zeros(len(years) + 1, int))
    for h in parts:
        at, first = years.get_indexer(h.occasions), h.first[:, None]
        looked = where_looked(h) & ~np.isin(h.occasions, idle)
        # Whether anyone looked for a bird before it was ringed is no matter.
        looked = np.where(at <= at[first], looked.any(axis=0), looked)
        ages = h.covariates[["age"]].to_numpy() + at - at[first]
        # An adult just ringed is a kind of its own, after the oldest.
        new = (at == at[first]) & (ages >= grown) & (not h._is_m_array)
        counted = _releases.count(h, looked, ages.clip(max=grown) + new)
        patterns = len(np.unique(counted.looked, axis=0))
        if patterns > _MOST_PATTERNS:
            raise DataError(
                f"The birds were looked for in {patterns} different sets of "
                f"years, and this model takes {_MOST_PATTERNS} at most."
            )
        for i, kind, sought, birds in zip(*counted, strict=True):
            if birds.any() and sought[i + 1 :].any():
                searched, age = frozenset(at[sought].tolist()), int(kind)
                state = min(age, grown), age == 0, age > grown
                found[Bird(searched, int(at[i]), *state)][[*at, -1]] += birds
    if not any(birds[:-1].any() for birds in found.values()):
        raise DataError(
            "No marked bird was ever seen again, so the histories cannot "
            "tell survival from detection. Leave them out."
        )
    return dict(found)


def _tested(
    releases: dict[Bird, np.ndarray],
    grown: int,
    skipping: bool,
    remarks: list[str],
) -> Marked:
    """Allow for transience and trap dependence, if the adults show them."""
    keys, birds = pd.DataFrame(list(releases)), np.array([*releases.values()])
    years = np.arange(birds.shape[1] - 1)
    adults = _releases.Releases(
        keys["year"].to_numpy(),
        keys["new"].to_numpy(),
        np.array([np.isin(years, [*each]) for each in keys["searched"]]),
        birds * (keys[["age"]].to_numpy() == grown),
    )
    z = _releases.totals(_releases.components(adults))["z"]
    if transients := bool(z["3.SR"] > _CLEAR):
        remarks.append(
            "Newly ringed adults were less often seen again (transience). "
            "`residents` is the share that stayed, and survival is theirs."
        )
    if repeats := bool(abs(z["2.CT"]) > _CLEAR and not skipping):
        remarks.append(
            "An adult's detection depends on whether it was seen the year "
            "before (trap dependence), which is allowed for. If that is "
            "because adults skip years, give skipping=True."
        )
    return Marked(releases, grown, transients, repeats or skipping)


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
