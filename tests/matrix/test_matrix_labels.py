"""No answer depends on the order in which labelled input is written."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from seabirds import DataError, matrix
from seabirds._core._result import Result

STAGES = ["chick", "young", "adult"]
ENTRIES = np.array([[0, 0.1, 0.6], [0.5, 0.2, 0], [0, 0.6, 0.8]])
A = pd.DataFrame(ENTRIES, STAGES, STAGES)
POOR = A * [1, 0.9, 0.7]
BIRTHS = A.mul([1, 0, 0], axis=0)
START = pd.Series([1.0, 20.0, 300.0], STAGES)
YEARS = [2001, 2002, 2003]
SURVIVAL = pd.Series([0.7, 0.8, 0.9], YEARS)
CHICKS = pd.Series([0.2, 0.9, 0.4], YEARS)

orders = st.permutations(STAGES)
few = settings(max_examples=8, deadline=None)
pytestmark = pytest.mark.filterwarnings("error")


def cube(frame):
    return xr.DataArray(frame, dims=["to", "from"])


def build(survival, chicks):
    arrows = {("a", "b"): 0.5, ("b", "b"): survival, ("b", "a"): chicks}
    return matrix.from_transitions(["a", "b"], arrows)


def exact(survival, chicks):
    return (survival + np.sqrt(survival**2 + 2 * chicks)) / 2


@few
@given(orders)
def test_a_start_is_matched_by_name(order):
    start, row = START[order], START[order].to_frame().T
    truth = ENTRIES @ START.to_numpy()
    stack = matrix.from_transitions(
        STAGES, {(j, i): [A.loc[i, j]] for i in STAGES for j in STAGES}
    )
    for form in (
        start,
        start.to_dict(),
        start.to_frame(),
        start.astype("Int64"),
        start.to_xarray(),
        row,
        row.convert_dtypes(),
        row.to_dict("list"),
        xr.DataArray(row).T,
        [start, START.to_dict()],
    ):
        for model in A, cube(A), [A], stack, stack[0]:
            after = np.asarray(matrix.project(model, form, 1))[..., 1, :]
            assert_allclose(after, np.broadcast_to(truth, after.shape))


@few
@given(orders, orders)
def test_a_second_matrix_is_matched_by_name(rows, columns):
    for form in pd.DataFrame, cube, lambda frame: [frame]:
        same, births = (form(m.loc[rows, columns]) for m in (A, BIRTHS))
        for first in A, [A, A], cube(A):
            assert_allclose(matrix.ltre(first, same), 0)
            for rate in matrix.net_reproductive_rate, matrix.generation_time:
                truth = rate(ENTRIES, BIRTHS.to_numpy())
                assert_allclose(rate(first, births), truth)


@few
@given(orders, orders)
def test_listed_matrices_take_the_order_of_the_first(rows, columns):
    poor, plain = POOR.loc[rows, columns], np.array([A, POOR])
    assert_allclose(matrix.elasticity([A, poor]), matrix.elasticity(plain))
    options = {"threshold": 150, "years": 30, "runs": 20, "seed": 1}
    truth = matrix.extinction_times(
        plain, START.to_numpy(), counted=[0, 0, 1], **options
    )
    counted = pd.Series([0, 0, 1], STAGES)[columns]
    for form in [A, poor], {"good": A, "poor": poor}, (ENTRIES, POOR):
        times = matrix.extinction_times(
            form, START[rows], counted=counted, **options
        )
        assert_allclose(times, truth)
    nested = matrix.extinction_times([[A, cube(poor)]], START[rows], **options)
    assert_allclose(
        nested, matrix.extinction_times([plain], START.to_numpy(), **options)
    )


def test_the_axes_of_a_stack_are_matched_too():
    sites = pd.Index(["north", "south"], name="site")
    stack = xr.concat([cube(A), cube(POOR)], sites)
    assert_allclose(matrix.ltre(stack, stack[::-1]), 0)
    starts = pd.DataFrame([START, 2 * START], sites)
    assert_allclose(
        matrix.project(stack, starts[::-1], 1)[:, 1],
        [A @ START, POOR @ (2 * START)],
    )


@few
@given(st.permutations(YEARS))
def test_rates_and_draws_are_matched_by_label(years):
    chicks, truth = CHICKS[years], exact(SURVIVAL, CHICKS)
    plain = {"survival": SURVIVAL.to_numpy(), "chicks": CHICKS.to_numpy()}
    slopes = matrix.parameter_elasticity(build, plain).set_axis(YEARS)
    for form in chicks, chicks.to_frame(), chicks.to_xarray(), dict(chicks):
        values = {"survival": SURVIVAL, "chicks": form}
        assert_allclose(matrix.growth_rate(build(**values)), truth)
        found = matrix.simulated_interval(build, values)
        assert_allclose(found[:2], [truth.mean(), truth.std()])
    pd.testing.assert_frame_equal(
        matrix.parameter_elasticity(build, values), slopes
    )
    table = pd.DataFrame(plain, YEARS)
    assert_allclose(matrix.parameter_ltre(build, table, table.loc[years]), 0)


def test_a_posterior_is_matched_by_dimension_and_pooled():
    survival, chicks = np.random.default_rng(1).uniform(0.3, 0.9, (2, 3, 3))
    posterior = xr.Dataset(
        {
            "survival": (("chain", "draw"), survival),
            "chicks": (("draw", "chain"), chicks.T),
        }
    )
    truth = exact(survival, chicks)
    assert_allclose(matrix.growth_rate(build(**posterior)), truth)
    by_chain = build(posterior["survival"], posterior["chicks"][0])
    assert_allclose(
        matrix.growth_rate(by_chain), exact(survival, chicks[:, :1])
    )
    found = matrix.simulated_interval(build, posterior)
    assert_allclose(found[:2], [truth.mean(), truth.std(ddof=1)])


def test_a_bootstrap_may_repeat_its_labels():
    table = pd.DataFrame({"survival": SURVIVAL, "chicks": CHICKS})
    table = table.iloc[[2, 0, 2]]
    found = matrix.simulated_interval(build, table)
    assert found.estimate == pytest.approx(exact(**table).mean())


def test_build_may_change_its_order_of_stages():
    def fickle(survival, chicks):
        built = build(float(survival), chicks)
        return built.iloc[::-1, ::-1] if survival > 0.8 else built

    for survival in 0.8, SURVIVAL:
        values = {"survival": survival, "chicks": 0.4}
        assert_allclose(
            matrix.parameter_sensitivity(fickle, values),
            matrix.parameter_sensitivity(build, values),
        )


def test_values_and_errors_in_every_form():
    class Fit(Result):
        params = pd.Series({"chicks": 0.4, "survival": 0.8})

    fit = Fit(log_likelihood=0, n_parameters=2, n=10)
    se = pd.Series({"survival": 0.02, "chicks": 0.1})
    covariance = pd.DataFrame(np.diag(se**2), se.index, se.index)[::-1]
    truth = np.hypot(0.02 * 5 / 6, 0.1 * 5 / 12)
    for values in fit, fit.params.convert_dtypes(), fit.params.to_xarray():
        for errors in se, se.to_xarray(), covariance, xr.DataArray(covariance):
            found = matrix.delta_interval(build, values, errors)
            assert_allclose(found[:2], [1, truth])


def test_names_for_an_unnamed_matrix_draw_a_warning():
    stack, start = build(SURVIVAL, 0.4), {"b": 1, "a": 0}
    for unnamed in np.array(stack), stack[..., ::-1, ::-1], 2 * stack:
        with pytest.warns(UserWarning, match=r"order \['b', 'a'\]"):
            matrix.project(unnamed, start, 1)
    assert type(2 * stack) is np.ndarray
    assert repr(stack).startswith("array(")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: matrix.project(A, START.rename({"chick": "egg"}), 1), "egg"),
        (
            lambda: matrix.project(A, START.iloc[[0, 0, 1]], 1),
            "more than once",
        ),
        (lambda: matrix.ltre([A], cube(A.rename(str.upper).T)), "same stages"),
        (lambda: matrix.growth_rate([A, A.iloc[:2, :2]]), "2 stages, not 3"),
        (lambda: matrix.growth_rate(cube(A).T), "Transpose"),
        (lambda: matrix.growth_rate(A.convert_dtypes().shift()), "finite"),
        (lambda: build(SURVIVAL, CHICKS.rename(lambda y: y + 1)), "2004"),
        (
            lambda: build(pd.Series([1, 1]), pd.Series([1, 1], [1, 2])),
            "only 1",
        ),
        (lambda: build(pd.to_datetime(["2001"]), 1), "dates"),
        (lambda: matrix.parameter_sensitivity(build, [0.8, 0.4]), "by name"),
        (
            lambda: matrix.delta_interval(build, {"chicks": pd.NA}, {}),
            "finite",
        ),
    ],
)
def test_what_cannot_be_matched_is_refused(call, cause):
    with pytest.raises(DataError, match=cause):
        call()
