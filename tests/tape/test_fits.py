"""A fit gives PyMC's answer, by the tape or else by PyMC's own route."""

import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import arviz_stats as azs
import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import integrate, special, stats

from seabirds import DataError, gompertz
from seabirds._tape import graph, ops, private, replay, taped
from seabirds.fitting import sampling

pytestmark = [
    pytest.mark.sampler,
    pytest.mark.filterwarnings("error:The quick way"),
]


def mean_is(fit, name, truth):
    error = azs.mcse(fit, var_names=[name])[name].item()
    assert abs(fit["posterior"][name].mean() - truth) < 5 * error
    return 5 * error


def expectation(function, density):
    def total(f):
        return integrate.quad(f, -200, 200, points=[-5, 0, 5])[0]

    return total(lambda a: function(a) * density(a)) / total(density)


def test_a_probability_may_be_exactly_one():
    with pm.Model() as model:
        p = (pt.clip(pm.Normal("a", 0, 5) + 7, 2, 12) - 2) / 10
        pm.Binomial("y", 5, p, observed=5)
    truth = expectation(
        lambda a: a,
        lambda a: stats.norm.pdf(a, 0, 5) * np.clip(a / 10 + 0.5, 0, 1) ** 5,
    )
    assert mean_is(sampling.sample(model, seed=1), "a", truth) < 1


def test_stored_values_keep_their_edges_and_their_far_tails():
    with pm.Model() as model:
        a, e = pm.Normal("a", 1, 21), pm.Normal("e", 0, 30)
        pm.Deterministic("top", (pt.clip(a, 1, 7) - 1) / 6 >= 1)
        pm.Deterministic("log", pt.log(1 - pm.math.invlogit(e)))
        odds = pt.exp(pt.stack([a, e]) + 1000)
        pm.Deterministic("softmax", odds / odds.sum())
    draws = sampling.sample(model, seed=1)["posterior"]
    a, e = draws["a"].values, draws["e"].values
    np.testing.assert_array_equal(draws["top"], a >= 7)
    np.testing.assert_allclose(draws["log"], -np.logaddexp(0, e))
    np.testing.assert_allclose(draws["softmax"][..., 0], special.expit(a - e))


def normal_model():
    """The mean's posterior is Normal(100, 1)."""
    with pm.Model() as model:
        mean = pm.Normal("mean", 100, 1)
        pm.Deterministic("wave", pt.sin(mean))
    return model


@pytest.fixture
def by_nutpie(monkeypatch):
    """Compile the one model once, for all the tests that fall back on it."""
    if not hasattr(normal_model, "compiled"):
        normal_model.compiled = nutpie.compile_pymc_model(normal_model())
    compile_it = mock.Mock(return_value=normal_model.compiled)
    monkeypatch.setattr(nutpie, "compile_pymc_model", compile_it)
    return compile_it


def falls_back(reason, by_nutpie, model=None):
    with pytest.warns(UserWarning, match=reason):
        fit = sampling.sample(model or normal_model(), seed=1)
    by_nutpie.assert_called_once()
    mean_is(fit, "mean", 100)
    draws = fit["posterior"]
    np.testing.assert_allclose(draws["wave"], np.sin(draws["mean"]))


def with_rules(monkeypatch, **wrong):
    right = graph._rules
    monkeypatch.setattr(graph, "_rules", lambda tape: right(tape) | wrong)


def test_a_wrong_value_is_caught_before_sampling(monkeypatch, by_nutpie):
    with_rules(monkeypatch, Sin=lambda a: a)
    falls_back("the value of 'wave' differs", by_nutpie)


def test_a_wrong_gradient_is_caught(monkeypatch, by_nutpie):
    right = replay.backward
    replay.for_nutpie()
    monkeypatch.setattr(replay, "backward", lambda *a: 1.001 * right(*a))
    falls_back("the gradient by 'mean' differs", by_nutpie)


def test_a_fault_that_only_the_draws_reach_is_caught(monkeypatch, by_nutpie):
    with_rules(monkeypatch, Sin=lambda a: a)
    monkeypatch.setattr(taped, "_WIDE", ())
    compiled = sampling.compile_model(normal_model())
    assert compiled.taped
    falls_back("the value of 'wave' differs", by_nutpie, compiled)


@pytest.mark.parametrize(
    "name",
    [
        "CompiledPyMCModel",
        "_prepare_dims_and_coords",
        "_rv_dict_to_flat_array_wrapper",
    ],
)
def test_nutpie_may_lose_a_private_name(monkeypatch, by_nutpie, name):
    monkeypatch.delattr(nutpie.compile_pymc, name)
    falls_back(name, by_nutpie)


def test_nutpie_may_rename_a_private_field(monkeypatch, by_nutpie):
    renamed = lambda *, size: None  # noqa: E731
    monkeypatch.setattr(nutpie.compile_pymc, "CompiledPyMCModel", renamed)
    falls_back("unexpected keyword", by_nutpie)


def test_nutpie_may_store_its_draws_in_a_new_way(monkeypatch):
    monkeypatch.setattr(private, "columns", lambda trace, _: trace.renamed)
    with pytest.warns(UserWarning, match="in a new way"):
        mean_is(sampling.sample(normal_model(), seed=1), "mean", 100)


def test_pytensor_may_lose_its_private_names(monkeypatch):
    from pytensor.link.numba import cache
    from pytensor.link.numba.dispatch import basic

    with pm.Model() as model:
        b = pm.Uniform("b")
        y = [0.3, 0.5, 0.9]
        pm.Potential("y", gompertz.log_likelihood(y, 0.4, b, 0.2, 0.2))
    monkeypatch.delattr(basic, "register_funcify_and_cache_key")
    with pytest.warns(UserWarning, match="through Python"):
        private.register(ops.KernelOp)
    monkeypatch.delattr(cache, "compile_numba_function_src")
    monkeypatch.setattr(ops, "_in_c", ops._in_c.__wrapped__)
    with (
        mock.patch("nutpie.compile_pymc_model") as compiled,
        pytest.warns(UserWarning, match="compile_numba_function_src"),
    ):
        assert sampling.compile_model(model).sampler is compiled.return_value


@pytest.mark.parametrize(("rows", "on_tape"), [(200, True), (20_000, False)])
def test_a_long_regression_is_compiled_without_a_warning(rows, on_tape):
    x = np.linspace(0, 1, rows)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("b") * x, pm.HalfNormal("sd"), observed=x)
    with mock.patch("nutpie.compile_pymc_model"):
        assert bool(sampling.compile_model(model).taped) == on_tape


@pytest.fixture(scope="module")
def model():
    with pm.Model(coords={"site": ["b", "a"]}) as model:
        size = pm.Data("size", [2.0, 3.0], dims="site")
        pm.Data("unused", 4.0)
        rate = pm.HalfNormal("rate")
        pm.Deterministic("twice", 2 * rate)
        counts = pm.Data("counts", [1.0, 5.0], dims="site")
        pm.Poisson("seen", rate * size, observed=counts, dims="site")
        pm.Normal("plain", rate, observed=[[1, 2, 3]])
        pm.Normal("single", rate, observed=2)
    return model


def test_the_data_are_kept_as_pymc_keeps_them(model):
    fit = sampling.sample(model, seed=1, draws=5)
    theirs = pm.to_inference_data(prior={"rate": np.ones(1)}, model=model)
    for group in "observed_data", "constant_data":
        xr.testing.assert_equal(fit[group], theirs[group])
    new = sampling.compile_model(model).with_data(counts=[7, 8], size=[1, 1])
    fit = sampling.sample(new, seed=1, draws=5)
    assert fit["observed_data"]["seen"].sel(site="a") == 8
    assert fit["constant_data"]["size"].values.tolist() == [1, 1]


def test_pymcs_keywords_work(model):
    ours = sampling.sample(model, seed=3, draws=5)
    for given in model, sampling.compile_model(model):
        fit = sampling.sample(
            given, random_seed=3, draws=5, var_names=["twice"]
        )
        assert list(fit["posterior"].data_vars) == ["twice"]
        assert fit["posterior"]["twice"].equals(ours["posterior"]["twice"])


def test_what_is_ensured_is_kept(model):
    options = {"var_names": {model["twice"]}, "ensure": "rate"}
    fit = sampling.sample(model, seed=1, **options)
    assert list(fit["posterior"].data_vars) == ["twice", "rate"]


def test_threads_may_share_a_compiled_model(model):
    compiled = sampling.compile_model(model)

    def draws(n):
        new = compiled.with_data(counts=[n, n])
        return sampling.sample(new, seed=1, draws=9, tune=9)["posterior"]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(draws, range(24)))
    assert all(fit.equals(draws(n)) for n, fit in enumerate(together))


def test_new_data_may_be_too_long_for_the_tape():
    with pm.Model() as model:
        x = pm.Data("x", [1.0, 2.0])
        pm.Deterministic("line", x * pm.Normal("slope"))
    long = sampling.compile_model(model).with_data(x=np.arange(40_000.0))
    assert not long.taped
    assert x.get_value().tolist() == [1, 2]
    for compiled, last in (long, 39_999), (long.with_data(x=[0, 7]), 7):
        draws = sampling.sample(compiled, seed=1, draws=2, tune=2)["posterior"]
        expected = last * draws["slope"].values
        np.testing.assert_allclose(draws["line"][..., -1], expected)


def test_labels_changed_after_compiling_are_warned_of():
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        pm.Normal("x", pm.Data("centre", [0.0, 1.0], dims="site"), dims="site")
        compiled = sampling.compile_model(model)
        pm.set_data({"centre": [1.0, 0.0]}, coords={"site": ["b", "a"]})
    with pytest.warns(UserWarning, match="coords have changed"):
        compiled.with_data()


@pytest.mark.parametrize("side", [-1, 1])
def test_initvals_choose_between_distant_peaks(side):
    with pm.Model() as model:
        pm.NormalMixture("x", [0.5, 0.5], [-1e4, 1e4], 1)
    fit = sampling.sample(model, seed=1, draws=9, initvals={"x": side * 1e4})
    assert (side * fit["posterior"]["x"] > 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chians": 2}, "no option 'chians'. Did you mean 'chains'"),
        ({"progressbar": False}, "Did you mean 'progress'"),
        ({"random_seed": 2}, "not both"),
        ({"var_names": ["rat"]}, r"var_names has \['rat'\]"),
        ({"initvals": {"twice": 1}}, r"not among \['rate'\]"),
        ({"initvals": [{"rate": 1}]}, "one dictionary"),
    ],
)
def test_a_wrong_keyword_is_named(model, options, message):
    with pytest.raises(DataError, match=message):
        sampling.sample(model, seed=1, **options)


@pytest.mark.parametrize("collecting", [False, True])
def test_the_garbage_collector_is_left_as_it_was(model, collecting):
    (gc.enable if collecting else gc.disable)()
    sampling.sample(model, seed=1, draws=5)
    found = gc.isenabled()
    gc.enable()
    assert found == collecting


def test_arviz_and_pyplot_load_only_when_asked_for():
    code = """
import sys
import pymc as pm
from seabirds.fitting import sampling
with pm.Model() as model:
    pm.HalfNormal("x")
sampling.check(sampling.sample(model, seed=1), ["x"])
assert not {"arviz", "matplotlib"} & set(sys.modules)
assert "warmup_posterior" in sampling.sample(model, seed=1, save_warmup=True)
assert sys.modules["arviz"].plot_trace
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
