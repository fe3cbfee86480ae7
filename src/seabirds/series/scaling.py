"""One index from mixed variables: principal components with optimal scaling.

Also called categorical PCA, CatPCA or PRINCALS. Each category is given the
number that lets a single component explain as much variance as it can.

Examples
--------
One index of a nest's shelter, from its depth and its kind of wall:

>>> import pandas as pd
>>> from seabirds.series import scaling
>>> nests = pd.DataFrame(
...     {
...         "depth": [20, 35, 40, 60, 90, 95],
...         "wall": ["bush", "bush", "soil", "soil", "rock", "rock"],
...     }
... )
>>> shelter = scaling.first_component(nests)
>>> shelter.scores.round(1).tolist()
[-1.2, -0.9, -0.4, -0.1, 1.3, 1.4]
>>> round(shelter.share, 2)
0.98
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.optimize import isotonic_regression

from seabirds._core import _labels
from seabirds._core._warn import warn
from seabirds.errors import ConvergenceError, DataError

__all__ = ["Component", "first_component"]


@dataclass(frozen=True)
class Component:
    """The first principal component of optimally scaled variables.

    Attributes
    ----------
    scores
        The index for each row, with mean 0 and variance 1.
    loadings
        Each scaled variable's correlation with the index; positive for one
        with no order.
    quantifications
        For each categorical variable, the number given to each category.
    eigenvalue
        The sum of the squared loadings.
    share
        The share of the scaled variables' variance that the index explains.
    alpha
        Cronbach's alpha: how far the variables measure one thing.
    """

    scores: pd.Series
    loadings: pd.Series
    quantifications: dict[str, pd.Series]
    eigenvalue: float
    share: float
    alpha: float


def first_component(table: pd.DataFrame) -> Component:
    """Reduce a table of mixed variables to one index, by optimal scaling.

    Scores and scalings are improved in turn until they settle (alternating
    least squares). The index rises with the first column that has an order
    or, if none has, is below average in the first column's first category.

    Parameters
    ----------
    table
        A row for each thing measured, with no missing values. A column's type
        says how it may be rescaled: numbers only linearly, an ordered
        ``Categorical`` in any way that keeps its order (ordinal), and any
        other categories or text freely (nominal).

    Returns
    -------
    Component
        The index, and how each variable contributes to it.

    References
    ----------
    de Leeuw and Mair (2009), *Journal of Statistical Software* 31(4), 1-20.
    """
    table = _checked(table)
    columns = [(column, _codes(column)) for _, column in table.items()]
    # The best answer with every category free is an eigenvector. It is close
    # to the answer with orders kept, and so a safe place to start.
    spans = np.hstack([_span(*column) for column in columns])
    scores = _standard(np.linalg.svd(spans, full_matrices=False)[0][:, 0])
    for _ in range(5000):
        scaled = np.column_stack([_scale(*c, scores) for c in columns])
        previous, scores = scores, _standard(scaled @ (scaled.T @ scores))
        if np.abs(scores - previous).max() < 1e-9:
            break
    else:
        raise ConvergenceError(
            "The index did not settle: no single component dominates."
        )
    free = np.array([_nominal(column) for column, _ in columns])
    rise = scaled[:, free.argmin()] @ scores
    if free.all():
        rise = -scores[columns[0][1] == 0].sum()
    if rise < 0:
        scores = -scores
        scaled[:, free] *= -1
    loadings = scaled.T @ scores / len(table)
    eigenvalue, count = float(loadings @ loadings), len(columns)
    return Component(
        scores=pd.Series(scores, table.index),
        loadings=pd.Series(loadings, table.columns),
        quantifications={
            name: pd.Series(scaled[:, i], table.index)
            .groupby(table[name].array, observed=True)
            .first()
            for i, name in enumerate(table)
            if not is_numeric_dtype(table[name])
        },
        eigenvalue=eigenvalue,
        share=eigenvalue / count,
        alpha=count * (eigenvalue - 1) / ((count - 1) * eigenvalue),
    )


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or table.shape[1] < 2:
        raise DataError("Give a DataFrame with at least two variables.")
    _labels.require_unique(table.columns, "The table of variables")
    table = table.infer_objects()
    for name, column in table.items():
        faulty = column.isna() | column.isin([np.inf, -np.inf])
        if faulty.any():
            raise DataError(
                f"{name!r} is missing or infinite in row {faulty.idxmax()}. "
                "Fill it in, or leave that row out."
            )
        if column.nunique() < 2:
            raise DataError(f"{name!r} does not vary: leave it out.")
        if _nominal(column):
            _check_nominal(column)
    return table


def _check_nominal(column: pd.Series) -> None:
    """Catch numbers, dates and identifiers about to be scaled freely."""
    if column.dtype.kind in "mM":
        raise DataError(f"{column.name!r} holds dates or times: give numbers.")
    if column.is_unique:
        raise DataError(
            f"{column.name!r} has a different category in every row, so it "
            "would fit any index. Make it numeric, or leave it out."
        )
    if (
        not isinstance(column.dtype, pd.CategoricalDtype)
        and pd.to_numeric(column, errors="coerce").notna().mean() > 0.5
    ):
        warn(
            f"{column.name!r} holds numbers as text, which are taken as "
            "categories with no order. Convert it with pandas.to_numeric, or "
            "with astype('category') if that is meant."
        )


def _codes(column: pd.Series) -> np.ndarray | None:
    """Number the categories that occur from 0; None for a numeric column."""
    if is_numeric_dtype(column):
        return None
    return pd.Categorical(column).remove_unused_categories().codes.astype(int)


def _nominal(column: pd.Series) -> bool:
    """Say whether a column holds categories that have no order."""
    ordered = getattr(column.dtype, "ordered", False)
    return not (ordered or is_numeric_dtype(column))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _span(column: pd.Series, codes: np.ndarray | None) -> np.ndarray:
    """Give columns whose outer product projects on a variable's scalings."""
    if codes is None:
        return _standard(column.to_numpy(float))[:, None] / len(column) ** 0.5
    member = np.eye(codes.max() + 1)[codes]
    return (member - member.mean(axis=0)) / np.sqrt(member.sum(axis=0))


def _scale(
    column: pd.Series, codes: np.ndarray | None, scores: np.ndarray
) -> np.ndarray:
    """Find the permitted scaling that follows the scores most closely."""
    if codes is None:
        return _standard(column.to_numpy(float))
    sizes = np.bincount(codes)
    means = np.bincount(codes, scores) / sizes
    if not _nominal(column):
        # The order may run with the scores or against them.
        options = [
            isotonic_regression(sign * means, weights=sizes).x
            for sign in (1, -1)
        ]
        means = max(options, key=lambda option: sizes @ option**2)
    if np.ptp(means) < 1e-12:
        return _standard(codes)
    return _standard(means[codes])
