"""The Gompertz model against dense algebra, statsmodels and a known answer."""

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats
from statsmodels.tsa.statespace.sarimax import SARIMAX

from seabirds import DataError, gompertz
from seabirds.files import _rdata
from seabirds.gompertz import _kalman

TRUTH = {"r": 1.5, "b": 0.3, "sigma_process": 0.3, "sigma_observation": 0.2}
seeds = st.integers(0, 10_000)


def series(seed, n=40, gaps=(), **changes):
    """Simulate counts without using the package."""
    p, rng = {**TRUTH, **changes}, np.random.default_rng(seed)
    x = [p["r"] / p["b"]]
    for shock in rng.normal(0, p["sigma_process"], n - 1):
        x.append(p["r"] + (1 - p["b"]) * x[-1] + shock)
    y = rng.normal(x, p["sigma_observation"])
    y[list(gaps)] = np.nan
    return pd.Series(np.exp(y), range(1980, 1980 + n), name="terns")


def case(seed, gaps=(3, 4, 11)):
    rng = np.random.default_rng(seed)
    z = pd.DataFrame(rng.normal(size=(20, 2)), range(1975, 1995), ["a", "c"])
    data = gompertz.prepare(series(seed, 12, gaps), z, {"a": 0, "c": 2})
    parameters = {
        "r": rng.normal(1, 0.5),
        "b": rng.uniform(-0.1, 1.5),
        "sigma_process": rng.uniform(0.05, 1),
        "sigma_observation": rng.uniform(0.05, 1),
        "effect": rng.normal(size=2),
    }
    return data, parameters


def dense(data, p):
    """The joint normal of all the states, and the covariance of the counts."""
    y = data["log_count"].values
    n, drift = len(y), p["r"] + data["z"].values @ p["effect"]
    solve = np.linalg.inv(np.eye(n) - (1 - p["b"]) * np.eye(n, k=-1))
    shocks = np.diag([0.4**2] + [p["sigma_process"] ** 2] * (n - 1))
    cov, seen = solve @ shocks @ solve.T, ~np.isnan(y)
    counts = (cov + p["sigma_observation"] ** 2 * np.eye(n))[seen][:, seen]
    return y, seen, solve @ np.r_[y[0], drift[1:]], cov, counts


@given(seeds, st.sets(st.integers(1, 11), max_size=5))
def test_likelihood_is_the_joint_normal_density(seed, gaps):
    data, p = case(seed, gaps)
    y, seen, mean, _, cov = dense(data, p)
    expected = stats.multivariate_normal(mean[seen], cov).logpdf(y[seen])
    ours = gompertz.predict(data, p)["log_density"].sum()
    assert float(ours) == pytest.approx(expected)


@given(seeds)
def test_gradient_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    y = np.log(series(seed, 10, gaps=[0, 4, 5, 9]).to_numpy())
    point = np.r_[rng.normal(1.5, 0.3, 10), rng.uniform(0.2, 0.9, 4)]

    def evaluate(x):
        return _kalman.value_and_gradient(y, x[:10].copy(), x[10:].copy())

    steps = 1e-6 * np.eye(14)
    numeric = [
        (evaluate(point + h)[0] - evaluate(point - h)[0]).item() / 2e-6
        for h in steps
    ]
    exact = np.concatenate(evaluate(point)[1:])
    np.testing.assert_allclose(exact, numeric, rtol=1e-5, atol=1e-5)


@pytest.mark.filterwarnings("error:Numba will use object mode")
@pytest.mark.slow
def test_pytensor_likelihood_matches_statsmodels_with_gaps_and_covariates():
    data, p = case(3)
    y, z = data["log_count"].values, data["z"].values
    drift = p["r"] + z @ p["effect"]
    scalars = [p["b"], p["sigma_process"], p["sigma_observation"]]

    def theirs(b, process, observation):
        model = SARIMAX(y, order=(1, 0, 0), measurement_error=True)
        model.update([1 - b, observation**2, process**2])
        model.ssm["state_intercept"] = np.roll(drift, -1)[None, :]
        model.ssm.initialize_known([y[0]], [[0.4**2]])
        return model.ssm.loglike()

    x = pt.vector(shape=(3,))
    value = gompertz.log_likelihood(
        np.nan_to_num(y), drift, x[0], x[1], x[2], counted=~np.isnan(y)
    )
    ours = pytensor.function([x], [value, pt.grad(value, x)], mode="NUMBA")
    assert ours(scalars)[0] == pytest.approx(theirs(*scalars))
    slope = optimize.approx_fprime(scalars, lambda v: theirs(*v))
    np.testing.assert_allclose(ours(scalars)[1], slope, rtol=1e-4)


def repeated(p, n):
    return {**p, "r": xr.DataArray(np.full(n, p["r"]), dims="draw")}


def test_smoothed_paths_have_the_conditional_mean_and_covariance():
    data, p = case(5)
    y, seen, mean, cov, counts = dense(data, p)
    gain = cov[:, seen] @ np.linalg.inv(counts)
    paths = gompertz.smooth(data, repeated(p, 40_000), seed=1)
    assert paths["year"].values.tolist() == list(range(1980, 1992))
    expected = mean + gain @ (y - mean)[seen]
    np.testing.assert_allclose(paths.mean("draw"), expected, atol=0.02)
    np.testing.assert_allclose(
        np.cov(paths.T), cov - gain @ cov[seen], atol=0.02
    )


def test_simulated_counts_have_the_joint_mean_and_covariance():
    data, p = case(5)
    _, seen, mean, _, cov = dense(data, p)
    drawn = gompertz.simulate(data, repeated(p, 40_000), seed=1)["log_count"]
    assert drawn[:, ~seen].isnull().all()
    np.testing.assert_allclose(
        drawn[:, seen].mean("draw"), mean[seen], atol=0.03
    )
    np.testing.assert_allclose(np.cov(drawn[:, seen].T), cov, atol=0.05)


def test_a_forecast_relaxes_to_the_stationary_distribution():
    data = gompertz.prepare(series(1, 10), until=2100)
    last = gompertz.predict(data, TRUTH).sel(year=2100)
    assert float(last["mean"]) == pytest.approx(1.5 / 0.3)
    assert float(last["sd"]) ** 2 == pytest.approx(0.09 / (0.3 * 1.7) + 0.04)


def test_the_last_year_is_read_as_any_other_year_is():
    for until in 1995, 1995.0, "1995", np.int32(1995):
        assert gompertz.prepare(series(1, 10), until=until)["year"][-1] == 1995
    for until in 1995.5, 1988:
        with pytest.raises(DataError, match="whole year from 1989 on"):
            gompertz.prepare(series(1, 10), until=until)


def test_an_absent_year_is_a_gap_and_lags_follow_the_calendar():
    counts = series(2, 12, gaps=[4, 5])
    z = pd.DataFrame(
        {"a": np.arange(1970.0, 1995), "c": 1.0}, range(1970, 1995)
    )
    data = gompertz.prepare(counts.dropna()[::-1], z, {"a": 3})
    xr.testing.assert_identical(data, gompertz.prepare(counts, z, {"a": 3}))
    assert data["z"].sel(year=1986).values.tolist() == [1983, 0]
    closed_up = counts.dropna().reset_index(drop=True)
    with_gap = gompertz.fit_ml(counts.dropna()).log_likelihood
    assert with_gap == pytest.approx(gompertz.fit_ml(counts).log_likelihood)
    assert abs(with_gap - gompertz.fit_ml(closed_up).log_likelihood) > 1e-3


def test_redstart(real_file):
    """Dennis et al. (2006): the best mode, and the one with no error."""
    counts = _rdata.read(real_file("known-answers/redstart.rda"))["redstart"]
    fit = gompertz.fit_ml(pd.Series(counts, range(1966, 1996)))
    r, b, process, observation = fit.params
    assert [r, 1 - b, process**2, observation**2] == pytest.approx(
        [0.3929, 0.7934, 0.09725, 0.2315], abs=1e-4
    )
    assert fit.log_likelihood == pytest.approx(-28.4959, abs=1e-4)
    second = fit.modes.iloc[1]
    assert second["log_likelihood"] == pytest.approx(-28.5587, abs=1e-4)
    assert second["sigma_observation"] == 0


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_statsmodels_agrees_at_our_maximum_and_finds_none_higher(seed):
    counts = series(seed, 30, gaps=[7, 8, 20], sigma_observation=0.1 * seed)
    fit = gompertz.fit_ml(counts)
    r, b, process, observation = fit.params
    model = SARIMAX(
        np.log(counts.to_numpy()),
        order=(1, 0, 0),
        trend="c",
        measurement_error=True,
    )
    at_ours = model.loglike([r, 1 - b, observation**2, process**2])
    assert at_ours == pytest.approx(fit.log_likelihood, abs=1e-5)
    for c in -0.7, 0.2, 0.9:
        theirs = model.fit(
            [5 * (1 - c), c, 0.05, 0.05], disp=False, maxiter=200
        )
        assert theirs.llf <= fit.log_likelihood + 1e-3


def test_a_long_series_gives_back_its_parameters():
    fit = gompertz.fit_ml(series(0, 5000))
    assert dict(fit.params) == pytest.approx(TRUTH, rel=0.12)


@given(seeds, st.floats(-12, 12))
@pytest.mark.slow
def test_the_unit_of_the_counts_changes_only_r(seed, log_unit):
    counts = series(seed, 25)
    one, other = map(gompertz.fit_ml, [counts, counts * np.exp(log_unit)])
    assert other.log_likelihood == pytest.approx(one.log_likelihood, abs=1e-6)
    shift = other.params["r"] - one.params["r"]
    assert shift == pytest.approx(one.params["b"] * log_unit, abs=0.02)


def grid_posterior(data, seed):
    """Exact draws of r under a N(1, 0.3) prior, and the log evidence."""
    r = np.linspace(-0.5, 2.5, 3001)
    given = {**TRUTH, "r": xr.DataArray(r, dims="grid")}
    log_joint = gompertz.predict(data, given)["log_density"].sum("year").values
    log_joint = log_joint + stats.norm(1, 0.3).logpdf(r)
    rng = np.random.default_rng(seed)
    draws = rng.choice(r, (4, 2000), p=special.softmax(log_joint))
    fit = {**TRUTH, "r": xr.DataArray(draws, dims=("chain", "draw"))}
    return fit, special.logsumexp(log_joint)


def test_forecast_score_equals_refitting_every_year():
    data = gompertz.prepare(series(4, 30, gaps=[22]))
    refitted = 0.0
    for year in set(range(1990, 2010)) - {2002}:
        before, _ = grid_posterior(data.sel(year=slice(year - 1)), year)
        density = gompertz.predict(data, before)["log_density"].sel(year=year)
        refitted += float(np.log(np.exp(density).mean()))
    fit, evidence = grid_posterior(data, 1)
    early, early_evidence = grid_posterior(data.sel(year=slice(1989)), 2)
    early["r"] = early["r"][:2]  # the two fits need not be the same length
    score = gompertz.forecast_score(data, fit, early, after=1989)
    assert score == pytest.approx(evidence - early_evidence, abs=0.04)
    assert score == pytest.approx(refitted, abs=0.08)
    with pytest.raises(DataError, match="barely overlap"):
        gompertz.forecast_score(
            data, fit, {**early, "r": early["r"] + 3}, after=1989
        )


def test_dic_of_one_well_known_parameter_is_its_aic():
    data = gompertz.prepare(series(4, 200))
    fit, _ = grid_posterior(data, 1)
    best = gompertz.predict(data, fit)["log_density"].sum("year").max()
    result = gompertz.dic(data, fit)
    assert result["effective_parameters"] == pytest.approx(1, abs=0.07)
    assert result["dic"] == pytest.approx(2 - 2 * float(best), abs=0.15)
    assert result["mcse"] == pytest.approx(2 * np.sqrt(2 / 8000), rel=0.2)


def changed(year, value):
    counts = series(1, 12).astype(object if isinstance(value, str) else float)
    counts[year] = value
    return counts


@pytest.mark.parametrize("function", [gompertz.fit_ml, gompertz.prepare])
@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (changed(1984, 0), r"zero or negative count \(0 in 1984\)"),
        (changed(1985, -3), "-3 in 1985"),
        (changed(1986, np.inf), "'inf' in 1986"),
        (changed(1987, "many"), "'many' in 1987"),
        (series(1, 6, gaps=[1, 2]), "too short: 4 counts from 1980 to 1985"),
        (pd.concat([series(1), series(2, 1)]), "1980 more than once"),
        (series(1).rename({1983: 1983.5}), "whole years, not 1983.5"),
        (series(1).rename({1983: 19830}), "mistyped"),
        ([3, 4, 5, 6, 7], "pandas Series"),
    ],
)
def test_bad_counts_are_named(function, counts, message):
    with pytest.raises(DataError, match=message):
        function(counts)


def test_the_likelihood_refuses_the_log_of_zero():
    y = pd.Series([1, 2, -np.inf, 3], range(1990, 1994))
    with pytest.raises(DataError, match="in 1992"):
        gompertz.log_likelihood(y, 0, 0, 1, 1)
    with pytest.raises(DataError, match="number 3 is infinite"):
        gompertz.log_likelihood(y.to_numpy(), 0, 0, 1, 1)


@pytest.mark.parametrize("function", [gompertz.fit_ml, gompertz.prepare])
def test_constant_counts_are_refused(function):
    with pytest.raises(DataError, match="constant.*1980 to 1991"):
        function(series(1, 12) * 0 + 7)


@pytest.mark.parametrize(
    ("lags", "message"),
    [
        ({"flat": 0}, "'flat' at lag 0 is constant.*1981 to 1991"),
        ({"rain": 3}, "no value for 1978, which at lag 3 acts on 1981"),
        ({"rain": -1}, "not -1"),
        (["rain"], "lags, as .covariate: years."),
        ({"wind": 0}, "'wind'; choose from 'rain'"),
    ],
)
def test_bad_covariates_are_named(lags, message):
    z = pd.DataFrame({"rain": np.arange(12.0), "flat": 2.0}, range(1980, 1992))
    with pytest.raises(DataError, match=message):
        gompertz.prepare(series(1, 12), z, lags)


def test_a_fit_stands_for_its_parameters():
    counts = series(1, 20)
    data, fit = gompertz.prepare(counts), gompertz.fit_ml(counts)
    for function, options in [
        (gompertz.predict, {}),
        (gompertz.smooth, {"seed": 1}),
        (gompertz.simulate, {"seed": 1}),
    ]:
        expected = function(data, fit.params[::-1], **options)
        xr.testing.assert_identical(function(data, fit, **options), expected)
    xr.testing.assert_identical(
        gompertz.smooth(data, fit, seed=1, draws=3),
        gompertz.smooth(
            data, {k: [v] * 3 for k, v in fit.params.items()}, seed=1
        ),
    )
    with pytest.raises(DataError, match="fit.aic"):
        gompertz.dic(data, fit)
    with pytest.raises(DataError, match="two posteriors. To score"):
        gompertz.forecast_score(data, fit, fit, after=1990)


@pytest.mark.slow
def test_the_likelihood_matches_its_arguments_by_year():
    y = np.log(series(1, 12, gaps=[4]))
    drift = pd.Series(np.linspace(1, 2, 16), range(1978, 1994))
    inside, counted = drift[y.index], y.notna()

    def value(y, drift, **options):
        found = gompertz.log_likelihood(y, drift, 0.3, 0.3, 0.2, **options)
        return found.eval(mode="FAST_COMPILE")

    expected = pytest.approx(value(y.to_numpy(), inside.to_numpy()), rel=1e-13)
    as_array = y.dropna().rename_axis("year").to_xarray()
    assert value(y.dropna()[::-1], drift[::-1]) == expected
    assert value(as_array, inside.mask(inside.index == 1980)) == expected
    assert value(y.fillna(0), drift, counted=counted[::-1]) == expected
    assert value(y.to_numpy(), inside) == expected
    for message, arguments in {
        "lacks 1991": (y, drift.loc[:1990]),
        "not consecutive": (y.to_numpy(), inside[::-1]),
        "lengths are": (y.dropna(), np.ones(11)),
        "finite number in 1985": (y, drift.mask(drift.index == 1985)),
    }.items():
        with pytest.raises(DataError, match=message):
            value(*arguments)


def test_parameters_and_years_must_match_the_data():
    data, p = case(1)
    with pytest.raises(DataError, match="lack effect"):
        gompertz.predict(data, TRUTH)
    by_name = pd.Series(p["effect"], ["a", "c"])[::-1]
    for effect in by_name, by_name.rename_axis("covariate").to_xarray():
        xr.testing.assert_allclose(
            gompertz.predict(data, {**p, "effect": effect}),
            gompertz.predict(data, p),
        )
    with pytest.raises(DataError, match="lacks 'c' and has 'wind'"):
        gompertz.predict(data, {**p, "effect": {"a": 1, "wind": 2}})
    with pytest.raises(DataError, match="matches"):
        gompertz.predict(data, {**p, "effect": [1, 2, 3]})
    with pytest.raises(DataError, match="b is nan"):
        gompertz.predict(data, {**p, "b": np.nan})
    with pytest.raises(DataError, match="consecutive"):
        gompertz.predict(data.dropna("year"), p)
