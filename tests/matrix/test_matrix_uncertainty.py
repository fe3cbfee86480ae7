"""Parameters, intervals, projections and random environments."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from seabirds import DataError, matrix

VALUES = {"survival": 0.8, "food": 0.3}


def plain(survival, food):
    """Written for single numbers, as a newcomer would."""
    return np.array([[0, math.exp(food) / 2], [survival / 2, survival]])


def stacked(survival, food):
    return matrix.from_transitions(
        ["young", "adult"],
        {
            ("adult", "young"): np.exp(food) / 2,
            ("young", "adult"): survival / 2,
            ("adult", "adult"): survival,
        },
    )


def exact(survival, food):
    return (survival + np.sqrt(survival**2 + survival * np.exp(food))) / 2


def exact_slopes(survival, food):
    """By complex steps through the closed form."""
    steps = exact(survival + 1e-20j, food), exact(survival, food + 1e-20j)
    return np.imag(steps).T * 1e20


@pytest.mark.parametrize("build", [plain, stacked])
def test_parameter_slopes(build):
    slopes = exact_slopes(**VALUES)
    assert_allclose(matrix.parameter_sensitivity(build, VALUES), slopes)
    assert_allclose(
        matrix.parameter_elasticity(build, VALUES),
        slopes * [0.8, 0.3] / exact(**VALUES),
    )
    grid = {"survival": 0.8, "food": np.array([-1, 0, 1e-12, 2])}
    assert_allclose(
        matrix.parameter_sensitivity(build, grid),
        exact_slopes(**grid),
        rtol=1e-5,
    )


def test_slopes_at_both_ends_of_a_probability():
    def build(p):
        arrows = {("a", "a"): 1 - p, ("a", "b"): p, ("b", "a"): 3}
        return matrix.from_transitions(["a", "b"], arrows)

    p = np.array([0, 0.5, 1])
    slopes = (-1 + (5 + p) / np.sqrt((1 - p) ** 2 + 12 * p)) / 2
    assert_allclose(
        matrix.parameter_sensitivity(build, {"p": p})["p"], slopes, rtol=1e-6
    )


def test_draws_on_the_wrong_axis_are_not_misread():
    def build(a):
        return np.array([[a, a * a], [a / 2, a / 3]])

    singly = [matrix.growth_rate(build(a)) for a in (0.5, 0.9)]
    result = matrix.simulated_interval(build, {"a": [0.5, 0.9]})
    assert_allclose(result.estimate, np.mean(singly))


def test_parameter_ltre():
    after = {"survival": 0.85, "food": 0.1}
    shares = matrix.parameter_ltre(plain, after, VALUES)
    assert shares["survival"] > 0 > shares["food"]
    assert_allclose(shares.sum(), exact(**after) - exact(**VALUES), atol=1e-4)
    with pytest.raises(DataError, match="food"):
        matrix.parameter_ltre(plain, {"survival": 0.8}, VALUES)


@pytest.mark.parametrize("correlation", [0, -0.7])
def test_delta_method_agrees_with_simulation(correlation):
    se = np.array([0.01, 0.05])
    covariance = np.outer(se, se) * [[1, correlation], [correlation, 1]]
    errors = pd.DataFrame(covariance, list(VALUES), list(VALUES))
    if not correlation:
        errors = dict(zip(VALUES, se, strict=True))
    rng = np.random.default_rng(1)
    draws = rng.multivariate_normal([0.8, 0.3], covariance, 20_000).T
    simulated = matrix.simulated_interval(
        stacked, dict(zip(VALUES, draws, strict=True)), prob=0.8
    )
    delta = matrix.delta_interval(plain, VALUES, errors, prob=0.8)
    assert_allclose(simulated[2:], np.quantile(exact(*draws), [0.1, 0.9]))
    assert_allclose(delta, simulated, atol=5e-4)


@pytest.mark.parametrize(
    ("errors", "prob", "message"),
    [
        ({"rain": 0.1}, 0.95, "rain"),
        ({"food": -0.1}, 0.95, "food is -0.1"),
        ({"food": 0.1}, 95, "above 0 and below 1"),
        (pd.DataFrame([[1, 2], [2, 1]], [*VALUES], [*VALUES]), 0.9, "semi-"),
    ],
)
def test_bad_errors(errors, prob, message):
    with pytest.raises(DataError, match=message):
        matrix.delta_interval(plain, VALUES, errors, prob=prob)


def test_an_impossible_draw_is_reported_not_dropped():
    draws = {"survival": [0.8, -0.1, 0.7], "food": 0}
    with pytest.raises(DataError, match="negative"):
        matrix.simulated_interval(stacked, draws)


def test_projection_is_the_matrix_power():
    A = stacked(**VALUES)
    path = matrix.project(A, pd.Series({"adult": 10, "young": 3}), 7)
    assert_allclose(path.loc[7], np.linalg.matrix_power(A, 7) @ [3, 10])
    assert_allclose(
        matrix.project([A, 2 * A], [3, 10], 7)[1, 7], path.loc[7] * 128
    )
    for start, years in ([1], 5), ([1, -1], 5), ([1, 1], -1), ([1, 1], 2.5):
        with pytest.raises(DataError):
            matrix.project(A, start, years)


def test_stochastic_growth_of_scaled_matrices_is_the_geometric_mean():
    A = stacked(**VALUES)
    result = matrix.stochastic_growth_rate(
        [0.5 * A] * 3 + [1.5 * A] * 7, seed=1
    )
    truth = exact(**VALUES) * 0.5**0.3 * 1.5**0.7
    se = truth * np.log(3) * np.sqrt(0.3 * 0.7 / (500 * 200))
    assert result.se == pytest.approx(se, rel=0.25)
    assert result.estimate == pytest.approx(truth, abs=5 * se)


def test_stochastic_growth_agrees_with_tuljapurkar():
    years = stacked(np.array([0.7, 0.9]), np.array([0.4, 0.2]))
    mean = years.mean(axis=0)
    growth = matrix.growth_rate(mean)
    variance = (matrix.sensitivity(mean) * years).sum(axis=(1, 2)).var()
    result = matrix.stochastic_growth_rate(years, seed=2, runs=1000)
    expected = growth * np.exp(-variance / growth**2 / 2)
    assert result.estimate == pytest.approx(expected, abs=5 * result.se)
    assert result.upper < growth


def test_a_fatal_year_ends_growth():
    assert matrix.stochastic_growth_rate([[[2]], [[0]]], seed=1).estimate == 0


def test_extinction_risk_is_the_gamblers_ruin():
    """Halving or doubling: follow the exact distribution of the walk."""
    times = matrix.extinction_times(
        [[[0.5]]] * 3 + [[[2]]] * 2,
        [8],
        threshold=1,
        years=20,
        runs=20_000,
        seed=3,
    )
    chance, ruined = np.eye(30)[3], []
    for _ in range(20):
        chance = 0.6 * np.roll(chance, -1) + 0.4 * np.roll(chance, 1)
        ruined.append(chance[0])
        chance[0] = 0
    assert_allclose(
        matrix.quasi_extinction_risk(times, np.arange(1, 21)),
        np.cumsum(ruined),
        atol=norm.isf(1e-6) * 0.5 / 20_000**0.5,
    )


def test_each_population_keeps_its_own_matrices_and_counted_stages():
    stack = stacked(np.array([[0.4], [0.5], [0.95]]), 0)
    times = matrix.extinction_times(
        stack, [0, 100], threshold=5, years=50, runs=2, seed=1, counted=[0, 1]
    )
    adults = matrix.project(stack[:2, 0], [0, 100], 50)[..., 1]
    assert_allclose(times[:, 0], [*(adults <= 5).argmax(axis=1), np.inf])


@pytest.mark.parametrize(
    "options",
    [
        {"threshold": 0},
        {"counted": [0]},
        {"runs": 0},
    ],
)
def test_bad_simulation_options(options):
    settings = {"threshold": 1, "years": 5, "seed": 1} | options
    with pytest.raises(DataError, match=next(iter(options))):
        matrix.extinction_times([[[0.5]], [[2]]], [8], **settings)


def test_ltre_refuses_sets_of_unequal_length():
    with pytest.raises(DataError, match="equally long"):
        matrix.parameter_ltre(
            stacked,
            VALUES | {"food": [0.1, 0.2]},
            VALUES | {"food": [0.1, 0.2, 0.3]},
        )


@pytest.mark.parametrize(
    "errors",
    [
        pd.DataFrame(),
        pd.DataFrame([[1e-8, 9e-9], [0, 1e-8]], list(VALUES), list(VALUES)),
    ],
)
def test_refuses_an_empty_or_tiny_lopsided_covariance(errors):
    with pytest.raises(DataError, match="symmetric"):
        matrix.delta_interval(stacked, VALUES, errors)


def test_refuses_a_projection_that_overflows():
    with pytest.raises(DataError, match="by year 103"):
        matrix.project([[0, 1e3], [1e3, 0]], [1, 1], 200)


def test_stochastic_growth_counts_whole_cycles():
    cicada = [[0, 0, 100], [0.1, 0, 0], [0, 0.1, 0]]
    found = matrix.stochastic_growth_rate([cicada], seed=1, years=20, runs=2)
    assert found.estimate == pytest.approx(1, abs=1e-12)


def test_no_risk_is_given_beyond_the_simulated_years():
    times = matrix.extinction_times(
        [[[0.5]]], [[8], [800]], threshold=1, years=5, runs=2, seed=1
    )
    assert matrix.quasi_extinction_risk(times, 5) == 0.5
    assert matrix.quasi_extinction_risk(times[0], 50) == 1
    assert isinstance(np.median(times[0]), float)
    assert isinstance(np.quantile(times[0], 0.5), float)
    for unfinished in times, times[1], times.ravel():
        with pytest.raises(DataError, match="ended in year 5"):
            matrix.quasi_extinction_risk(unfinished, [5, 50])
