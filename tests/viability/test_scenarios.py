import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from seabirds import DataError
from seabirds._core._life_history import RATES, LifeHistory
from seabirds.viability import Impact, Rates, compare, offset

SURVIVAL = [0.5, 0.75, 0.85]
SHAG = Rates(2, 0.9, SURVIVAL, 4)
VARYING = Rates(2, 0.9, SURVIVAL, 4, survival_sd=0.05, productivity_sd=0.2)
LOSS = Impact(adult_survival=-0.01)


def expected(impact, years=10, rates=SHAG, pairs=100, **options):
    """Adults by scenario and year, with no chance."""
    futures = compare(
        rates, pairs, years, impact, 1, demographic=False, **options
    )
    return futures.draws["adults"].values[..., 0]


@pytest.mark.parametrize("pairs", [20, 100, 100_000])
@pytest.mark.parametrize(
    "nothing", [None, Impact(cv=0.5), LOSS + Impact(adult_survival=0.01)]
)
def test_no_impact_is_a_ratio_of_exactly_one(pairs, nothing):
    density = {"productivity": -0.3}
    futures = compare(
        VARYING, pairs, 20, nothing, 200, 1, density_dependence=density
    )
    without, with_it = futures.draws["adults"].values
    assert (without == with_it).all()
    assert (without % 1 == 0).all()
    assert without[-1].std() > 0
    assert futures.params.to_dict() == {"size_ratio": 1, "growth_ratio": 1}


def test_a_scenario_does_not_depend_on_the_others():
    unsure = Impact(adult_deaths=2, cv=0.5)
    alone = compare(VARYING, 100, 10, unsure, 200, 1)
    both = compare(VARYING, 100, 10, {"z": LOSS, "a": unsure}, 200, 1)
    assert list(both.params.index) == ["z", "a"]
    assert both.params.loc["a"].tolist() == alone.params.tolist()


def test_a_change_in_productivity_is_per_pair_not_per_egg():
    without, with_it = expected(Impact(productivity=-0.1), years=3)
    # The first year's missing chicks would have been adults in the third.
    chicks = 0.1 * without[1] / 2
    assert without[3] - with_it[3] == pytest.approx(chicks * 0.5 * 0.75)


def test_a_fraction_of_a_bird_counts():
    loss = Impact(adult_deaths=0.4)
    last = compare(SHAG, 100, 10, loss, 4000, 1).draws["adults"].values[:, -1]
    gap, exact = last[0] - last[1], -np.diff(expected(loss)[:, -1]).item()
    assert abs(gap.mean() - exact) < 5 * gap.std() / math.sqrt(gap.size)
    assert exact > 2


@pytest.mark.parametrize(
    ("impact", "gaps"),
    [
        (Impact(adult_deaths=4, start=2, end=2), [0, 4, 4 * 0.85]),
        (Impact(adult_deaths=4, ramp=2), [2, 2 * 0.85 + 4]),
        (Impact(immature_deaths={0: 4}, end=1), [0, 4 * 0.75]),
        (Impact(immature_deaths={1: 4}, end=1), [4, 4 * 0.85]),
        (Impact(chick_deaths=4, end=1), [0, 0, 4 * 0.5 * 0.75]),
        (Impact(first_year_survival=-0.1, end=1), [0, 90 * 0.1 * 0.75]),
        (Impact(adult_survival=-0.1, relative=True), [200 * 0.085]),
        (Impact(adult_deaths=-4), [-4]),
        (Impact(chick_deaths=-4, end=1), [0, 0, -4 * 0.5 * 0.75]),
    ],
)
def test_each_impact_by_hand(impact, gaps):
    without, with_it = expected(impact)
    assert (without - with_it)[1 : len(gaps) + 1] == pytest.approx(gaps)


def test_immature_deaths_are_shared_among_the_young():
    loss = Impact(immature_deaths=4)
    futures = compare(SHAG, 100, 1, loss, 1, demographic=False)
    gap = -futures.draws.sel(year=1, run=0).diff("scenario")
    assert gap["birds"].item() == pytest.approx(4)
    assert 1 < gap["adults"].item() < 2


def test_an_uncertain_impact_has_its_mean_and_spread():
    loss = Impact(adult_deaths=10, cv=0.3)
    futures = compare(SHAG, 100, 1, loss, seed=1, demographic=False)
    lost = -futures.draws["adults"].sel(year=1).diff("scenario").values
    assert (lost.mean(), lost.std()) == pytest.approx((10, 3), rel=0.06)


def test_two_uncertain_impacts_alike_are_independent():
    farms = sum([Impact(adult_deaths=10, cv=0.3)] * 2)
    futures = compare(SHAG, 100, 1, farms, seed=1, demographic=False)
    lost = -futures.draws["adults"].sel(year=1).diff("scenario").values
    assert (lost.mean(), lost.std()) == pytest.approx((20, 18**0.5), rel=0.06)


@pytest.mark.parametrize("who", ["adult", "immature", "chick"])
def test_birds_saved_in_a_small_colony_are_not_wasted(who):
    rates = Rates(2, 0.8, [0.8, 0.9, 0.95], 1)
    saved = Impact(**{f"{who}_deaths": -0.3}, end=1)
    last = compare(rates, 5, 3, saved, 20_000, 1).draws["adults"].values[:, -1]
    gap = last[1] - last[0]
    exact = np.diff(expected(saved, 3, rates, 5)[:, -1]).item()
    assert abs(gap.mean() - exact) < 5 * gap.std() / math.sqrt(gap.size)


@pytest.mark.parametrize(
    ("impact", "share"),
    [
        (Impact(adult_deaths=-100), "70%"),  # 30 would have died
        (Impact(immature_deaths={0: 90}), "50%"),  # 45 survive
        (Impact(chick_deaths=1e5), "100%"),
        (Impact(chick_deaths=-1e5), "100%"),
    ],
)
def test_it_warns_of_too_few_birds_to_kill_or_save(impact, share):
    with pytest.warns(UserWarning, match=f"{share} of the birds killed"):
        expected(impact, years=1)


def test_an_unlimited_remedy_does_not_overflow():
    shrike, more = Rates(1, 3, [0.3, 0.55]), Impact(productivity=0.1)
    found = offset(shrike, 100, 80, loss=LOSS, remedy=more, runs=1)
    assert found.amount == pytest.approx(0.01 / 0.15 / 0.1, rel=0.02)
    assert found.best_size_ratio == math.inf


def test_density_dependence_is_anchored_at_todays_size():
    density = {"adult_survival": -0.2}
    free, held = expected(None), expected(None, density_dependence=density)
    assert held[0, 1] == pytest.approx(free[0, 1])
    # It settles where survival is 1 less the recruits per adult.
    settled = expected(None, 600, density_dependence=density)[0, -1]
    survival = 0.85 - 0.2 * np.log10((settled + 1) / 201)
    assert survival == pytest.approx(1 - 0.45 * 0.5 * 0.75)


def test_no_remedy_may_be_enough():
    one_egg = Rates(5, 0.7, [0.4, 0.8, 0.9, 0.9, 0.9, 0.92], 1)
    loss, remedy = Impact(adult_survival=-0.05), Impact(productivity=0.1)
    found = offset(one_egg, 100, loss=loss, remedy=remedy, runs=1)
    assert (found.possible, found.amount) == (False, math.inf)
    best = expected(loss + Impact(productivity=0.3), 30, one_egg)[:, -1]
    assert found.best_size_ratio == pytest.approx(best[1] / best[0])
    assert "No amount" in repr(found)
    assert repr(found) in found._repr_html_()


def test_like_offsets_like():
    loss, remedy = Impact(adult_deaths=3), Impact(adult_deaths=-1)
    found = offset(VARYING, 500, 10, loss=loss, remedy=remedy, runs=50, seed=1)
    assert (found.lower, found.upper) == pytest.approx((3, 3), rel=2e-4)


def fit(survival, rests=False, immigration=-np.inf, converged=True, **form):
    """What a colony's fit hands over, with no variation between years."""
    n = len(survival)
    linked = {
        "first_year_survival": 0.0,
        "immature_survival": logit(0.75),
        "adult_survival": logit(survival),
        "productivity": logit(0.6),
        "breeding_propensity": logit(0.9),
        "immigration": immigration,
    }
    life = LifeHistory(
        first_breeding=2,
        max_brood=1,
        rests_after_success=rests,
        daughters=0.5,
        last_year=2020,
        females=np.tile([10.0, 100.0], (n, 1)),
        resting=np.full(n, 20.0 * rests),
        mean={name: np.broadcast_to(linked[name], n) for name in RATES},
        sd=dict.fromkeys(RATES, np.zeros(n)),
    )
    life = replace(life, **form)
    return SimpleNamespace(
        _life_history=lambda pairs: life, converged=converged
    )


def test_a_fit_carries_its_uncertainty_and_counts_both_sexes():
    loss = Impact(adult_deaths=4, start=2021)
    futures = compare(fit([0.8, 0.9]), None, 1, loss, 2, demographic=False)
    adults = np.sort(futures.draws["adults"].sel(year=2021).values)
    assert adults.ravel() == pytest.approx([175, 195, 171, 191])


def test_chick_deaths_are_of_both_sexes_if_a_fit_counted_daughters():
    for daughters in 0.5, 1:
        life = fit([0.9], daughters=daughters)
        without, with_it = expected(Impact(chick_deaths=4), 3, life, None)
        assert without[3] - with_it[3] == pytest.approx(4 * 0.5 * 0.75)


def test_a_fit_that_did_not_converge_says_so():
    with pytest.warns(UserWarning, match="did not converge"):
        futures = compare(fit([0.9], converged=False), runs=5)
    assert "did not converge" in repr(futures)


def test_a_failed_last_season_leaves_no_recruits():
    failed = fit([0.9], last={"productivity": np.zeros(1)})
    futures = compare(failed, years=2, runs=1, demographic=False)
    adults = futures.draws["adults"].values[0, :, 0]
    assert adults[2] == pytest.approx(0.9 * adults[1])


def test_a_fits_resting_birds_and_immigrants():
    life = fit([0.9], rests=True, immigration=np.log(0.1))
    futures = compare(life, years=1, runs=1, demographic=False)
    resting = 72 * 0.6 * 0.9
    assert futures.draws["pairs"].values[0, :, 0] == pytest.approx(
        [72, 0.9 * (90 + 7.5 + 10 - resting)]
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Rates(2, 0.9, [0.5, 0.8]), "needs 3 values"),
        (lambda: Rates(2, 0.9, [0.5, 75, 0.8]), "survival at age 1 is 75"),
        (lambda: Rates(2, 0.9, [0.5, 0.7, None]), "adult survival is missing"),
        (lambda: Rates(2, 1.2, SURVIVAL, 1), "productivity is 1.2"),
        (lambda: Rates(2, 1, SURVIVAL, survival_sd=0.4), "SD of adult surv"),
        (lambda: Rates(1, 1, {"chick": 0.3, "adult": 0.8}), "by age, must"),
        (lambda: Impact(adult_deaths=np.nan), "adult_deaths is nan"),
        (lambda: Impact(adult_deaths=0.1, relative=True), "birds a year"),
        (lambda: expected(Impact(adult_survival=-1)), "takes adult survival"),
        (lambda: expected(Impact(productivity=3.5)), "takes productivity"),
        (lambda: expected(Impact(adult_deaths=1, start=2026)), "`year`"),
        (lambda: expected(Impact(adult_deaths=1, end=5), year=2020), "ends"),
        (lambda: expected(Impact(immature_survival={2: 0.1})), "for age 2"),
        (lambda: expected(Impact(adult_deaths=1, end=2030)), "calendar year"),
        (lambda: compare(fit([0.9]), year=2025), "those of 2020, not 2025"),
        (lambda: expected(-0.01), "give a viability.Impact"),
        (lambda: expected({"no impact": LOSS}), "always run"),
        (lambda: expected(LOSS, pairs=None), "starting size"),
        (lambda: expected(LOSS, rates="gannet"), "give viability.Rates"),
        (lambda: expected(LOSS, density_dependence=-0.1), "dict of slopes"),
        (lambda: offset(SHAG, 9, loss=LOSS, remedy=LOSS), "helps no bird"),
        (
            lambda: offset(
                SHAG, 9, loss=Impact(), remedy=Impact(productivity=0.1)
            ),
            "nothing to offset",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_survival_is_matched_by_age():
    backwards = pd.Series(SURVIVAL)[::-1]
    assert Rates(2, 0.9, backwards, 4) == SHAG


def test_a_year_is_read_as_everywhere_else():
    loss = Impact(adult_deaths=1, start="2021/22", end=2023.0)
    assert loss == Impact(adult_deaths=1, start=2021, end=2023)
    assert (expected(loss, year=2020.0) == expected(loss, year=2020)).all()
    with pytest.raises(DataError, match=r"start is 2021\.5"):
        Impact(adult_deaths=1, start=2021.5)


def test_it_warns_of_a_remedy_that_cannot_be_given_in_full():
    with pytest.warns(UserWarning, match="adult survival is not applied"):
        compare(VARYING, 100, 5, Impact(adult_survival=0.14), 100, 1)


def test_it_warns_when_the_colony_dies_anyway():
    with pytest.warns(UserWarning, match="no adults even without"):
        futures = compare(SHAG, 1, 30, None, 200, 1)
    assert futures.params["size_ratio"] == 1


def test_a_scenarios_name_stays_text():
    futures = compare(SHAG, 100, 3, {"_<b>$x^$": LOSS}, 20, 1)
    assert "&lt;b&gt;" in futures._repr_html_()
    figure = futures.plot()
    figure.canvas.draw()
    assert len(figure.legends[0].get_texts()) == 2
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in figure.axes)
