"""Look over a new data set, and say plainly what it can and cannot support.

Each function returns what is fit to model, or None if nothing is, with a list
of cautions that explains every change and every refusal. The cautions quote
no heading or label from the data.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seabirds._core import _series
from seabirds._core._effort import nobody_looked
from seabirds._core._histories import (
    Histories,
    as_histories,
    partly_looked,
    where_looked,
)
from seabirds._core._years import occasion_year, whole_years

__all__ = ["counts", "histories"]

_FEWEST_COUNTS = 5
_SHORT = 10
_MOST_GROUPS = 6
_FEW_BIRDS = 20


def counts(counts: pd.Series) -> tuple[pd.Series | None, list[str]]:
    """Ready a series of counts for a model of their logarithms.

    A zero has no logarithm, so it becomes a gap. The result runs from the
    first positive count to the last.

    Parameters
    ----------
    counts
        Counts indexed by year, missing where there was none.

    Returns
    -------
    usable : pandas.Series or None
        What can be modelled, or None if nothing can.
    cautions : list of str
        Each change that was made, and each reason for doubt or refusal.

    Examples
    --------
    >>> usable, cautions = counts(pd.Series([40, 0, 35], [2001, 2002, 2003]))
    >>> usable is None
    True
    >>> cautions[-1]
    'Not fitted: it needs 5 counts above zero, and has 2.'
    """
    series = _series.yearly(counts, "The series of counts")
    if (series < 0).any():
        return None, [
            f"Not fitted: the value for {_listed(series.index[series < 0])} "
            "is negative. If that is a code for no count, empty the cell."
        ]
    cautions = []
    if (series == 0).any():
        cautions.append(
            f"The count is zero in {_listed(series.index[series == 0])}. A "
            "zero has no logarithm and is left out, so the results describe "
            "only the years in which birds were found. If birds were truly "
            "absent, the results are too hopeful."
        )
    known = series[series > 0]
    if len(known) < _FEWEST_COUNTS:
        return None, [
            *cautions,
            f"Not fitted: it needs {_FEWEST_COUNTS} counts above zero, and "
            f"has {len(known)}.",
        ]
    log, years = np.log(known.to_numpy()), known.index.to_numpy()
    growth = np.diff(log) / np.diff(years)
    if np.ptp(growth) < 1e-6:
        return None, [
            *cautions,
            "Not fitted: the counts are constant, or change by exactly the "
            "same factor every year, so there is no noise to estimate.",
        ]
    if len(known) < _SHORT:
        cautions.append(
            f"There are only {len(known)} counts. They give a rough trend at "
            "best, and the width of the forecast owes much to the priors."
        )
    if (np.diff(years) > 5).any():
        i = np.diff(years).argmax()
        cautions.append(
            f"There is no count between {years[i]} and {years[i + 1]}. The "
            "curve across that gap is the model's guess. Check that the same "
            "area was counted in the same way on both sides."
        )
    if (step := np.gcd.reduce(np.diff(years))) > 1:
        cautions.append(
            f"The counts are always a multiple of {step} years apart, so they "
            "do not show what happens from one year to the next. A steady "
            "return to a typical size can look the same as an overshoot."
        )
    if np.mean(growth == 0) >= 1 / 3:
        cautions.append(
            "Many counts repeat the one before. If they were carried forward "
            "or coarsely rounded, the intervals are too narrow. Leave a year "
            "without a real count empty."
        )
    if (known % 1 == 0).all() and known.median() < 10:
        cautions.append(
            "Most counts are below 10. If they are single birds or pairs, "
            "the luck of individuals matters, and this model leaves it out. "
            "Do not read a risk of extinction from it."
        )
    return known.reindex(series.loc[years[0] : years[-1]].index), cautions


def histories(histories: Histories) -> tuple[Histories | None, list[str]]:
    """Ready capture histories for a model of yearly survival.

    The occasions must be whole numbers, such as years. One that is skipped
    is put in, so that each interval is one year long. A year without a
    sighting is dropped if it is at either end. One in which no marked bird
    was seen again is marked as one in which nobody looked, unless the birds
    are so few that it may be chance. Every sighting becomes a 1, and more
    than six groups are pooled.

    Parameters
    ----------
    histories
        As ``seabirds.read_histories`` gives them.

    Returns
    -------
    usable : Histories or None
        What can be modelled, or None if nothing can.
    cautions : list of str
        Each change that was made, and each reason for doubt or refusal.

    Examples
    --------
    >>> birds = Histories([[1, 0, 1], [1, 1, 0]], occasions=[2001, 2002, 2004])
    >>> histories(birds)[0].events.tolist()
    [[1, 0, 0, 1], [1, 1, 0, 0]]
    """
    birds = as_histories(histories)
    birds = birds.select(birds.frequency > 0)
    labels = whole_years(
        [occasion_year(label) or label for label in birds.occasions],
        "The list of occasions",
    )
    seen = birds.events > 0
    worked = _series.yearly(
        pd.Series(seen.any(axis=0).astype(float), labels),
        "The list of occasions",
    )
    visits = worked.index[worked > 0]
    if len(visits) < 3:
        return None, [
            "Not fitted: telling survival from detection takes sightings on "
            f"three occasions, and there are sightings on {len(visits)}."
        ]
    if (seen.sum(axis=1) == 1).all():
        return None, ["Not fitted: no bird was ever seen again."]

    years = pd.RangeIndex(visits[0], visits[-1] + 1)
    events, looked = (
        pd.DataFrame(table, columns=labels)
        .reindex(columns=years, fill_value=False)
        .to_numpy()
        for table in (seen, where_looked(birds))
    )
    idle, unsure = nobody_looked(
        birds.replace(events=events, looked=looked, occasions=years)
    )
    looked = events | (looked & ~years.isin(idle))
    cautions = []
    if len(blank := worked.index.difference(years.difference(idle))):
        cautions.append(
            f"No marked bird was seen again in {_listed(blank)}. That is "
            "taken to mean that nobody looked."
        )
    if unsure:
        cautions.append(
            f"No bird was seen in {_listed(unsure)}. With so few birds this "
            "is taken for chance. If nobody looked, leave the year out, or "
            "blank for every bird."
        )
    if len(np.unique(birds.events[seen])) > 1:
        cautions.append(
            "There is more than one kind of sighting, and all are taken as "
            "seen alive. If one means found dead, this is the wrong model."
        )
    birds = birds.replace(events=events, looked=looked, occasions=years)
    cautions += _about_the_birds(birds)
    if birds.group is not None and len(set(birds.group)) > _MOST_GROUPS:
        cautions.append(
            f"There are {len(set(birds.group))} groups, which are pooled. "
            f"To compare them, combine them into {_MOST_GROUPS} or fewer."
        )
        birds = birds.replace(group=None)
    again = pd.Series(birds.frequency * (birds.last > birds.first))
    fewest = again.sum()
    if birds.group is not None:
        fewest = again.groupby(birds.group).sum().min()
    if fewest < _FEW_BIRDS:
        where = "" if fewest == again.sum() else " in one of the groups"
        cautions.append(
            f"The number of birds ever seen again is only {fewest}{where}. "
            "Estimates for so few owe much to the priors."
        )
    if len(visits) < 6:
        cautions.append(
            f"With only {len(visits)} occasions, how much survival varies "
            "among years is set mostly by the prior."
        )
    return birds, cautions


def _about_the_birds(birds: Histories) -> list[str]:
    """Say how the birds differ, in when they were sought, in age and so on."""
    cautions = []
    if (some := partly_looked(birds).any(axis=0)).any():
        cautions.append(
            f"Some birds were not looked for in "
            f"{_listed(pd.Index(birds.occasions)[some])}. For them, those "
            "years count neither as sightings nor as misses."
        )
    if birds._is_m_array:
        cautions.append(
            "An m-array counts releases, not birds, and does not say which "
            "were newly marked. So transience can be neither tested nor "
            "allowed for."
        )
    seen = birds.events[:, birds.events.any(axis=0)] > 0
    if seen.all():
        cautions.append(
            "Every bird was seen on every occasion. Check that no other code "
            "than 0 stands for not seen."
        )
    # The occasions from each bird's first sighting to its second.
    wait = (seen.cumsum(axis=1) == 1).sum(axis=1)
    again = birds.last > birds.first
    age = birds.covariates.get("age", pd.Series(dtype=float))
    if (pd.to_numeric(age, errors="coerce") == 0).any():
        cautions.append(
            "Some birds were marked as chicks, which often survive less well "
            "and stay away for years. Survival and detection should depend on "
            "age, or the estimates will not be those of adults."
        )
    elif wait[again].min() > 1 and birds.frequency[again].sum() >= _FEW_BIRDS:
        cautions.append(
            "No bird was seen on the occasion after its marking. If they were "
            "marked as chicks, survival and detection should depend on age."
        )
    # A column with a new name or whole number in every row is a ring number.
    if any(
        column.nunique() < len(birds)
        or (column.dtype.kind == "f" and (column % 1).any())
        for _, column in birds.covariates.items()
    ):
        cautions.append(
            "The file's other columns are not used unless a model names them. "
            "To compare the birds by one of them, name it as the group, or as "
            "a term in the formula for survival or detection."
        )
    return cautions


def _listed(years: Iterable[object]) -> str:
    return ", ".join(map(str, years))
