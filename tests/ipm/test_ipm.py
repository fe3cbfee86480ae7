"""The population process: its two ways of running, and its gradient."""

import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from seabirds import DataError, ipm
from seabirds.fitting import sampling
from seabirds.ipm._recording import Recording


def colony(chance, survival, crowding, year_sd):
    """A small process that uses every kind of step."""
    adults = [30.0, 28]
    for t in range(1, 5):
        logit = chance.normal(
            -crowding * adults[t - 1], year_sd, near=(crowding, year_sd + 1)
        )
        alive = chance.binomial(adults[t], survival[t % 2], near=(25, 3.0))
        young = chance.poisson(np.sqrt(alive * ipm.expit(logit)))
        adults.append(alive + young)
    growth = np.log(adults[-1] / adults[0])
    odd = [
        np.exp(growth) ** 1.5,
        1 / adults[2],
        2**growth,
        3 - year_sd**growth,
    ]
    return {"adults": adults, "odd": [odd, [-growth, growth**2, 0, 1]]}


SHAPES = {"survival": (2,), "crowding": (), "year_sd": ()}
POINT = {"survival": [0.8, 0.9], "crowding": 0.02, "year_sd": 0.4}


def repeat(runs, **values):
    return {name: np.array([value] * runs) for name, value in values.items()}


@given(st.integers(0, 10**6))
def test_gradient_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    recording = Recording(colony, SHAPES)
    point = {**POINT, "innovation": rng.uniform(-2, 2, 12)}
    results, gradient = recording(**point)
    weights = {name: rng.normal(size=r.shape) for name, r in results.items()}
    for name, slope in gradient(**weights).items():
        step = 1e-6 * rng.normal(size=slope.shape)
        up, _ = recording(**{**point, name: point[name] + step})
        down, _ = recording(**{**point, name: point[name] - step})
        change = sum((w * (up[n] - down[n])).sum() for n, w in weights.items())
        assert (slope * step).sum() == pytest.approx(
            change / 2, rel=1e-5, abs=1e-11
        )


def test_a_recording_replays_what_a_continuous_simulation_draws():
    class NoHints:
        def __init__(self, chance):
            self.chance = chance

        def __getattr__(self, name):
            return lambda *a, near=None: getattr(self.chance, name)(*a)

    recording = Recording(lambda c, **p: colony(NoHints(c), **p), SHAPES)
    innovation = np.random.default_rng(3).standard_normal(12)
    replayed, _ = recording(**POINT, innovation=innovation)
    drawn = ipm.simulate(colony, repeat(1, **POINT), seed=3, continuous=True)
    assert set(replayed) == set(drawn)
    for name, values in drawn.items():
        np.testing.assert_allclose(replayed[name], values[0], rtol=1e-9)


@given(
    mean=st.floats(-5, 5),
    sd=st.floats(0.05, 5),
    hint=st.tuples(st.floats(-9, 9), st.floats(0.05, 9)),
    u=st.floats(-3, 3),
)
def test_a_hint_leaves_the_distribution_alone(mean, sd, hint, u):
    recording = Recording(
        lambda chance: {"x": chance.normal(mean, sd, near=hint)}, {}
    )
    results, gradient = recording(innovation=[u])
    stretch = gradient(x=1.0)["innovation"][0]
    implied = stats.norm.logpdf(u) + results["hint_cost"] - np.log(stretch)
    assert implied == pytest.approx(stats.norm.logpdf(results["x"], mean, sd))


@pytest.mark.parametrize("continuous", [False, True])
def test_draws_have_the_textbook_moments(continuous):
    def process(chance, p):
        return {"x": [chance.binomial(40, p), chance.poisson(20 * p)]}

    draws = repeat(40_000, p=0.3)
    x = ipm.simulate(process, draws, seed=1, continuous=continuous)["x"]
    np.testing.assert_allclose(x.mean(0), [12, 6], atol=0.075)
    np.testing.assert_allclose(x.var(0), [8.4, 6], rtol=0.04)
    assert (x == x.round()).all() != continuous


def test_half_an_animal_is_rounded_without_bias():
    def process(chance, p):
        return {"x": chance.binomial(2.5, p)}

    x = ipm.simulate(process, repeat(20_000, p=1.0), seed=1)["x"]
    assert set(x) == {2, 3}
    assert x.mean() == pytest.approx(2.5, abs=0.02)


@pytest.mark.sampler
def test_a_hinted_fit_matches_the_exact_posterior_of_a_random_walk():
    counts, noise = np.array([1.0, 0.4, 2.2, 2.9, 2.1]), 0.3

    def walk(chance, drift):
        level = [0.0]
        for count in counts:  # deliberately poor hints
            step = chance.normal(level[-1] + drift, 1, near=(count + 1, 0.6))
            level.append(step)
        return {"level": level[1:]}

    with pm.Model() as model:
        path = ipm.embed(walk, {"drift": pm.Normal("drift")})
        level = pm.Deterministic("level", path["level"])
        pm.Normal("count", level, noise, observed=counts)
    fit = sampling.sample(model, seed=1, draws=5000, chains=2)

    draws = {name: fit.posterior[name] for name in ("drift", "innovation")}
    again = ipm.replay(walk, draws, keep=["level"])
    np.testing.assert_allclose(again["level"], fit.posterior["level"])
    with pytest.raises(DataError, match="keep must be among"):
        ipm.replay(walk, draws, keep=["height"])

    t = np.arange(1, 6)
    prior = np.minimum.outer(t, t) + np.outer(t, t)
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.eye(5) / noise**2)
    mean = covariance @ counts / noise**2
    scores = (fit.posterior["level"] - mean) / np.sqrt(np.diag(covariance))
    for moment, exact in (scores, 0), (scores**2, 1):
        # Batches of 100 draws are all but independent.
        batches = moment.values.reshape(-1, 100, 5).mean(axis=1)
        error = batches.std(axis=0, ddof=1) / np.sqrt(len(batches))
        assert (abs(batches.mean(axis=0) - exact) < 5.5 * error).all()
        assert (error < 0.05).all()


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (lambda c, x: {"y": x if x > 0 else 0}, "cannot compare"),
        (lambda c, x: {"y": max(x, 2)}, "cannot compare"),
        (lambda c, x: {"y": x * np.nan}, "missing values"),
        (lambda c, x: {"y": x * "2"}, "used a str"),
        (lambda c, x: [x], "dictionary of results"),
        (lambda c, x: {"y": [[x], [x, x]]}, "unequal length"),
        (lambda c, x: {"y": {"z": x}}, "holds a dict"),
        (lambda c, x: {"y": c.normal(x, 1, near=(0, 0))}, "must be positive"),
    ],
)
def test_a_process_that_cannot_be_recorded_says_why(process, message):
    with pytest.raises(DataError, match=message):
        Recording(process, {"x": ()})


@pytest.mark.parametrize(
    ("draws", "message"),
    [
        ({"n": [5, 5], "p": [0.5]}, "same length"),
        ({"n": 5, "p": 0.5}, "same length"),
        ({"n": [5], "p": [np.nan]}, "p holds nan"),
        ({"n": [5], "p": [1.2]}, "probability cannot be 1.2"),
        ({"n": [-5], "p": [0.5]}, "trials cannot be -5"),
    ],
)
def test_bad_draws_are_named(draws, message):
    with pytest.raises(DataError, match=message):
        ipm.simulate(lambda c, n, p: {"x": c.binomial(n, p)}, draws, seed=1)


def test_a_recording_refuses_arguments_of_another_shape():
    with pytest.raises(DataError, match="Expected the shapes"):
        Recording(colony, SHAPES)(**POINT, innovation=np.zeros(11))
