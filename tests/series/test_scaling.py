"""Optimal scaling against PCA, correspondence analysis and brute force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from seabirds import DataError
from seabirds.series.scaling import first_component


def numeric(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(80, 1)) * [1, -1, 0.4] + rng.normal(size=(80, 3))
    return pd.DataFrame(values, columns=list("abc"))


def ordinal(seed):
    return numeric(seed).apply(pd.qcut, q=4, labels=list("wxyz"))


def test_numbers_give_ordinary_principal_components():
    table = numeric(1)
    values, vectors = np.linalg.eigh(table.corr())
    result = first_component(table)
    assert_allclose(result.eigenvalue, values[-1])
    loadings = vectors[:, -1] * np.sign(vectors[0, -1]) * values[-1] ** 0.5
    assert_allclose(result.loadings, loadings)
    items = (table - table.mean()) / table.std() * loadings
    alpha = 1.5 * (1 - items.var().sum() / items.sum(axis=1).var())
    assert_allclose(result.alpha, alpha)


def test_two_nominal_variables_give_correspondence_analysis():
    table = ordinal(2)[["a", "b"]].astype(str)
    joint = pd.crosstab(table["a"], table["b"], normalize=True).to_numpy()
    scaled = joint / np.sqrt(np.outer(joint.sum(axis=1), joint.sum(axis=0)))
    correlation = np.linalg.svd(scaled)[1][1]
    assert_allclose(first_component(table).eigenvalue, 1 + correlation)


@pytest.mark.parametrize("seed", [3, 4])
def test_ordered_categories_match_a_direct_search(seed):
    table = ordinal(seed)
    codes = table.apply(lambda column: column.cat.codes).to_numpy()

    def loss(steps):
        levels = np.c_[np.zeros(3), steps.reshape(3, 3).cumsum(axis=1)]
        return -np.linalg.eigvalsh(np.corrcoef(levels[range(3), codes].T))[-1]

    best = minimize(loss, np.ones(9), bounds=[(0, None)] * 9, tol=1e-12)
    assert_allclose(first_component(table).eigenvalue, -best.fun, rtol=1e-6)


@given(st.integers(0, 1000))
def test_order_is_kept_and_freedom_only_helps(seed):
    table = ordinal(seed)
    result = first_component(table)
    for levels in result.quantifications.values():
        assert list(levels.index) == list("wxyz")
        assert levels.is_monotonic_increasing
    linear = first_component(table.apply(lambda column: column.cat.codes))
    free = first_component(table.astype(str))
    assert linear.share - 1e-9 <= result.share <= free.share + 1e-9


def test_bad_tables():
    table = numeric(1)
    with pytest.raises(DataError, match="'b' is missing or infinite in row 5"):
        first_component(table.assign(b=table["b"].drop(5)))
    with pytest.raises(DataError, match="'c' does not vary"):
        first_component(table.assign(c="rock"))
    with pytest.raises(DataError, match="two variables"):
        first_component(table[["a"]])
    with pytest.raises(DataError, match="'a' more than once"):
        first_component(table[["a", "b", "a"]])


NESTS = pd.DataFrame(
    {
        "wall": list("aaabbbccc"),
        "roof": list("xxyxyyzzy"),
        "depth": [20, 35, 30, 60, 45, 50, 90, 95, 70],
    }
)


@pytest.mark.parametrize("columns", [["wall", "roof"], list(NESTS)])
def test_the_order_of_rows_changes_no_score(columns):
    truth = first_component(NESTS[columns]).scores
    for seed in range(6):
        shuffled = NESTS[columns].sample(frac=1, random_state=seed)
        scores = first_component(shuffled).scores.sort_index()
        assert scores.tolist() == pytest.approx(truth.tolist(), abs=1e-6)


def test_numbers_are_never_taken_for_categories_without_a_word():
    truth = first_component(NESTS).share
    for table in NESTS.astype(object), NESTS.convert_dtypes():
        assert first_component(table).share == pytest.approx(truth)
    with pytest.raises(DataError, match="'depth'.*every row"):
        first_component(NESTS.astype(str))
    with pytest.warns(UserWarning, match="'depth' holds numbers as text"):
        first_component(NESTS.round(-1).astype(str))
