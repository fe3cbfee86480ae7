"""Goodness-of-fit tests for the Cormack-Jolly-Seber model.

That model, with rates free to vary by occasion, assumes that a bird's past
says nothing about its future. Four tests look for ways in which it does, each
with a contingency table for every occasion.

``3.SR``
    Among birds seen now, are the newly marked as likely as the rest to be
    seen again? A positive ``z`` says less likely: **transience**.
``3.SM``
    Among those that are seen again, are the newly marked seen as soon?
``2.CT``
    Among birds seen both earlier and later, are those missed now as likely
    as those seen now to be seen on the next occasion? A negative ``z`` says
    less likely: **trap dependence** of the trap-happy kind.
``2.CL``
    Among those that are not seen on the next occasion, are they seen as soon?

The conventions are U-CARE's. Late occasions are pooled until every expected
count is at least 2. If a 2 × 2 table still falls short, Fisher's exact test is
used, and its p-value is converted to a chi-squared statistic.

Intervals may be of any length. An occasion on which no bird was seen is left
out, so "the next occasion" is the next with fieldwork. Where only some birds
were looked for, each is compared with those that were looked for on the same
later occasions. If few birds are alike in that, the tests have little power.

References
----------
Lebreton, Burnham, Clobert and Anderson (1992), *Ecological Monographs* 62,
67-118. Gimenez, Lebreton, Choquet and Pradel (2018), R2ucare, *Methods in
Ecology and Evolution* 9, 1749-1754.

Examples
--------
Half of the new birds are never seen again, but only a tenth of the old:

>>> from seabirds import recapture
>>> from seabirds.recapture import goodness
>>> rows = [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0]]
>>> birds = recapture.Histories(rows, frequency=[45, 5, 25, 25])
>>> goodness.cjs_tests(birds).loc["3.SR"].round(2).to_dict()
{'chi2': 19.05, 'df': 1.0, 'p_value': 0.0, 'z': 4.36}
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core._histories import Histories, as_histories, where_looked
from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.recapture._releases import (
    TESTS,
    Releases,
    components,
    count,
    totals,
)

__all__ = ["c_hat", "cjs_tests"]


def cjs_tests(histories: Histories | ArrayLike) -> pd.DataFrame:
    """Test for transience, trap dependence and other lack of fit.

    Any sighting counts as a detection. Groups are tested apart and the
    statistics added. Birds that were not released after their last sighting
    say nothing about what follows it. Ages are pooled, so birds marked as
    chicks look like transients: to test adults alone, select them.

    Parameters
    ----------
    histories
        Capture histories, or an array of shape (bird, occasion). An m-array
        does not say which birds are new, so it allows only the two parts of
        test 2, and a warning says so.

    Returns
    -------
    DataFrame
        A row for each test and their ``total``, with ``chi2``, ``df``,
        ``p_value`` and, for the two tests that have a direction, the standard
        normal ``z``. Where the data allow no test, ``df`` is 0 and ``p_value``
        is missing. For overdispersion, see :func:`c_hat`.
    """
    histories = as_histories(histories)
    parts = _components(histories)
    if histories._is_m_array:
        warn(
            "An m-array does not say which birds were newly marked, so tests "
            "3.SR and 3.SM are not made, and transience would go unnoticed."
        )
    return totals(parts)


def c_hat(
    histories: Histories | ArrayLike, *, without: str | Iterable[str] = ()
) -> float:
    """Estimate overdispersion (c-hat, the variance inflation factor).

    Parameters
    ----------
    histories
        As for :func:`cjs_tests`.
    without
        The tests of faults that the fitted models allow for: ``"3.SR"`` if
        survival depends on ``new`` or on age, ``"2.CT"`` if detection depends
        on ``seen``, and ``"3.SM"`` if it depends on age.

    Returns
    -------
    float
        The other tests' chi-squared over their degrees of freedom, or 1 if
        that is less. Pass it as ``c_hat`` to a fit or a comparison of fits.
        With few degrees of freedom it is rough, and with sparse data low.
    """
    left_out = [without] if isinstance(without, str) else list(without)
    if not set(left_out) <= set(TESTS):
        raise DataError(f"without must name some of {TESTS}, not {left_out}.")
    table = cjs_tests(histories).drop(["total", *left_out])
    if not table["df"].any():
        raise DataError("These histories allow no test, and so no c-hat.")
    return max(1.0, float(table["chi2"].sum() / table["df"].sum()))


def _components(histories: Histories) -> pd.DataFrame:
    """Give the parts of :func:`cjs_tests`, group by group."""
    size = len(histories.occasions)
    if size < 3:
        raise DataError("These tests need at least three occasions.")
    groups = [histories]
    if (labels := histories.group) is not None:
        groups = [
            histories.select(labels == label)
            for label in pd.unique(labels[histories.frequency > 0])
        ]
    worked = histories.frequency @ histories.events > 0

    def releases(birds: Histories) -> Releases:
        new = np.eye(size, dtype=int)[birds.first] * (not birds._is_m_array)
        return count(birds, where_looked(birds) & worked, new)

    return components(*map(releases, groups))
