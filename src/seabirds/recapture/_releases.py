"""Releases counted by when the birds were next seen, and the tests on them.

The tests and their conventions are described in `goodness`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.stats.contingency import expected_freq

from seabirds._core._histories import Histories
from seabirds.recapture._cells import distinct

TESTS = ["3.SR", "3.SM", "2.CT", "2.CL"]
_LEAST_EXPECTED = 2


class Releases(NamedTuple):
    """An m-array, with a row for each occasion and kind of release."""

    at: np.ndarray  # the occasion, from 0
    kind: np.ndarray  # for the tests, 1 if newly marked and otherwise 0
    looked: np.ndarray  # (row, occasion)
    birds: np.ndarray  # (row, occasion next seen and then never)


def count(birds: Histories, looked: np.ndarray, kind: np.ndarray) -> Releases:
    """Count releases. ``looked`` and ``kind`` are shaped like the events."""
    row, at = np.nonzero(birds.events)
    size, kind = looked.shape[1], kind[row, at]
    one, which = distinct([_patterns(looked)[row], at, kind], len(row))
    again = np.append(row[1:] == row[:-1], False)
    counts = np.zeros((len(one), size + 1), np.int64)
    np.add.at(
        counts,
        (which, np.where(again, np.roll(at, -1), size)),
        birds.frequency[row] * (again | ~birds.lost[row]),
    )
    return Releases(at[one], kind[one], looked[row[one]], counts)


def components(*groups: Releases) -> pd.DataFrame:
    """Test each table: a row with its ``test``, ``occasion`` and ``method``.

    A table with an empty row or column has ``df`` 0.
    """
    return pd.DataFrame(
        [
            (test, now, *_independence(table))
            for releases in groups
            for test, now, table in _tables(releases)
        ],
        columns=["test", "occasion", "chi2", "df", "z", "method"],
    ).astype({"chi2": float, "df": int, "z": float})


def totals(parts: pd.DataFrame) -> pd.DataFrame:
    """Add up the `components` of each test, and of all of them."""
    table = parts.groupby("test")[["chi2", "df"]].sum()
    table = table.reindex(TESTS, fill_value=0).rename_axis(None)
    table.loc["total"] = table.sum()
    table = table.astype({"df": int})
    table["p_value"] = stats.chi2.sf(table["chi2"], table["df"])
    z = parts[parts["test"].isin(["3.SR", "2.CT"])].groupby("test")["z"]
    return table.assign(z=z.sum(min_count=1) / np.sqrt(z.count()))


def _tables(releases: Releases) -> Iterator[tuple[str, int, np.ndarray]]:
    """Cross the birds' past with when they are next seen, at each occasion."""
    at, kind, looked, birds = releases
    for now in range(1, looked.shape[1] - 1):
        pasts = np.array(
            [(at == now) & (kind == 0), (at == now) & (kind == 1), at < now]
        )
        later = looked[:, now + 1 :]
        rows = np.flatnonzero((at <= now) & looked[:, now] & later.any(axis=1))
        # Birds are compared with those sought on the same later occasions.
        for _, alike in pd.Series(rows).groupby(_patterns(later[rows])):
            sought = later[alike.iloc[0]]
            # By the next occasion, the one after and so on, and then never.
            futures = birds[alike, now + 1 :][:, np.append(sought, True)]
            old, new, missed = pasts[:, alike] @ futures
            by_age, ahead = np.array([old, new]), sought.sum()
            by_sighting = np.array([missed, old + new])[:, :-1]
            yield "3.SR", now, np.add.reduceat(by_age, [0, ahead], axis=1)
            yield "3.SM", now, by_age[:, :-1]
            if ahead > 1:
                yield "2.CT", now, np.add.reduceat(by_sighting, [0, 1], axis=1)
                yield "2.CL", now, by_sighting[:, 1:]


def _patterns(looked: np.ndarray) -> np.ndarray:
    """Number the distinct rows, far quicker than ``np.unique`` would."""
    return pd.factorize(np.array([r.tobytes() for r in looked], object))[0]


def _independence(table: np.ndarray) -> tuple[float, int, float, str]:
    """Test a table of two rows: statistic, df, signed root and method."""
    table = table[:, table.any(axis=0)].astype(float)
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return 0.0, 0, np.nan, "none"
    while table.shape[1] > 2 and expected_freq(table).min() < _LEAST_EXPECTED:
        table = np.c_[table[:, :-2], table[:, -2:].sum(axis=1)]
    expected, df = expected_freq(table), table.shape[1] - 1
    chi2, method = ((table - expected) ** 2 / expected).sum(), "chi-squared"
    if expected.min() < _LEAST_EXPECTED:
        p = stats.fisher_exact(table.astype(int)).pvalue
        chi2, method = special.chdtri(df, p), "Fisher"
    sign = np.sign(table[0, 0] - expected[0, 0])
    return chi2, df, sign * np.sqrt(chi2), method
