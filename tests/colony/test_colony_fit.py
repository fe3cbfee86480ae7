"""Whole fits, with short chains: published answers, and simulated truths.

The data are fixed, but the draws differ between processors. So each bound is
at least five Monte Carlo errors from the value that long chains give.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import logit

from seabirds import DataError, colony, ipm
from seabirds.colony import _derived, _model
from seabirds.files import _rdata, registry
from seabirds.recapture import Histories
from seabirds.studies import albatross

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "scripts"))

from calibration.colony import LIVES, simulate

pytestmark = pytest.mark.filterwarnings("error:The quick way")


@pytest.fixture(scope="module", autouse=True)
def short_chains():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEABIRDS_MODE", "test")
        yield


def assert_near(fit, published):
    """Hold each posterior mean to half of the published posterior SD."""
    for name, (mean, sd) in published.items():
        found = fit.draws["posterior"][name].mean().item()
        assert found == pytest.approx(mean, abs=sd / 2), name


@pytest.mark.sampler
def test_schaub_and_kery_section_5_4(real_file):
    data = _rdata.read(real_file("known-answers/woodchat5.rda"))["woodchat5"]
    chicks, year, _ = np.array(data["repro"]).T
    fit = colony.fit(
        pd.Series(data["count"], range(1, 21)),
        Histories(data["ch"], covariates={"age": data["age"] - 1}),
        pd.Series(chicks).groupby(year).agg(nests="size", fledged="sum"),
        first_breeding=1,
        seed=1,
    )
    published = {
        "first_year_survival": (0.301, 0.014),
        "adult_survival": (0.542, 0.016),
        "detection": (0.605, 0.019),
        "first_year_survival_sd": (0.114, 0.077),
        "adult_survival_sd": (0.122, 0.086),
    }
    assert_near(fit, published)
    pairs = fit.draws["posterior"]["pairs"].mean(["chain", "draw"])
    np.testing.assert_allclose(pairs[[0, -1]], [101.9, 151.3], atol=5)


@pytest.mark.sampler
def test_schaub_and_kery_section_10_5(real_file):
    data = _rdata.read(real_file("known-answers/woodchat10.rda"))["woodchat10"]
    arrays = {"chicks": data["marr.j"], "adults": data["marr.a"]}
    fit = colony.fit(
        pd.Series(data["count"], range(1, 21)),
        {
            who: Histories.from_m_array(m, released=m.sum(axis=1))
            for who, m in arrays.items()
        },
        pd.DataFrame({"nests": data["B"], "fledged": data["J"]}, range(1, 21)),
        first_breeding=1,
        daughters=1,
        seed=1,
    )
    published = {
        "first_year_survival": (0.284, 0.029),
        "adult_survival": (0.542, 0.027),
        "productivity": (1.529, 0.093),
    }
    assert_near(fit, published)
    last = fit.forecast(15).iloc[-1]
    assert last["extinct"] == pytest.approx(0.229, abs=0.05)
    assert last["fewer"] == pytest.approx(0.65, abs=0.06)


@pytest.fixture(scope="module")
def rich():
    """Skipping, a covariate with gaps, a user's priors and a fourth source."""
    rng = np.random.default_rng(2)
    given, truth = simulate(LIVES["albatross"], 3000, 22, rng, patchy=False)
    success = given["broods"]["fledged"] / given["broods"]["nests"]
    food = (10 + 3 * logit(success)).drop([2010, 2011]).rename("<b>food")

    def survey(model):
        breeders = round(2000 * truth["breeding_propensity"])
        pm.Binomial("n", 2000, model["breeding_propensity"], observed=breeders)

    fit = colony.fit(
        **given,
        covariates={"productivity": food[::-1]},
        priors={
            "count_error": pm.HalfNormal.dist(0.2),
            "immature_survival": (truth["adult_survival"], 0.005),
        },
        extend=survey,
        seed=1,
    )
    return fit, truth, logit(success)


@pytest.mark.sampler
def test_the_truth_is_recovered(rich):
    fit, truth, success = rich
    table = fit.summary()
    for name in table.index[[0, 1, 2, 4]]:
        estimate, se = table.loc[name, ["estimate", "se"]]
        assert abs(estimate - truth[name]) < 3 * se, name
    assert table.loc["immigration", "estimate"] == 0
    assert table.loc["breeding_propensity", "se"] < 0.02
    assert table.loc["immature_survival", "se"] < 0.007
    effect = table.loc["productivity_effect[<b>food]", "estimate"]
    assert effect == pytest.approx(success.std(), rel=0.25)


@pytest.mark.sampler
def test_the_replicas_are_like_the_data(rich):
    table = rich[0].check()
    assert (table["p"].drop("histories", level="source") > 0.2).all()
    # A year off after success is more than the trap dependence that stands
    # for it, so the histories' p values are small, and too rough to bound.
    misfit = table.loc["histories"]
    assert (misfit["data"] / misfit["replicas"]).between(1, 1.45).all()


@pytest.mark.sampler
def test_the_draws_are_those_of_the_model_with_positive_sds(rich):
    fit = rich[0]
    posterior = fit.draws["posterior"]
    assert all(unknown.name in posterior for unknown in fit.model.free_RVs)
    assert not [name for name in posterior.variables if "signed" in name]
    for name in fit.priors.index:
        assert not name.endswith("_sd") or (posterior[name] > 0).all(), name
    given = {n: posterior[n].values for n in [*fit.priors.index, "innovation"]}
    names = ["pairs", "adult_survival_by_year", "detection_by_year"]
    again = ipm.replay(_model._process(fit._study), given, keep=names)
    for name in names:
        np.testing.assert_allclose(again[name], posterior[name])


@pytest.mark.sampler
def test_a_fit_can_be_shown_drawn_and_stored(rich):
    fit = pickle.loads(pickle.dumps(rich[0]))
    assert "missing in 2 years" in repr(fit)
    assert "<b>" not in fit._repr_html_()
    assert not fit.converged  # these chains are too short
    assert len(fit.plot(forecast=5).axes) == 4
    assert fit.priors.loc["count_error", "family"] == "HalfNormal"


@pytest.mark.sampler
def test_the_drivers_add_up_to_the_variance_of_growth(rich):
    females = rich[0].draws["posterior"]["females"].to_numpy()
    variance = (females[..., 1:] / females[..., :-1]).var(axis=-1, ddof=1)
    total = rich[0].drivers()["contribution"].sum()
    assert total == pytest.approx(variance.mean(), rel=0.05)


@pytest.mark.sampler
def test_a_forecast_in_typical_years_grows_at_the_eigenvalue(rich):
    life = rich[0]._life_history(pairs=10**8)
    assert life.sd["productivity"].mean() > 0.7 * rich[2].std()
    life.sd.update(dict.fromkeys(life.sd, 0 * life.sd["productivity"]))
    runs = len(life.females)
    pairs, females = _derived.project(
        life, 150, runs, np.random.default_rng(1)
    )
    np.testing.assert_allclose(pairs[0], 10**8, rtol=1e-3)
    growth = np.sort((females[-1] / females[-21]) ** (1 / 20))
    stable = rich[0].draws["posterior"]["asymptotic_growth_rate"]
    np.testing.assert_allclose(growth, np.sort(stable, None), atol=2e-4)


@pytest.mark.sampler
def test_sources_that_disagree_draw_a_warning():
    given, _ = simulate(LIVES["shag"], 800, 15, np.random.default_rng(1))
    given["counts"] *= 1.15 ** (given["counts"].index - 2010)
    given["counts"] = given["counts"].round()
    # Left free, the counts' error would grow to explain much of the gap.
    given["priors"] = {"count_error": (0.3, 0.01)}
    with pytest.warns(UserWarning, match="disagree.*immigration=True"):
        fit = colony.fit(**given, seed=1)
    assert fit.check()["fit"].iloc[-1] == "poor"


@pytest.mark.sampler
def test_counts_that_say_nothing_leave_survival_at_its_prior():
    fit = colony.fit(
        pd.Series([500, 480, 510], [2001, 2002, 2003]),
        first_breeding=4,
        priors={"count_error": (100, 1), "adult_survival": (0.8, 0.1)},
        seed=1,
    )
    survival = fit.draws["posterior"]["adult_survival"]
    assert survival.mean().item() == pytest.approx(0.8, abs=0.03)
    assert survival.std().item() == pytest.approx(0.1, abs=0.025)
    assert "rests on the prior" in fit.summary()["note"]["adult_survival"]


@pytest.mark.sampler
def test_without_counts_a_forecast_needs_a_start():
    given, truth = simulate(LIVES["shag"], 800, 15, np.random.default_rng(1))
    given["broods"].loc[2024] = 200, 0  # the last season failed
    fit = colony.fit(**given | {"counts": None}, seed=1)
    assert fit.unmeasured == ()
    with pytest.raises(DataError, match="pairs="):
        fit.forecast()
    pairs = fit.forecast(pairs=300)["pairs"]
    assert pairs[2024] == 300
    survival = truth["adult_survival"]  # and no recruits, two years on
    assert pairs[2026] / pairs[2025] == pytest.approx(survival, abs=0.05)


def test_the_albatross_file_is_read_whole(real_file):
    real_file(registry.files("albatross").index[0])
    counts, histories, broods = albatross.load()
    assert list(counts.index[counts.isna()]) == [2005, 2011, 2017]
    chicks = histories.covariates["age"] == 0
    assert histories.select(chicks).n_birds == 3221
    assert histories.select(~chicks).n_birds == 8058
    assert broods.index.equals(counts.index)
