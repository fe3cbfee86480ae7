"""The Ricker method against R, brute force, statsmodels and simulation."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from seabirds import DataError, ricker
from seabirds.errors import ConvergenceError
from seabirds.ricker import Model

PLAIN = Model(max_rate=0.8)
YEARS = range(1960, 2020)


def colony():
    """Sixty years with three missed, made without the package's help."""
    rng = np.random.default_rng(5)
    ice, food = rng.normal(2, 0.5, 60), rng.normal(0, 1, 60)
    rival = rng.lognormal(5, 0.4, 60)
    x = [2.0]
    for t in range(1, 60):
        crowding = np.exp(0.9 * x[-1] - 5 - 0.3 * food[t - 1])
        x.append(x[-1] + 0.6 + 0.1 * ice[t] - crowding + rng.normal(0, 0.1))
    counts = pd.Series(np.exp(x), YEARS)
    counts[[1980, 1981, 2000]] = np.nan
    covariates = {"ice": ice, "food": food, "rival": rival}
    return counts, pd.DataFrame(covariates, YEARS)


COUNTS, COVARIATES = colony()

# R 4.2.2 on colony(), with R and X the growth rate and last year's log count:
# nls(formula, control = nls.control(tol = 1e-7)), then its coefficients,
# their standard errors, and nobs, logLik, BIC and sigma.
NLS = {
    "R ~ 0.8 - exp(a*X + C)": (
        PLAIN,
        [0.917124, -5.01834],
        [0.136172, 0.721615],
        [54, 8.256733, -4.546514, 0.2116184],
    ),
    "R ~ m - exp(a*X + C + l*food1) + v*ice": (
        Model(vertical=[("ice", 0)], lateral=[("food", 1)]),
        [0.702485, 0.789514, -4.23774, 0.124586, -0.230125],
        [0.109915, 0.114965, 0.704801, 0.0305801, 0.0352445],
        [54, 47.32042, -70.70693, 0.1057518],
    ),
    "R ~ 0.8 - exp((a + u*food1)*X + C)": (
        Model(max_rate=0.8, nonlinear=[("food", 1)]),
        [0.948699, -5.24606, -0.0545424],
        [0.080759, 0.42986, 0.00576397],
        [54, 38.12873, -60.30152, 0.1228923],
    ),
    "R ~ 0.8 - exp(a*X + C + b*log(rival1)) + v*ice2": (
        Model(max_rate=0.8, vertical=[("ice", 2)], competitor="rival"),
        [0.853684, -5.58095, 0.0474433, 0.198811],
        [0.157143, 1.07642, 0.0609766, 0.0848607],
        [53, 10.56263, -1.273793, 0.2061817],
    ),
}


@pytest.mark.parametrize("formula", NLS)
def test_fit_agrees_with_nls(formula):
    model, estimates, errors, scores = NLS[formula]
    fit = ricker.fit(COUNTS, model, COVARIATES)
    assert_allclose(fit.params, estimates, rtol=1e-4)
    assert_allclose(fit.standard_errors, errors, rtol=1e-4)
    ours = [fit.n, fit.log_likelihood, fit.bic, fit.sigma]
    assert_allclose(ours, scores, rtol=1e-5)
    n, k = scores[0], len(estimates)
    limits = stats.t.interval(0.9, n - k, estimates, errors)
    table = fit.summary(prob=0.9)
    linear = table.index != "max_rate"
    ends = table.loc[linear, ["lower", "upper"]]
    assert_allclose(ends, np.transpose(limits)[linear], atol=1e-3)
    assert fit.aic == pytest.approx(2 * (k + 1) - 2 * scores[1], abs=1e-4)
    assert str(model) in repr(fit)


def test_a_free_max_rate_has_profile_limits():
    terms = {"vertical": [("ice", 0)], "lateral": [("food", 1)]}
    free = ricker.fit(COUNTS, Model(**terms), COVARIATES)
    for end in free.summary().loc["max_rate", ["lower", "upper"]]:
        held = ricker.fit(COUNTS, Model(max_rate=end, **terms), COVARIATES)
        f = (held.residuals**2).sum() / free.sigma**2 - 49
        assert f == pytest.approx(stats.f.ppf(0.95, 1, 49), rel=1e-3)
    # Without the first years, the colony is never seen at a low density.
    crowded = ricker.fit(COUNTS.loc[1966:], Model()).summary().loc["max_rate"]
    assert crowded["upper"] == np.inf
    assert "no limit" in crowded["note"]


def test_a_fit_stands_for_its_model_and_parameters():
    fit = ricker.fit(COUNTS, ICE, COVARIATES)
    long = fit.model, fit.params[::-1]
    ahead = ricker.forecast(*long, COUNTS, COVARIATES, years=YEARS)
    for short in [
        ricker.forecast(fit, COUNTS, COVARIATES, years=YEARS),
        ricker.forecast(fit, COUNTS, covariates=COVARIATES, years=YEARS),
        ricker.forecast(
            fit, counts=COUNTS, covariates=COVARIATES, years=YEARS
        ),
        ricker.forecast(ICE, fit, COUNTS, COVARIATES, years=map(str, YEARS)),
    ]:
        pd.testing.assert_series_equal(short, ahead)
    run = {"years": YEARS, "initial": 100, "seed": 1}
    pd.testing.assert_series_equal(
        ricker.simulate(fit, COVARIATES, **run),
        ricker.simulate(*long, COVARIATES, sigma=fit.sigma, **run),
    )


@pytest.mark.parametrize("formula", NLS)
def test_one_step_forecasts_leave_the_fitted_residuals(formula):
    fit = ricker.fit(COUNTS, NLS[formula][0], COVARIATES)
    ahead = ricker.forecast(
        fit.model, fit.params, COUNTS, COVARIATES, years=YEARS
    )
    left = np.log(COUNTS / ahead).dropna()
    assert list(left.index) == list(fit.residuals.index)
    assert_allclose(left, fit.residuals, atol=1e-9)
    rates = ricker.growth_rates(COUNTS)[left.index]
    explained = 1 - (left**2).mean() / rates.var(ddof=0)
    assert fit.r_squared == pytest.approx(explained)


@pytest.mark.parametrize("seed", range(12))
def test_short_series_reach_the_minimum_of_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    ice = pd.DataFrame({"ice": rng.normal(3, 0.5, 11)}, range(2000, 2011))
    counts = ricker.simulate(
        Model(max_rate=0.5),
        {"a": 1.5, "C": np.log(0.5) - 1.5 * np.log(300)},
        years=ice.index,
        initial=300,
        sigma=0.25,
        seed=rng,
    )
    x = np.log(counts.to_numpy())
    y, z = np.diff(x) - 0.5, ice["ice"].to_numpy()[1:]
    a, level = np.meshgrid(np.linspace(-8, 12, 300), np.linspace(-6, 2, 300))
    left = y + np.exp(a[..., None] * (x[:-1] - x.mean()) + level[..., None])
    left -= (left @ z / (z @ z))[..., None] * z
    fit = ricker.fit(counts, Model(max_rate=0.5, vertical=[("ice", 0)]), ice)
    assert (fit.residuals**2).sum() <= (left**2).sum(axis=-1).min() + 1e-9


def test_every_kind_of_term_is_recovered_from_simulation():
    rng = np.random.default_rng(0)
    covariates = pd.DataFrame(
        rng.normal(size=(900, 4)), range(1100, 2000), columns=list("uvwr")
    ).assign(r=lambda table: np.exp(4 + 0.3 * table["r"]))
    model = Model(
        vertical=[("u", 0)],
        lateral=[("v", 2)],
        nonlinear=[("w", 1)],
        competitor="r",
    )
    values = [0.6, 1.1, -8.0, 0.1, -0.3, 0.03, 0.4]
    truth = pd.Series(values, model.parameter_names)
    counts = ricker.simulate(
        model,
        truth,
        covariates,
        years=range(1102, 2000),
        initial=100,
        sigma=0.1,
        seed=rng,
    )
    fit = ricker.fit(counts, model, covariates)
    assert ((fit.params - truth).abs() < 4 * fit.standard_errors).all()
    assert_allclose(fit.params, truth, rtol=0.2)
    assert fit.sigma == pytest.approx(0.1, rel=0.1)


@given(
    a=st.floats(0.3, 2.5),
    max_rate=st.floats(0.2, 0.7),
    capacity=st.floats(10, 1e6),
)
def test_a_noiseless_path_gives_back_its_parameters(a, max_rate, capacity):
    truth = {"max_rate": max_rate, "a": a}
    truth["C"] = np.log(max_rate) - a * np.log(capacity)
    counts = ricker.simulate(
        Model(), truth, years=YEARS, initial=capacity / 20, sigma=0, seed=0
    )
    fit = ricker.fit(counts, Model())
    assert_allclose(fit.params, list(truth.values()), rtol=1e-5)


@given(unit=st.floats(-8, 8), scale=st.floats(-6, 6), origin=st.floats(-9, 9))
def test_units_move_only_the_parameters_that_carry_them(unit, scale, origin):
    model = Model(max_rate=0.8, lateral=[("food", 1)])
    first = ricker.fit(COUNTS, model, COVARIATES)
    second = ricker.fit(
        COUNTS * 10**unit, model, (COVARIATES + origin) * 10**scale
    )
    a, c, slope = first.params
    moved = [a, c - a * unit * np.log(10) - slope * origin, slope / 10**scale]
    assert_allclose(second.params, moved, rtol=1e-5, atol=1e-5)
    assert second.bic == pytest.approx(first.bic)


def test_a_maximum_rate_that_runs_to_infinity_is_reported():
    # Growth that is convex in log density has no finite best max_rate.
    x = [0.0]
    for _ in range(25):
        x.append(x[-1] + 0.1 * (x[-1] - 4) ** 2 - 0.1)
    counts = pd.Series(np.exp(x), range(1990, 2016))
    with pytest.raises(ConvergenceError, match="fixing max_rate"):
        ricker.fit(counts, Model())
    table = ricker.rank(counts, [Model(), Model(max_rate=2)])
    assert list(table["weight"].fillna(-1)) == [1, -1]
    assert "no minimum" in table["problem"].iloc[1]


def test_a_maximum_rate_below_every_observed_rate_is_reported():
    growth = np.random.default_rng(0).uniform(0.3, 0.5, 20)
    counts = pd.Series(np.exp(growth.cumsum()), range(2000, 2020))
    with pytest.raises(ConvergenceError):
        ricker.fit(counts, Model(max_rate=0.1))


@given(st.sets(st.integers(1990, 2010), min_size=3))
def test_growth_rates_never_bridge_a_gap(years):
    counts = pd.Series({year: 1.1 ** (year - 1990) for year in years})
    rates = ricker.growth_rates(counts).dropna()
    assert set(rates.index) == {year for year in years if year - 1 in years}
    assert_allclose(rates, np.log(1.1))


def test_lags_follow_years_and_not_rows():
    model = Model(max_rate=0.8, lateral=[("food", 2)])
    fit = ricker.fit(COUNTS.dropna()[::-1], model, COVARIATES.drop(1970)[::-1])
    lost = {1960, 1961, 1972, 1980, 1981, 1982, 2000, 2001}
    assert set(YEARS) - set(fit.residuals.index) == lost


def test_prcf_matches_the_t_values_of_lagged_regressions():
    logs = np.log(COUNTS)
    for lag, row in ricker.prcf(COUNTS, max_lag=4).iterrows():
        earlier = np.column_stack([logs.shift(k + 1) for k in range(lag)])
        ols = sm.OLS(logs.diff(), sm.add_constant(earlier), "drop").fit()
        t = ols.tvalues.iloc[-1]
        partial = t / np.sqrt(t**2 + ols.df_resid)
        assert_allclose(row, [partial, ols.nobs, 2 / np.sqrt(ols.nobs)])


def test_prcf_is_blank_where_years_run_out_or_nothing_varies():
    short = ricker.prcf(COUNTS.iloc[:5], max_lag=6)
    assert list(short["correlation"].notna()) == [True] + 5 * [False]
    flat = ricker.prcf(pd.Series(7.0, YEARS))
    assert flat["correlation"].isna().all()


def test_rank_uses_the_years_that_every_candidate_has():
    models = ricker.candidates(["food", "ice"], max_rate=0.8, lags=[0, 1, 4])
    table = ricker.rank(COUNTS, models, COVARIATES, years=range(1960, 2010))
    alone = ricker.fit(COUNTS, PLAIN, years=range(1964, 2010))
    assert set(table["n"]) == {alone.n}
    assert table.loc["density only", "bic"] == pytest.approx(alone.bic)
    assert "food(t-1)" in table.index[0]
    assert table["bic"].is_monotonic_increasing
    assert table["weight"].sum() == pytest.approx(1)
    ratio = table["weight"].iloc[0] / table["weight"].iloc[1]
    assert 2 * np.log(ratio) == pytest.approx(table["delta_bic"].iloc[1])


def test_rank_keeps_a_model_that_is_too_big_and_says_why():
    big = Model(max_rate=0.8, lateral=[("food", 0), ("food", 1), ("ice", 0)])
    models = [big, PLAIN, Model(max_rate=0.9)]
    table = ricker.rank(COUNTS, models, COVARIATES, years=range(1961, 1967))
    assert table["fit"].iloc[-1] is None
    assert "at least 7 growth rates" in table["problem"].iloc[-1]
    assert "density only, max_rate 0.9" in table.index


def test_candidates_are_distinct_and_complete():
    models = ricker.candidates(["a", "b", "a"], lags=[0, 1], max_terms=2)
    assert len(set(models)) == len(models) == 1 + 8 + 28
    assert Model(lateral=[("b", 1), ("a", 0)]) in models


def test_forecasts_worked_by_hand():
    model = Model(max_rate=0.5, vertical=[("ice", 1)])
    params = {"a": 1, "C": np.log(0.005), "vertical ice(t-1)": 0.1}
    ice = pd.DataFrame({"ice": [1, -2, np.nan, 0]}, range(2000, 2004))
    counts = pd.Series([40, 200, 90, 100], range(2000, 2004))
    inputs, years = (model, params, counts, ice), range(2001, 2005)
    first = 40 * np.exp(0.5 + 0.1 - 0.2)
    assert_allclose(
        ricker.forecast(*inputs, years=years),
        [first, 200 * np.exp(0.5 - 0.2 - 1), np.nan, 100],
    )
    assert_allclose(
        ricker.forecast(*inputs, years=years, free_running=True),
        [first, first * np.exp(0.3 - 0.005 * first), np.nan, np.nan],
    )


@pytest.mark.parametrize("years", [1990, [1990.0], "1990", ["1990/91"]])
def test_years_are_read_as_everywhere_else(years):
    ahead = ricker.forecast(PLAIN, PARAMS, COUNTS, years=years)
    assert ahead.equals(ricker.forecast(PLAIN, PARAMS, COUNTS, years=[1990]))


def test_a_free_run_settles_where_growth_is_zero():
    run = ricker.forecast(
        PLAIN,
        {"a": 0.7, "C": -4},
        COUNTS,
        years=range(1961, 2100),
        free_running=True,
    )
    root = optimize.brentq(lambda n: 0.8 - np.exp(-4) * n**0.7, 1, 1e6)
    assert run.iloc[-1] == pytest.approx(root)


def test_skill_pairs_by_year():
    observed = pd.Series([10, 20, np.nan, 35, 30], range(2000, 2005))
    predicted = pd.Series([25, 20, 30, 45, 99], range(2001, 2006))
    seen, said = np.log([20, 35, 30]), np.log([25, 30, 45])
    rmse = np.linalg.norm(said - seen) / np.sqrt(3)
    assert_allclose(
        ricker.skill(observed, predicted[::-1]),
        [3, rmse, np.mean(said - seen), stats.pearsonr(seen, said)[0]],
    )
    flat = ricker.skill(observed, pd.Series(10, observed.index))
    assert np.isnan(flat["correlation"])


ICE = Model(max_rate=0.8, lateral=[("ice", 0)])
PARAMS = {"a": 1.0, "C": -5.0}
RUN = {"years": YEARS, "initial": 10, "sigma": 0.1, "seed": 0}
BAD = {
    "max_rate must be": lambda: Model(max_rate=-1),
    "pairs of a covariate": lambda: Model(lateral="ice"),
    "lag of 0 or more": lambda: Model(vertical=[("ice", -1)]),
    "whole years": lambda: Model(vertical=[("ice", 0.5)]),
    "same term twice": lambda: Model(lateral=[("ice", 1), ("ice", 1)]),
    "competitor must be": lambda: Model(competitor=COUNTS),
    "perturbation is 'sideways'": lambda: ricker.candidates(
        ["ice"], kinds=["sideways"]
    ),
    "max_terms": lambda: ricker.candidates(["ice"], max_terms=-1),
    "1961": lambda: ricker.growth_rates(pd.Series({1960: 4, 1961: 0})),
    "max_lag": lambda: ricker.prcf(COUNTS, max_lag=0),
    "at least 3 growth": lambda: ricker.prcf(COUNTS[::2]),
    "no covariates": lambda: ricker.fit(COUNTS, ICE),
    "'ice'": lambda: ricker.fit(COUNTS, ICE, COVARIATES[["food"]]),
    "ricker.Model": lambda: ricker.fit(COUNTS, "ice"),
    "do not vary": lambda: ricker.fit(COUNTS, ICE, COVARIATES * 0 + 3),
    "Too few years": lambda: ricker.fit(COUNTS, PLAIN, years=(1984, 2000)),
    "years must": lambda: ricker.fit(COUNTS, PLAIN, years=[1984.5]),
    "competitor's": lambda: ricker.fit(
        COUNTS, Model(competitor="food"), COVARIATES
    ),
    "no candidate": lambda: ricker.rank(COUNTS, []),
    "listed twice": lambda: ricker.rank(COUNTS, [PLAIN, PLAIN]),
    "there are 0": lambda: ricker.rank(COUNTS, [PLAIN], years=[1800]),
    "count of 1981": lambda: ricker.forecast(
        PLAIN, PARAMS, COUNTS, years=[1982], free_running=True
    ),
    "every year in order": lambda: ricker.forecast(
        PLAIN, PARAMS, COUNTS, years=[1990, 1995]
    ),
    "values were given": lambda: ricker.simulate(Model(), PARAMS, **RUN),
    "a must be a number": lambda: ricker.simulate(
        PLAIN, PARAMS | {"a": np.nan}, **RUN
    ),
    "initial must be": lambda: ricker.simulate(
        PLAIN, PARAMS, **RUN | {"initial": 0}
    ),
    "ice is missing in 1970": lambda: ricker.simulate(
        ICE, PARAMS | {"lateral ice(t)": 1}, COVARIATES.drop(1970), **RUN
    ),
    "lags must be a list": lambda: ricker.candidates(["ice"], lags=1),
    "must be made with": lambda: ricker.rank(COUNTS, None),
    "not as a list": lambda: ricker.forecast(
        PLAIN, [1, -5], COUNTS, years=[1990]
    ),
    "another model": lambda: ricker.forecast(
        Model(max_rate=0.7), ricker.fit(COUNTS, PLAIN), COUNTS, years=[1990]
    ),
    "its own parameters": lambda: ricker.forecast(
        ricker.fit(COUNTS, PLAIN), PARAMS, COUNTS, COVARIATES, years=[1990]
    ),
    "leave them out": lambda: ricker.simulate(
        ricker.fit(COUNTS, PLAIN), PARAMS, **RUN
    ),
    "C must be a number": lambda: ricker.simulate(
        PLAIN, PARAMS | {"C": [1, 2]}, **RUN
    ),
    "sigma zero or more": lambda: ricker.simulate(
        PLAIN, PARAMS, **RUN | {"sigma": None}
    ),
    "No year has both": lambda: ricker.skill(COUNTS[:9], COUNTS[9:]),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(DataError, match=message):
        BAD[message]()


@pytest.mark.slow
def test_neither_the_method_nor_the_study_loads_pymc():
    code = (
        "import sys, seabirds.ricker, seabirds.studies.pygoscelis;"
        "print({'pymc', 'pytensor', 'matplotlib'} & set(sys.modules))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded.strip() == "set()"
