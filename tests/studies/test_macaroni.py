"""The macaroni study: its data, life cycle and twin."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from seabirds import DataError, ipm, matrix
from seabirds.files import _ersst, registry
from seabirds.ipm._recording import Recording
from seabirds.series import broken_stick
from seabirds.studies import macaroni, sea

TWIN, TRUTH = macaroni.twin()
TERMS = macaroni.effects().index
SEA_YEARS = range(1983, 2013)
START = [150, 130, 115, 1000]


def arguments(years, rates=(0.87, 0.37, 0.51), **changes):
    return {
        "start": START,
        "logit": np.repeat(special.logit(rates)[:, None], years, axis=1),
        "density": 0.0,
        "scale": [700, 300],
        "attendance": np.ones(years),
    } | changes


def average(values):
    """Run the life cycle with every draw at its mean."""
    shapes = {name: np.shape(value) for name, value in values.items()}
    recording = Recording(macaroni.life_cycle, shapes)
    still = np.zeros(recording.shapes["innovation"])
    return recording(**values, innovation=still)[0]


@settings(max_examples=15)
@given(st.tuples(*[st.floats(0.1, 0.95)] * 3))
def test_the_average_colony_follows_the_matrix(rates):
    adult, fledgling, productivity = rates
    A = np.diag([adult] * 3, -1)
    A[3, 3], A[0, 3] = adult, productivity / 2 * fledgling
    projected = matrix.project(A, START, 11)
    colony = average(arguments(12, rates))
    assert colony["pairs"] == pytest.approx(projected[:, 3])
    assert colony["end"] == pytest.approx(projected[-1])


def test_one_draw_a_cohort_is_the_same_as_one_a_year():
    runs, rng = 20_000, np.random.default_rng(1)
    logit = rng.normal([[2], [0], [0]], 0.7, (3, 9))
    values = arguments(9, logit=logit, density=-0.5)
    ours = ipm.simulate(
        macaroni.life_cycle,
        {k: np.repeat([v], runs, axis=0) for k, v in values.items()},
        seed=2,
    )["pairs"][:, -1]

    ages = np.repeat(np.array(START)[:, None], runs, axis=1)
    for adult, fledgling, breeding in logit.T[:-1]:
        success = special.expit(breeding - 0.5 * (ages[3] - 700) / 300)
        daughters = rng.binomial(rng.binomial(ages[3], success), 0.5)
        alive = rng.binomial(ages, special.expit(adult))
        yearlings = rng.binomial(daughters, special.expit(fledgling))
        ages = np.array([yearlings, alive[0], alive[1], alive[2] + alive[3]])
    assert stats.ks_2samp(ours, ages[3]).pvalue > 1e-6


def test_birds_that_skip_come_back_and_rear_nothing():
    usual = average(arguments(6))
    skipped = average(arguments(6, attendance=[1, 0.5, 1, 1, 1, 1]))
    assert skipped["pairs"][:5] / usual["pairs"][:5] == pytest.approx(
        [1, 0.5, 1, 1, 1]
    )
    assert skipped["recruits"][4] == pytest.approx(usual["recruits"][4] / 2)


def test_logits_are_equations_2_to_4():
    rng = np.random.default_rng(1)
    base, effect = rng.normal(size=(2, 3)), rng.normal(size=(2, 13))
    z = rng.normal(size=(2, 13, 4))
    term = effect[1, :, None] * z[1]
    by_hand = [term[0] + term[2], term[:3].sum(0), term[3:].sum(0)]
    assert macaroni.logits(base, effect, z)[1] == pytest.approx(
        base[1, :, None] + by_hand
    )


def test_survival_summaries_give_back_the_printed_moments():
    printed = registry.published("macaroni", "text").set_index("key")
    for (period, age), row in macaroni.survival_summaries().iterrows():
        logit = stats.norm(*row).ppf((np.arange(20_000) + 0.5) / 20_000)
        rate = special.expit(logit)
        assert [rate.mean(), rate.std()] == pytest.approx(
            printed.loc[f"{age}_{period}", ["value", "sd"]].tolist(), abs=1e-3
        )


def test_the_twin_is_seeded_and_has_the_papers_gaps():
    assert TWIN.equals(macaroni.twin()[0])
    assert not TWIN.equals(macaroni.twin(seed=1)[0])
    known = TWIN.loc[1985:2012].count()
    names = ["pairs", "mass", "predation", "adult_survival"]
    assert known[names].tolist() == [28, 24, 12, 8]
    public = macaroni.load(simulated=True).dropna(axis=1, how="all")
    assert public.equals(TWIN[["pairs", "chicks", "seals", "sam", "enso"]])


@settings(max_examples=8)
@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_the_truth_is_on_the_scale_of_the_fit(seed):
    series, truth = macaroni.twin(seed=seed, effects={"sst_survival": 0.2})
    inputs, true = macaroni.prepare(series), truth["years"].loc[2001:2012]
    z = inputs["z"][:, -12:]
    z[-1] = (true["pairs"] - inputs["scale"][0]) / inputs["scale"][1]
    logit = macaroni.logits(
        truth["baseline"].values, truth["effect"].values, z
    )
    rates = true[["adult_survival", "fledgling_survival", "productivity"]]
    assert special.expit(logit) == pytest.approx(rates.to_numpy().T)


def test_a_hidden_driver_replaces_harmless_predation():
    harmless = dict.fromkeys(TERMS[:2], 0)
    steady = macaroni.twin(effects=harmless)[1]["years"]
    driven = macaroni.twin(effects=harmless, hidden=1)[1]["years"]
    assert np.ptp(steady["adult_survival"]) == 0
    logit = special.logit(driven["adult_survival"])
    assert logit.corr(driven["hidden"]) == pytest.approx(-1)


def test_prepare_lags_standardises_and_marks_gaps():
    inputs = macaroni.prepare(TWIN)
    z = pd.DataFrame(inputs["z"], TERMS)
    assert z.loc["enso_3"].to_numpy() == pytest.approx(
        stats.zscore(TWIN.loc[1982:2009, "enso"].to_numpy(), ddof=1)
    )
    assert inputs["gap"].sum(axis=1).tolist() == [16, 16, 0, 4, 16] + [0] * 8
    assert inputs["seen"].sum(axis=1).tolist() == [28, 28, 8, 8]
    assert (2 * inputs["observed"][1] == TWIN.loc[1985:2012, "chicks"]).all()
    assert inputs["error"][0] == pytest.approx((1727.3 / 4.7) ** 0.5)


def test_a_readers_series_complete_the_public_ones():
    public = macaroni.load(simulated=True)
    missing = TWIN.loc[::-1, public.isna().all()].dropna(how="all")
    assert macaroni.load(simulated=True, extra=missing).equals(TWIN)
    reduced, full = macaroni.prepare(public), macaroni.prepare(TWIN)
    assert all(reduced[name].shape == full[name].shape for name in full)
    assert full["allowed"].all()
    assert not reduced["gap"].any()


def changed(name, year, value):
    series = TWIN.copy()
    series.loc[year, name] = value
    return series


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (changed("sst", 1984, np.nan), "'sst' is missing in 1984"),
        (changed("pairs", 1990, 0), "0 in 1990"),
        (changed("chicks", 1990, -1), "'chicks' is negative in 1990"),
        (changed("adult_survival", 2005, 87), "between 0 and 1 in 2005"),
        (changed("adult_se", 2005, np.nan), "Only one of .* in 2005"),
        (changed("adult_se", 2005, 0), "'adult_se' is not between"),
        (changed("predation", slice(2003, None), np.nan), "at least 3"),
        (TWIN.assign(mass=5.0), "'mass' is constant"),
        (TWIN.assign(petrels=1), "column that is 'petrels'"),
        (TWIN[["pairs", "pairs"]], "more than once"),
        (TWIN.assign(mass="heavy"), "not a finite number"),
        (TWIN["pairs"], "must be a DataFrame"),
    ],
)
def test_bad_series_are_refused(series, cause):
    with pytest.raises(DataError, match=cause):
        macaroni.prepare(series)


def test_bad_options_are_refused():
    with pytest.raises(DataError, match="2020, outside"):
        macaroni.load(simulated=True, extra=pd.DataFrame({"mass": {2020: 5}}))
    with pytest.raises(DataError, match="'winter'"):
        macaroni.load(simulated=True, climate="winter")
    with pytest.raises(DataError, match="effect is 'krill'"):
        macaroni.twin(effects={"krill": 1})


def test_the_real_series_give_the_published_trend(real_file):
    for name in registry.files("macaroni").index:
        real_file(name)
    series = macaroni.load()
    assert series.columns.equals(TWIN.columns)
    assert series.index.equals(TWIN.index)
    stick = broken_stick.fit(series.loc[1985:2011, "pairs"])
    assert stick.params["break_year"] == pytest.approx(2000, abs=0.5)
    assert stick.params["before"] == pytest.approx(-0.065, abs=0.0005)
    # The great El Niños end in 1983 and 1998; no sentinel is averaged in.
    assert set(series["enso"].nlargest(2).index) == {1983, 1998}
    assert series[["sam", "enso"]].abs().max().max() < 4
    assert macaroni.prepare(series)["allowed"].sum() == 6


@pytest.mark.parametrize(
    ("climate", "start", "end"),
    [("summer", "1986-10", "1987-03"), ("calendar", "1987-01", "1987-12")],
)
def test_sea_temperature_is_the_mean_of_the_box_and_the_season(
    real_file, monkeypatch, climate, start, end
):
    for name in registry.files("macaroni").index:
        real_file(name)
    asked = []

    def grid(years):  # 1987's season is a degree colder, in the box alone
        asked.extend(years)
        time = pd.date_range(f"{years[0]}", f"{years[-1]}-12", freq="MS")
        axes = {"time": time, "lat": [-56, -54, -52], "lon": [314, 320, 326]}
        made = xr.DataArray(np.zeros((len(time), 3, 3)), axes)
        made.loc[start:end, -54, 320] = -1
        return made

    monkeypatch.setattr(_ersst, "grid", grid)
    assert macaroni.load(climate=climate)["sst"].isna().all()
    assert not asked
    sst = macaroni.load(climate=climate, sea_temperature=True)["sst"].dropna()
    assert asked == list(range(int(start[:4]) - 3, 2013))
    assert sst.index.tolist() == list(range(1984, 2013))
    assert sst.to_numpy() == pytest.approx(1 / 29 - (sst.index == 1987))


@pytest.mark.slow
def test_the_real_sea_was_coldest_in_1987(real_file):
    for name in *registry.files("macaroni").index, *sea.files(SEA_YEARS):
        real_file(name)
    series = macaroni.load(sea_temperature=True)
    assert series["sst"].idxmin() == 1987
    assert macaroni.prepare(series)["allowed"].sum() == 9


def test_the_twin_or_a_reader_can_supply_the_sea_temperature():
    options = {"simulated": True, "sea_temperature": True}
    assert macaroni.load(**options)["sst"].equals(TWIN["sst"])
    own = macaroni.load(**options, extra=TWIN[["sst"]] + 1)
    assert own["sst"].equals(TWIN["sst"] + 1)


def test_logits_and_the_life_cycle_match_labels():
    z = pd.DataFrame(np.random.default_rng(1).normal(size=(13, 4)), TERMS)
    given = TRUTH["baseline"], TRUTH["effect"], z
    logit = macaroni.logits(*(x.to_numpy() for x in given))
    assert macaroni.logits(*(x[::-1] for x in given)) == pytest.approx(logit)

    def pairs(logit):
        draws = {k: [v] for k, v in arguments(4, logit=logit).items()}
        return ipm.simulate(macaroni.life_cycle, draws, seed=1)["pairs"]

    table = pd.DataFrame(logit, TRUTH["baseline"].index)
    assert (pairs(table[::-1]) == pairs(logit)).all()
    with pytest.raises(DataError, match="3 rows of logit"):
        pairs(logit.T)
    assert macaroni.twin(effects=TRUTH["effect"][["mass"]])[0].equals(TWIN)
