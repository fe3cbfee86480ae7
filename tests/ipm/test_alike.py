"""A process means the same to a fit, to a simulation and to plain NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seabirds import DataError, ipm
from seabirds.ipm._recording import Recording

DATA = np.array([0.5, 0.0, 1.0])
TABLE = np.arange(9).reshape(3, 3) / 10


def in_place(c, x, v, m):
    before, v = x, v.copy()
    x += v[0]
    x /= 2
    x **= 2
    v += x
    v[1] *= before
    return x - before, v, m


def filled(c, x, v, m):
    new = np.zeros(3, dtype=object)
    new[0], new[1:] = x, v[:2]
    return x, new, m


# Each turns a number, a vector and a matrix into three more.
STEPS = [
    in_place,
    filled,
    lambda c, x, v, m: (v @ v, m @ v, m @ m.T),
    lambda c, x, v, m: (DATA @ v, TABLE @ v, m @ TABLE),
    lambda c, x, v, m: (np.dot(v, DATA), np.dot(x, v), np.outer(v, DATA) + m),
    lambda c, x, v, m: (np.sum([x, v[0]]), m.sum(axis=-1), m.cumsum(axis=0)),
    lambda c, x, v, m: (np.mean(m), np.mean(m, axis=0), m - m.mean(1)),
    lambda c, x, v, m: (np.prod(v), np.cumsum(v), np.cumprod(m, axis=1)),
    lambda c, x, v, m: (np.sum(x) + np.mean(x), np.prod(m, axis=1), m.T),
    lambda c, x, v, m: (x / len(v), v[::-1] / m.shape[-1], m[:, [2, 0, 1]]),
    lambda c, x, v, m: (
        v[..., -1] * m.ndim / v.size,
        np.diag(m),
        np.diag(v) + x,
    ),
    lambda c, x, v, m: (+x * 0 + v[0] * 1, x * DATA - v, TABLE / (1 + x**2)),
    lambda c, x, v, m: (2 * -x / 3, DATA - x, (1 + x * x) ** TABLE),
    lambda c, x, v, m: (
        x * (DATA[0] > 0),
        np.append(v[1:], x),
        v[:, None] * v,
    ),
    lambda c, x, v, m: (
        np.exp(-x * x),
        np.stack([x, x, v[0]]),
        np.exp(-m * m),
    ),
    lambda c, x, v, m: (np.trace(m), np.where(DATA > 0, v, x), np.roll(m, 1)),
    lambda c, x, v, m: (np.log(1 + x**2), ipm.expit(list(v)), ipm.expit(m)),
    lambda c, x, v, m: (c.normal(x, 1), c.normal(v, 0.5), c.normal(x, TABLE)),
    lambda c, x, v, m: (x, c.binomial([9, 5, 7], 0.1 + ipm.expit(x) / 2), m),
    lambda c, x, v, m: (x, v, c.poisson(1 + m * m) / 5),
]


@given(
    steps=st.lists(st.sampled_from(STEPS), min_size=1, max_size=4),
    runs=st.sampled_from([1, 2, 4, 9]),
    seed=st.integers(0, 99),
)
def test_random_programs_record_and_simulate_alike(steps, runs, seed):
    calls = []

    def process(chance, x, v, m):
        calls.append(x)
        for step in steps:
            x, v, m = step(chance, x, v, m)
        return {"x": x, "v": v, "m": m, "data": DATA, "one": np.array(1)}

    shapes = {"x": (), "v": (3,), "m": (3, 3)}
    rng = np.random.default_rng(seed + 100)
    draws = {n: rng.uniform(-1, 1, (runs, *s)) for n, s in shapes.items()}
    simulated = ipm.simulate(process, draws, seed=seed, continuous=True)
    assert len(calls) == 1  # all the runs at once

    recording = Recording(process, shapes)
    if "innovation" in recording.shapes:
        size = *recording.shapes["innovation"], runs
        draws["innovation"] = np.random.default_rng(seed).normal(size=size).T
    for i in range(runs):
        point = {name: array[i] for name, array in draws.items()}
        answers = [recording(**point)[0]]
        if "innovation" not in point:
            answers.append(process(None, **point))
        for answer in answers:
            for name, array in simulated.items():
                assert array[i].shape == np.shape(answer[name])
                np.testing.assert_allclose(
                    array[i], np.array(answer[name], float), 1e-7, 1e-9
                )


def test_a_sum_does_not_pool_the_runs():
    def process(chance, a, b):
        return {"sum": np.sum([a, b]), "mean": np.mean([a, b])}

    found = ipm.simulate(process, {"a": [1] * 500, "b": [2] * 500}, seed=1)
    assert found["sum"].tolist() == [3] * 500
    assert found["mean"].tolist() == [1.5] * 500


@pytest.mark.parametrize(
    ("function", "at_once"),
    [
        (lambda x, v: np.minimum(x, 1) + np.maximum(v[0], x), True),
        (lambda x, v: np.where((x > 0) & ~(v[0] > 1), x, 0), True),
        (lambda x, v: np.round(x, 1) + x.round() + np.floor(x) + x // 2, True),
        (lambda x, v: np.clip(x, 0, None) + x.clip(max=1) + abs(x), True),
        (lambda x, v: (x > 0) * v + np.full_like(x, 3), True),
        (lambda x, v: x.astype(int) + np.tanh(v) + np.minimum(x, v), True),
        (lambda x, v: np.where(x > 0, v, DATA), True),
        (lambda x, v: np.maximum(v, 0) + np.max([x, v[0]]), False),
        (lambda x, v: np.sum([x > 0, v[0] > 0]), False),
        (lambda x, v: (x > 0) + (v[0] > 0), False),
        (lambda x, v: x if x > 0 else max(v), False),
        (lambda x, v: math.exp(x) + stats.norm.cdf(x) + x.mean(), False),
    ],
)
def test_what_only_a_simulation_can_do_is_done_run_by_run(function, at_once):
    calls = []

    def process(chance, x, v):
        calls.append(x)
        return {"y": function(x, v)}

    rng = np.random.default_rng(1)
    draws = {"x": np.array([-1.3, 0.4, 2.6, 1]), "v": rng.normal(size=(4, 3))}
    found = ipm.simulate(process, draws, seed=1)["y"]
    np.testing.assert_allclose(found, list(map(function, *draws.values())))
    assert (len(calls) == 1) == at_once


def test_a_masked_assignment_changes_only_those_runs():
    def process(chance, n):
        n[n < 0] = 0
        np.minimum(n, 5, out=n)
        return {"n": n}

    n = np.array([-1.0, 2, 9])
    assert list(ipm.simulate(process, {"n": n}, seed=1)["n"]) == [0, 2, 5]
    assert list(n) == [-1, 2, 9]


def test_a_simulation_is_not_cut_to_fit_an_array_of_integers():
    def process(chance, p):
        n = np.array([100, 50])
        n[0] = n[1] * p
        return {"n": n}

    with pytest.raises(DataError, match="dtype=object"):
        ipm.simulate(process, {"p": [0.25, 0.35]}, seed=1)


@pytest.mark.parametrize("branch", [False, True])
def test_the_entries_of_an_array_are_drawn_independently(branch):
    def process(chance, p):
        n = chance.binomial([40, 40], p)
        z = chance.normal(np.zeros(2), 1)
        return {"x": [*n, *z, max(z) if branch else chance.poisson(3)]}

    x = ipm.simulate(process, {"p": [0.3] * 2000}, seed=1)["x"][:, :4]
    np.testing.assert_allclose(x.var(0), [8.4, 8.4, 1, 1], rtol=0.16)
    np.testing.assert_allclose(np.corrcoef(x.T), np.eye(4), atol=0.11)


def test_the_random_stream_is_a_vector_of_runs_for_each_draw():
    def process(chance, p):
        return {"x": [chance.binomial(9, p), chance.poisson(np.round(4 * p))]}

    rng = np.random.default_rng(5)
    rng.random(6)  # spent on rounding the trials
    expected = [rng.binomial([9] * 6, 0.5), rng.poisson(2, 6)]
    found = ipm.simulate(process, {"p": [0.5] * 6}, seed=5)["x"]
    assert (expected == found.T).all()


@pytest.mark.parametrize(
    "fill",
    [
        lambda n, x: n.__setitem__(0, x),
        lambda n, x: n.__setitem__(..., [x, x]),
        lambda n, x: n.__iadd__(x),
        lambda n, x: n.astype(int).__setitem__(0, x),
    ],
)
def test_an_array_of_floats_is_refused_with_the_way_out(fill):
    with pytest.raises(DataError, match=r"np.zeros\(3, dtype=object\)"):
        Recording(lambda c, x: {"n": fill(np.zeros(2), x)}, {"x": ()})


def test_a_process_that_carries_state_between_runs_is_caught():
    n = np.array([100.0])

    def process(chance, p):
        n[0] = n[0] * p
        return {"n": n}

    with pytest.warns(UserWarning, match="copy the array"):
        ipm.simulate(process, {"p": [0.5, 0.5]}, seed=1)


def test_the_tape_holds_no_needless_step():
    def process(chance, x, y):
        unused = np.exp(x * y)
        return {"z": 2 * (3 * x) / 4 * 1 + 0 * unused + y**1}

    recording = Recording(process, {"x": (), "y": ()})
    results, gradient = recording(x=2.0, y=1.0)
    assert recording._steps.runs[:, 1].sum() == 4  # * 3, * 2, / 4 and +
    assert (results["z"], gradient(z=1.0)) == (4, {"x": 1.5, "y": 1})
