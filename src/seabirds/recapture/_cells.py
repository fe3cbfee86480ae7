"""The distinct values that a rate can take, and which applies to whom."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seabirds._core._labels import as_text
from seabirds.recapture._study import FACTORS, Study, age_at_marking

AGES = ("age", "since_marking")
# A bird's standing at the start of a step.
NEW, SEEN, MISSED = range(3)


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each bird, at each point in time, finds its rate."""

    kind: np.ndarray  # of each history; birds of a kind share every rate
    context: np.ndarray  # (kind, point, standing)
    offset: np.ndarray  # (state,), within a context's run of cells

    def cells(
        self, rows: np.ndarray, point: int, standing: np.ndarray
    ) -> np.ndarray:
        """Give the cell for each of these histories, in each state."""
        standing = standing % self.context.shape[2]
        context = self.context[self.kind[rows], point, standing]
        return context[:, None] * (self.offset.max() + 1) + self.offset


def distinct(columns: Iterable[np.ndarray], size: int) -> tuple:
    """Number the distinct rows of integer columns, in sorted order.

    Gives one row of each sort, and the sort of each row. ``np.unique`` with
    ``axis=0`` does the same, but sorts whole rows and is many times slower.
    """
    key = np.zeros(size, np.int64)
    for column in columns if size else ():
        column = column.astype(np.int64) - int(column.min())
        if (int(key.max()) + 1) * (int(column.max()) + 1) >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
        key = key * (column.max() + 1) + column
    return np.unique(key, return_index=True, return_inverse=True)[1:]


def lay_out(
    name: str,
    study: Study,
    states: pd.DataFrame,
    *,
    terms: set[str],
    cuts: dict[str, list[int]],
    birds: pd.DataFrame,
    by_calendar: bool,
) -> tuple[pd.DataFrame, np.ndarray, Layout]:
    """List the combinations of ``terms`` and of the ``birds``' covariates.

    An age in ``cuts`` is given as the first year of its class. Gives the
    combinations, the point of each, and the layout.
    """
    histories = study.histories
    aged, lag = bool(terms & set(AGES)), int(name == "detection")
    traits = {
        c: pd.factorize(values, sort=True)[0] for c, values in birds.items()
    }
    apart = list(traits.values())
    if "group" in terms:
        groups, group = np.unique(
            np.asarray(histories.group), return_inverse=True
        )
        apart.append(group)
    if aged:
        apart.append(study.first)
    if "age" in terms:
        marked_at = age_at_marking(histories)
        apart.append(pd.factorize(marked_at)[0])
    one, kind = distinct(apart, len(histories))

    # A rate's own points: the starts of steps, or else the occasions.
    points = np.arange(len(study.elapsed))
    stepwise = name in ("survival", "transition")
    valid = points < points[-1] if stepwise else np.isin(points, study.points)
    start = np.zeros(len(one), int)
    if aged or traits:
        start += points[-1]
        np.minimum.at(start, kind, study.first)
    since = (points - lag - start[:, None])[..., None]
    standings = np.arange(3 if terms & {"new", "seen"} else 1)
    valid = valid[:, None] & (since >= 0) & (standings >= 0)
    if aged and len(standings) > 1:
        valid &= (since == 0) == (standings == NEW)
    if aged and name == "initial":
        valid &= since == 0
    row, point, standing = np.nonzero(valid)
    row = one[row]

    # For each term, a code for every row and what the codes mean.
    keys: dict[str, tuple] = {}
    if "group" in terms:
        keys["group"] = group[row], groups
    if "time" in terms and by_calendar:
        keys["time"] = point, study.calendar
    elif "time" in terms:
        keys["time"] = study.occasion[point], histories.occasions
    for term, false in ("new", standing != NEW), ("seen", standing == MISSED):
        if term in terms:
            keys[term] = false.astype(int), [True, False]
    for term in (term for term in AGES if term in terms):
        # Within half a step of a whole year is that year: so is 11 months.
        step = study.lengths[(point - lag).clip(0, points[-1] - 1)]
        age = study.elapsed[point] - study.elapsed[study.first[row]]
        age = np.maximum(age, np.floor(age + step.clip(max=1) / 2))
        age += 1e-9 + (marked_at[row] if term == "age" else 0)
        age = age.astype(int)
        keys[term] = age, np.arange(age.max(initial=0) + 1)
        if term in cuts:
            classes = np.searchsorted(cuts[term], age, side="right") - 1
            keys[term] = classes, cuts[term]
    sorts = [codes for codes, _ in keys.values()]
    sorts += [codes[row] for codes in traits.values()]
    first, sort = distinct(sorts, len(row))
    context = np.zeros(valid.shape, np.int32)
    context[valid] = sort
    contexts = pd.DataFrame(
        {
            term: pd.Series(levels).iloc[codes[first]].array
            for term, (codes, levels) in keys.items()
        }
        | {c: values.iloc[row[first]].array for c, values in birds.items()},
        index=range(len(first)),
    )
    contexts.columns = pd.Index([*keys, *birds], dtype=str)
    offset, repeats = np.zeros(len(states), int), 1
    if "state" in terms:
        offset, repeats = np.arange(len(states)), len(states)
        contexts = contexts.merge(states, how="cross")
    layout = Layout(kind, context, offset)
    return contexts, point[first].repeat(repeats), layout


def class_names(starts: np.ndarray, cuts: list[int]) -> pd.Categorical:
    """Name each age's class, as "0", "1-2" or "3+"."""
    names = [
        str(low) if high == low + 1 else f"{low}-{high - 1}"
        for low, high in zip(cuts, cuts[1:], strict=False)
    ] + [f"{cuts[-1]}+"]
    codes = np.searchsorted(cuts, starts, side="right") - 1
    return pd.Categorical.from_codes(codes, names).remove_unused_categories()


def label_parts(cells: pd.DataFrame) -> pd.DataFrame:
    """Give the words that each column adds to each cell's label."""
    parts = {}
    for key, column in cells.items():
        codes, levels = pd.factorize(column)
        if key in ("new", "seen") and column.dtype == bool:
            words = [key if level else f"not {key}" for level in levels]
        elif key in FACTORS:
            words = [str(level) for level in levels]
        else:
            words = [f"{key} {as_text(level)}" for level in levels]
        parts[key] = np.array(words, object)[codes]
    return pd.DataFrame(parts, index=range(len(cells)), dtype=object)


def labels(name: str, cells: pd.DataFrame) -> pd.Index:
    """Label the cells, as in ``survival[1981, age 1+]``."""
    if cells.columns.empty:
        return pd.Index([name])
    rows = label_parts(cells).to_numpy().tolist()
    return pd.Index([f"{name}[{', '.join(row)}]" for row in rows])
