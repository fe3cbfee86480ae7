"""The taped model has PyMC's own density and gradient, or PyMC takes over."""

import copy
import ctypes
import gc
import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import special

from seabirds import DataError, gompertz, hmm, ipm, recapture
from seabirds._tape import graph as _graph
from seabirds._tape import replay
from seabirds._tape.record import Tape
from seabirds.fitting import sampling

Y = np.array([0.3, 1.2, 0.7, 2.5])
K = np.array([0, 3, 1, 7])

pytestmark = pytest.mark.slow


def priors():
    mean, sd = pm.Normal("mean", 1, 2), pm.HalfNormal("sd", 1)
    pm.Uniform("uniform", -sd, 3 + sd, shape=2)
    pm.Beta("beta", 1 + sd, 2)
    pm.Gamma("gamma", 2 + sd, sd)
    pm.LogNormal("lognormal", mean, sd, shape=(2, 2))
    pm.StudentT("t", nu=3 + sd, mu=mean, sigma=sd)
    pm.HalfStudentT("half_t", nu=4, sigma=sd)
    pm.HalfCauchy("cauchy", sd)
    pm.Exponential("exponential", sd)
    pm.Laplace("laplace", mean, sd)
    pm.TruncatedNormal("above", mean, sd, lower=0)
    pm.TruncatedNormal("between", mean, sd, lower=-1, upper=4)
    pm.Dirichlet("shares", [1, 2, 3])
    pm.Normal("rising", [0, 1], transform=pm.distributions.transforms.ordered)
    pm.GaussianRandomWalk(
        "walk", sigma=sd, init_dist=pm.Normal.dist(), steps=3
    )


def likelihoods():
    slope, sd = pm.Normal("slope", shape=2), pm.Exponential("sd", 1)
    line = np.c_[np.ones(4), Y] @ slope
    pm.Normal("normal", line, sd, observed=Y)
    pm.Poisson("poisson", pt.exp(line), observed=K)
    pm.NegativeBinomial("clumped", mu=pt.exp(line), alpha=sd, observed=K)
    pm.Binomial("binomial", 9, pm.math.invlogit(line), observed=K)
    pm.Bernoulli("bernoulli", logit_p=line, observed=K > 1)
    pm.BetaBinomial("varied", sd, 2, 9, observed=K)
    pm.ZeroInflatedPoisson("zeros", pt.sigmoid(slope[0]), sd, observed=K)
    chances = pt.special.softmax(line, axis=-1)
    pm.Multinomial("multinomial", K.sum(), chances, observed=K)


def arrays():
    x = pm.Normal("x", shape=(2, 3))
    parts = [
        (x @ x.T)[::-1],
        pt.cumsum(x, axis=1).prod(axis=0),
        pt.zeros(4)[[0, 0, 3]].inc(x[1]),
        pt.ones((3, 3))[1:].set(x),
        pt.ones(3)[1].set(x[0, 0]),
        x[0, 2].set(x[1, 1])[0, 1].inc(x[0, 0]),
        pt.stack([x[0, 1], 2.0]),
        pt.concatenate([x, pt.tile(x[0], (2, 1))], axis=1)[:, [4, 0]],
        pt.maximum(x, 0.1) + pt.minimum(x[0], x[1]) + pt.clip(x, -0.5, 0.4),
        pt.where(x > 0, pt.sqrt(abs(x)), pt.tanh(x) * pt.sign(x)),
        pt.exp(x[0]) ** x[1] + 2.0 ** x[0] + x[1] ** 3 + pt.expm1(x[0]),
        pt.erf(x).mean(axis=0),
    ]
    joined = pt.concatenate([part.ravel() for part in parts])
    pm.Deterministic("joined", joined)
    pm.Potential("all", joined @ np.sin(np.arange(joined.eval().size)))


def kernels():
    def colony(chance, rate):
        birds = [40]
        for t in range(3):
            left = chance.binomial(birds[t], rate, near=(30, 5))
            birds.append(left + chance.poisson(0.2 * birds[t]))
        return {"birds": birds}

    rate, sd = pm.Beta("rate", 2, 2), pm.HalfNormal("sd")
    birds = ipm.embed(colony, {"rate": rate})["birds"]
    pm.Normal("count", birds, 5, observed=[40, 38, 35, 36])
    y = [0.3, np.nan, 0.5, 0.9]
    pm.Potential("kalman", gompertz.log_likelihood(y, rate, 0.4, sd, 0.2))
    seen = [[1, 0, 1], [1, 1, 0], [0, 1, 0]]
    cjs = recapture.cjs_model(seen)
    pm.Potential("cjs", cjs.tensor(survival=rate, detection=rate**2))
    moves, events = [[rate, 1 - rate], [0, 1]], [[0.4, 0.6], [1, 0]]
    tree = hmm.compress(seen, n_states=2, reveals={1: 0})
    pm.Potential("hmm", hmm.tensor(tree, [[0, 1], [0, 0]], moves, events))


def as_nutpie_calls_it(compiled, x):
    """Give the fault code, the density, its gradient and the stored values."""

    def c(array):
        return array.ctypes.data_as(ctypes.POINTER(ctypes.c_double))

    logp, gradient = np.empty(1), np.empty(x.size)
    stored, data = (
        np.empty(compiled.n_expanded),
        compiled.user_data.ctypes.data,
    )
    fault = compiled.compiled_logp_func.ctypes(
        x.size, c(x), c(gradient), c(logp), data
    )
    compiled.compiled_expand_func.ctypes(
        x.size, stored.size, c(x), c(stored), data
    )
    return fault, logp[0], gradient, stored


def agrees_with_pymc(model, compiled):
    assert compiled.taped
    gc.collect()  # the tapes point to arrays, which must outlive this
    free = [model.rvs_to_values[rv] for rv in model.free_RVs]
    derived = [v for v in model.unobserved_value_vars if v not in free]
    logp = model.logp()
    gradient = pt.concatenate([g.ravel() for g in pt.grad(logp, free)])
    outputs = [logp, gradient, *free, *derived]
    plain = pytensor.compile.mode.Mode("py", None)  # nothing is rewritten
    with pytensor.config.change_flags(cxx=""):
        theirs = pytensor.function(free, outputs, mode=plain)
    for seed in range(1, 5):
        point = compiled.graphs.start(seed)
        logp, gradient, *stored = theirs(*point.values())
        ours = as_nutpie_calls_it(compiled, compiled.initial_point_func(seed))
        stored = np.concatenate([np.ravel(each) for each in stored])
        for a, b in zip(ours, (0, logp, gradient, stored), strict=True):
            np.testing.assert_allclose(a, b, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("build", [priors, likelihoods, arrays, kernels])
def test_density_gradient_and_stored_values_are_pymcs(build):
    with pm.Model() as model:
        build()
    agrees_with_pymc(model, sampling.compile_model(model))


@pytest.mark.parametrize(
    ("kind", "value", "slope"),
    [
        (replay.GAMMALN, special.gammaln, special.digamma),
        (replay.SOFTPLUS, lambda x: np.logaddexp(0, x), special.expit),
        (
            replay.ERFCX,
            special.erfcx,
            lambda x: 2 * x * special.erfcx(x) - 2 / np.sqrt(np.pi),
        ),
    ],
)
def test_special_functions_hold_far_from_zero(kind, value, slope):
    x, tape = np.array([-7.3, -0.4, 1e-3, 2, 15.9, 24.9, 25.1, 80]), Tape()
    steps = tape.finish([tape.apply(kind, n) for n in tape.inputs(x.shape)])
    found, memory = replay.forward(x, *steps)
    slopes = replay.backward(x, memory, np.ones(x.size), *steps)
    np.testing.assert_allclose(found, value(x), rtol=1e-11)
    np.testing.assert_allclose(slopes, slope(x), rtol=1e-9)


def test_an_impossible_point_is_reported_to_the_sampler():
    with pm.Model() as model:
        pm.Normal("y", 0, pm.Normal("sd", 3, 1), observed=Y)
    compiled = sampling.compile_model(model)
    assert as_nutpie_calls_it(compiled, np.array([1.0]))[0] == 0
    fault, logp, *_ = as_nutpie_calls_it(compiled, np.array([-1.0]))
    assert fault > 0
    assert not logp > -np.inf


def test_new_data_give_the_model_of_those_data():
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        used = pm.Data("used", [0.0, 0.0], dims="site")
        mean = (used * pm.Normal("effect", dims="site")).sum()
        pm.Normal("y", mean, 1, observed=pm.Data("counts", Y))
    first = sampling.compile_model(model)
    second = first.with_data(used=pd.Series({"b": 2.0, "a": 1.0}))
    third = second.with_data(counts=Y[:3])
    agrees_with_pymc(model, first)
    pm.set_data({"used": [1.0, 2.0], "counts": Y[:3]}, model)
    agrees_with_pymc(model, third)
    with pytest.raises(KeyError, match="'counts', 'used'"):
        first.with_data(count=Y)
    with pytest.raises(DataError, match="lacks 'b'"):
        first.with_data(used={"a": 1, "c": 2})


@pytest.mark.sampler
def test_a_fit_finds_the_exact_posterior_from_either_kind_of_seed():
    with pm.Model() as model:
        pm.Binomial("k", 20, pm.Beta("p", 2, 3), observed=14)
    fits = [
        sampling.sample(model, seed=np.random.default_rng(1)) for _ in "ab"
    ]
    assert fits[0].posterior["p"].equals(fits[1].posterior["p"])
    row = sampling.summary(fits[0], ["p"]).iloc[0]
    assert abs(row["mean"] - 16 / 25) < 5 * row["mcse"] < 0.03


@pytest.mark.sampler
def test_pymc_takes_over_a_model_that_cannot_be_taped_and_says_so():
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        x = pm.Normal("x", pm.Data("centre", [0.0, 0], dims="site")[0], 0.01)
        pm.Deterministic("wave", pt.arctan(x))
    with pytest.warns(UserWarning, match=r"'wave' needs ArcTan"):
        compiled = sampling.compile_model(model)
    moved = compiled.with_data(centre=pd.Series({"b": 5.0, "a": 1.0}))
    fit = sampling.sample(moved, seed=1, draws=200)
    assert fit.posterior["wave"].mean() == pytest.approx(np.pi / 4, abs=0.002)


def falls_back(model, reason):
    with (
        mock.patch("nutpie.compile_pymc_model", side_effect=InterruptedError),
        pytest.warns(UserWarning, match=reason),
        pytest.raises(InterruptedError),
    ):
        sampling.compile_model(model)


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (lambda x: x + pm.Normal.dist(), "'step' needs a random draw"),
        (lambda x: (x > 5) + (x > 6), "a sum of truth values"),
        (lambda x: pt.arange(3)[(x > 5) * 2], "a varying index"),
        (lambda x: pt.linalg.det(x + pt.eye(3)[None]), "'step' needs Det"),
    ],
)
def test_a_step_that_the_tape_lacks_is_named(step, reason):
    with pm.Model() as model:
        pm.Deterministic("step", step(pm.Normal("x")))
    falls_back(model, reason)


def test_a_parameter_mistaken_for_a_constant_is_caught(monkeypatch):
    monkeypatch.setattr(_graph, "_paired", lambda here, _: _graph.Value(here))
    with pm.Model() as model:
        pm.Normal("x")
    falls_back(model, "differs from PyMC")


@pytest.mark.parametrize(("x", "total"), [(6.0, 1), (4.0, np.nan)])
def test_zero_times_what_may_be_nan_is_as_in_pymc(x, total):
    with pm.Model() as model:
        term = pm.Data("used", 0.0) * pt.log(pm.Normal("x") - 5)
        pm.Deterministic("sum", 1 + term)
    *_, stored = as_nutpie_calls_it(sampling.compile_model(model), np.r_[x])
    np.testing.assert_array_equal(stored, [x, total])


def test_models_that_the_sampler_cannot_take_are_refused():
    with pm.Model() as model:
        with pytest.raises(DataError, match="no unknown"):
            sampling.compile_model(model)
        pm.Poisson("birds", 3)
    with pytest.raises(DataError, match=r"\['birds'\] are discrete"):
        sampling.compile_model(model)
    with pytest.raises(DataError, match="tune is 0"):
        sampling.sample(model, seed=1, tune=0)


@pytest.fixture(scope="module")
def labelled():
    coords = {"site": ["a", "b"], "year": [2001, 2002], "visit": [7, 7]}
    with pm.Model(coords=coords) as model:
        table = pm.Data("table", np.zeros((2, 2)), dims=("site", "year"))
        seen = pm.Data("seen", np.array([1, 2]), dims="visit")
        pm.Normal("x", table.sum() + seen.sum())
    return sampling.compile_model(model)


def given_to(compiled, **update):
    data = compiled.with_data(**update).data
    return next(data[v].tolist() for v in data if v.name in update)


def test_new_tables_are_matched_by_label_or_warned_of(labelled):
    table = pd.DataFrame([[4, 3], [2, 1]], ["b", "a"], [2002, 2001])
    turned = xr.DataArray(table, dims=("site", "year")).T
    for values in table, turned, pd.DataFrame([[1, 2], [3, 4]]):
        assert given_to(labelled, table=values) == [[1, 2], [3, 4]]
    for values in pd.Series([3, 4], [7, 7]), pd.Series([3, 4, 5]):
        assert given_to(labelled, seen=values) == values.tolist()
    with pytest.warns(UserWarning, match="not the model's for 'year'"):
        later = given_to(labelled, table=table.set_axis([1, 2], axis=1))
    assert later == [[2, 1], [4, 3]]


@pytest.mark.parametrize("odd", [1.5, np.nan])
def test_new_data_are_not_rounded_to_fit(labelled, odd):
    with pytest.raises(DataError, match="cannot hold"):
        labelled.with_data(seen=[1, odd])


def test_addresses_are_never_copied(labelled):
    assert copy.deepcopy(labelled) is copy.copy(labelled) is labelled
    with pytest.raises(TypeError, match="Call compile_model inside"):
        pickle.dumps(labelled)
