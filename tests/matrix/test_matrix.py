"""Growth, structure and perturbation of a constant matrix."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from seabirds import DataError, matrix

ONE_MATRIX = [
    matrix.growth_rate,
    matrix.stable_structure,
    matrix.reproductive_value,
    matrix.damping_ratio,
    matrix.sensitivity,
    matrix.elasticity,
]
STAGES = ["young", "adult"]
BIRD = pd.DataFrame([[0, 0.6], [0.5, 0.8]], STAGES, STAGES)
BIRTHS = pd.DataFrame([[0, 0.6], [0, 0]], STAGES, STAGES)


@st.composite
def sparse_matrices(draw):
    """Periodic, reducible and primitive matrices, each with λ above zero."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = draw(st.integers(1, 9))
    A = rng.uniform(0.05, 2, (n, n)) * (rng.random((n, n)) < 0.2)
    loop = rng.permutation(n)[: draw(st.integers(1, n))]
    A[np.roll(loop, 1), loop] = rng.uniform(0.05, 2, len(loop))
    return A


def test_killer_whale(real_file):
    """Brault and Caswell (1993). Its last stage never breeds: reducible."""
    whale = rdata.read_rda(real_file("known-answers/whale.rda"))["whale"]
    assert matrix.growth_rate(whale) == pytest.approx(1.0254, abs=5e-5)
    named = whale.to_pandas()
    assert matrix.reproductive_value(named)["postreprod"] == 0
    distant = np.linalg.matrix_power(whale.values, 2000).sum(axis=1)
    assert_allclose(matrix.stable_structure(named), distant / distant.sum())


@given(sparse_matrices())
def test_eigenvectors_and_elasticities(A):
    growth = matrix.growth_rate(A)
    w, v = matrix.stable_structure(A), matrix.reproductive_value(A)
    assert growth == pytest.approx(np.abs(np.linalg.eigvals(A)).max())
    assert_allclose(A @ w, growth * w, atol=1e-10)
    assert_allclose(v @ A, growth * v, rtol=1e-8)
    assert w.sum() == pytest.approx(1)
    e = matrix.elasticity(A)
    assert e.sum() == pytest.approx(1)
    assert_allclose(e.sum(axis=0), e.sum(axis=1), atol=1e-10)


@given(sparse_matrices())
def test_sensitivity_matches_finite_differences(A):
    n, step = len(A), 1e-8
    nudged = A + step * np.eye(n * n).reshape(n, n, n, n)
    slopes = (matrix.growth_rate(nudged) - matrix.growth_rate(A)) / step
    assert_allclose(matrix.sensitivity(A), slopes, rtol=2e-3, atol=1e-5)


@given(sparse_matrices(), st.floats(1e-6, 1e6))
def test_units_of_a_stage_do_not_matter(A, factor):
    units = np.ones(len(A))
    units[0] = factor
    rescaled = A * units[:, None] / units
    assert_allclose(matrix.growth_rate(rescaled), matrix.growth_rate(A))
    assert_allclose(
        matrix.elasticity(rescaled), matrix.elasticity(A), atol=1e-7
    )


@pytest.mark.parametrize("function", ONE_MATRIX)
def test_a_stack_of_mixed_patterns_gives_each_its_own_answer(function):
    rng = np.random.default_rng(0)
    stack = rng.random((3, 5, 4, 4)) * (rng.random((3, 5, 4, 4)) < 0.4)
    stack[..., 1, 1] += 0.1
    singly = [[function(A) for A in row] for row in stack]
    assert_allclose(function(stack), singly, atol=1e-12)
    assert len(function(stack[:0, 0])) == 0


def test_periodic():
    A = [[0, 0, 48], [1 / 2, 0, 0], [0, 1 / 3, 0]]
    assert matrix.growth_rate(A) == pytest.approx(2)
    assert_allclose(matrix.stable_structure(A), np.array([24, 6, 1]) / 31)
    assert_allclose(matrix.reproductive_value(A), [1, 4, 24])
    assert_allclose(matrix.elasticity(A), np.sign(A) / 3)
    assert matrix.damping_ratio(A) == pytest.approx(1)


def test_two_equal_colonies_one_feeding_the_other():
    B, order = BIRD.to_numpy(), [2, 0, 3, 1]
    A = np.block([[B, 0 * B], [B, B]])[np.ix_(order, order)]
    assert_allclose(matrix.growth_rate(A), 0.4 + 0.46**0.5, rtol=1e-14)
    downstream = np.r_[0, 0, matrix.stable_structure(B)]
    assert_allclose(matrix.stable_structure(A), downstream[order])
    with pytest.raises(DataError, match="no derivative"):
        matrix.sensitivity(A)


def test_questions_with_no_answer():
    assert matrix.growth_rate(np.eye(2)) == 1
    with pytest.raises(DataError, match=r"Matrix \[1\].*not unique"):
        matrix.stable_structure([BIRD, np.eye(2)])
    assert matrix.growth_rate([[0, 0], [0.5, 0]]) == 0
    with pytest.raises(DataError, match="dies out"):
        matrix.elasticity([[0, 0], [0.5, 0]])


def test_damping_ratio_by_hand():
    root = 0.46**0.5
    assert_allclose(matrix.damping_ratio(BIRD), (root + 0.4) / (root - 0.4))
    assert matrix.damping_ratio([[0.9]]) == np.inf


@pytest.mark.parametrize("chicks", [0.2, 0.4, 0.6])
def test_life_table(chicks):
    """Sum over ages directly. With 0.4 chicks, λ is exactly 1."""
    A, births = [[0, chicks], [0.5, 0.8]], [[0, chicks], [0, 0]]
    age = np.arange(2, 600)
    offspring = 0.5 * 0.8 ** (age - 2) * chicks
    growth = brentq(lambda x: offspring @ x ** -age.astype(float) - 1, 0.85, 2)
    parents = (age * offspring) @ growth ** -age.astype(float)
    net = offspring.sum()
    replacement = parents if chicks == 0.4 else np.log(net) / np.log(growth)
    assert_allclose(matrix.growth_rate(A), growth)
    assert_allclose(matrix.net_reproductive_rate(A, births), net)
    assert_allclose(matrix.generation_time(A, births), replacement)
    assert_allclose(
        matrix.generation_time(A, births, method="parents"), parents
    )


def test_bad_fertility():
    with pytest.raises(DataError, match="smaller than its fertility"):
        matrix.net_reproductive_rate(BIRD, 2 * BIRTHS)
    with pytest.raises(DataError, match="never die"):
        matrix.net_reproductive_rate(BIRD, 0 * BIRTHS)
    with pytest.raises(DataError, match="1 stages, not 2"):
        matrix.generation_time(BIRD, [[0.1]])
    with pytest.raises(DataError, match="from 'replacement'"):
        matrix.generation_time(BIRD, BIRTHS, method="cohort")


def test_ltre_adds_up_and_blames_only_what_changed():
    worse = BIRD - np.array([[0, 0.1], [0, 0.05]])
    shares = matrix.ltre(worse, BIRD)
    change = matrix.growth_rate(worse) - matrix.growth_rate(BIRD)
    assert shares.sum(axis=None) == pytest.approx(change, rel=1e-3)
    assert (shares["young"] == 0).all()


def test_stages_are_matched_by_name():
    growth = matrix.growth_rate(BIRD)
    assert matrix.growth_rate(BIRD[STAGES[::-1]]) == growth
    assert matrix.growth_rate(BIRD.reset_index(drop=True)) == growth
    assert_allclose(
        matrix.net_reproductive_rate(BIRD, BIRTHS.iloc[::-1, ::-1]), 1.5
    )
    with pytest.raises(DataError, match="same stages"):
        matrix.growth_rate(BIRD.rename(columns={"adult": "old"}))


def test_stages_numbered_in_a_file_are_matched_to_its_header():
    table = BIRD.set_axis([1, 2]).set_axis(["1", "2"], axis=1)[["2", "1"]]
    assert matrix.growth_rate(table) == matrix.growth_rate(BIRD)
    with pytest.raises(DataError, match="'adult' more than once"):
        matrix.growth_rate(pd.DataFrame(1, ["adult"] * 2, ["adult"] * 2))
    with pytest.raises(DataError, match="'adult' more than once"):
        matrix.from_transitions(["adult"] * 2, {})


def test_from_transitions():
    arrows = {("young", "adult"): 0.5, ("adult", "young"): 0.6}
    one = matrix.from_transitions(STAGES, arrows | {("adult", "adult"): 0.8})
    pd.testing.assert_frame_equal(one, BIRD)
    many = matrix.from_transitions(
        STAGES, arrows | {("adult", "adult"): [0.7, 0.8, 0.9]}
    )
    assert_allclose(many[1], BIRD)
    with pytest.raises(DataError, match="'chick'"):
        matrix.from_transitions(STAGES, {("chick", "adult"): 0.5})
    with pytest.raises(DataError, match="from 'young' to 'adult'"):
        matrix.from_transitions(STAGES, {("young", "adult"): -0.5})


@pytest.mark.parametrize("function", ONE_MATRIX)
@pytest.mark.parametrize(
    ("A", "message"),
    [
        ([[0, -1], [1, 0]], "row 0, column 1.*negative"),
        ([[0, np.nan], [1, 0]], "finite"),
        ([BIRD, [[0, 1], [np.inf, 0]]], r"matrix \[1\].*finite"),
        (np.ma.masked_equal([[0, 9], [1, 0]], 9), "finite"),
        (np.ones((2, 3)), "square"),
        ([1, 2], "square"),
        (np.ones((0, 0)), "square"),
        ([[1, 2], [3]], "equal length"),
        ([["a", "b"], ["c", "d"]], "real numbers"),
        ([[1j]], "complex"),
    ],
)
def test_bad_matrices(function, A, message):
    with pytest.raises(DataError, match=message):
        function(A)


@pytest.mark.slow
def test_loads_neither_pymc_nor_matplotlib():
    code = (
        "import sys, seabirds; seabirds.matrix.growth_rate([[1]]);"
        "sys.exit('pymc' in sys.modules or 'matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
