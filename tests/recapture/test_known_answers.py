"""Field records whose right answers were worked out by other programs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

from seabirds import DataError, read_histories, recapture
from seabirds.files import _rdata
from seabirds.recapture import Histories, fit_cjs

CASES = Path(__file__).parent / "cases"


def case(name):
    return read_histories(CASES / name)


def agrees(fit, rates, deviance, n_parameters):
    free = fit.params[fit.table["status"] != "fixed"]
    assert list(free) == pytest.approx(rates, abs=6e-5)
    assert fit.deviance == pytest.approx(deviance, abs=6e-4)
    assert fit.n_parameters == n_parameters
    assert fit.model.log_likelihood(fit) == pytest.approx(fit.log_likelihood)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("skipped-years.csv", "intervals of 1, 3, 1, 1 years"),
        ("idle-years-zeros.csv", "looked in 2020, 2021"),
        ("idle-years-blank.csv", "looked in 2020, 2021"),
        ("dots.inp", "looked in 3, 4"),
    ],
)
def test_years_without_fieldwork(name, said):
    fit = fit_cjs(case(name))
    agrees(fit, [0.9038, 0.6952], 2536.255, 2)
    assert said in repr(fit)


@pytest.mark.parametrize(
    "labels",
    [
        ["2018", "2019", "2022", "2023", "2024"],
        ["2018/19", "2019/20", "2022/23", "2023/24", "2024/25"],
        ["97/98", "98/99", "01/02", "02/03", "03/04"],
        ["y18", "y19", "y22", "y23", "y24"],
        [2018.0, 2019.0, 2022.0, 2023.0, 2024.0],
        [f"{year}-06-01" for year in (2018, 2019, 2022, 2023, 2024)],
        pd.PeriodIndex(["2018", "2019", "2022", "2023", "2024"], freq="Y"),
    ],
)
def test_a_gap_is_seen_however_years_are_written(labels):
    birds = case("skipped-years.csv").replace(occasions=labels)
    agrees(fit_cjs(birds), [0.9038, 0.6952], 2536.255, 2)


def test_intervals_and_idle_years_can_be_stated():
    birds = case("skipped-years.csv")
    assert fit_cjs(birds, intervals=1).deviance == pytest.approx(2558.462)
    stated = pd.Series({4: 1, 3: 1, 2: 3, 1: 1})
    fit = fit_cjs(birds.replace(occasions=None), intervals=stated)
    agrees(fit, [0.9038, 0.6952], 2536.255, 2)
    fit = fit_cjs(case("idle-years-zeros.csv"), idle=[])
    assert fit.params["survival"] == pytest.approx(0.9406, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_survival_across_idle_years_is_never_identified(seed):
    birds = case("idle-years-zeros.csv")
    fit = fit_cjs(birds, survival="time", detection="time", seed=seed)
    status = fit.table["status"]
    assert list(status.index[status == "not identifiable"]) == [
        *(f"survival[{year}]" for year in (2019, 2020, 2021, 2023)),
        "detection[2024]",
    ]
    assert list(fit.params[status == "fixed"]) == [0, 0]
    assert fit.n_parameters == 7


def test_birds_that_were_not_looked_for():
    birds = case("dots-one-site.inp")
    agrees(fit_cjs(birds), [0.8687, 0.6441], 1830.103, 2)


def test_an_individual_covariate():
    birds = case("mass-covariate.csv")
    events, table = birds.events, birds.covariates.copy()
    for given in None, birds.covariates, table["mass"]:
        fit = fit_cjs(birds, survival="mass", covariates=given)
        slope = fit.coefficients.loc["survival: mass", "estimate"]
        assert slope == pytest.approx(-0.0139, abs=5e-5)
        assert fit.deviance == pytest.approx(124.844, abs=1e-3)
    for given in table, table[::-1]:
        with pytest.raises(DataError, match="individual birds"):
            fit_cjs(events, survival="mass", covariates=given)


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": {"detection[age < 3]": 0}},
        {"fixed": {"detection[age 0-2]": 0}, "detection": "age(0, 3)"},
    ],
)
def test_chicks_that_return_at_three(options):
    birds = case("chicks-return-at-three.csv")
    with pytest.warns(UserWarning, match="taken to be a chick"):
        fit = fit_cjs(birds, survival="age(0, 1)", **options)
    agrees(fit, [0.5810, 0.9430, 0.6945], 1591.681, 3)
    assert list(fit.params.index) == [
        "survival[age 0]",
        "survival[age 1+]",
        "detection[age 0-2]",
        "detection[age 3+]",
    ]


def test_a_move_fixed_at_zero_is_not_counted():
    birds = case("one-way-move.inp")
    for fixed, aic in (None, 740.93), ({"transition[B, A]": 0}, 738.93):
        fit = recapture.fit_multistate(
            birds, survival="1", detection="1", fixed=fixed
        )
        assert fit.aic == pytest.approx(aic, abs=0.005)


def test_a_boundary_has_a_profile_interval():
    birds = case("no-deaths.csv")
    row = fit_cjs(birds).table.loc["survival"]
    assert row["status"] == "boundary"
    assert [row["lower"], row["upper"]] == pytest.approx([0.951, 1], abs=5e-4)


def test_histories_with_no_zero_are_doubted():
    with pytest.warns(UserWarning, match="ever missed.*codes="):
        fit_cjs(pd.read_csv(CASES / "unseen-is-2.csv"))


@pytest.fixture
def dippers(real_file):
    table = pd.read_csv(real_file("known-answers/dipper.csv"))
    return Histories(
        table.iloc[:, :7],
        group=table["sex"],
        covariates=table[["wing_length"]],
        occasions=range(1981, 1988),
    )


def test_the_dipper_table_of_laake_2013(dippers):
    flood = pd.DataFrame({"flood": [0, 1, 1, 0, 0, 0]}, range(1981, 1987))
    published = {
        ("flood", "1"): (3, 666.16),
        ("flood", "trend"): (4, 667.40),
        ("flood", "group"): (4, 667.59),
        ("time", "1"): (7, 674.00),
        ("flood", "time"): (8, 674.03),
    }
    fits = [
        fit_cjs(dippers, survival=s, detection=p, covariates=flood)
        for s, p in reversed(published)
    ]
    table = recapture.compare(fits)
    assert fits[0].n == 426
    assert table.index[1] == "survival(flood) detection(trend)"
    assert table[["n_parameters", "aicc"]].to_numpy() == pytest.approx(
        np.array(list(published.values())), abs=0.005
    )


def test_the_dippers_wing_length(dippers):
    fit = fit_cjs(dippers, survival="standardize(wing_length)")
    assert list(fit.coefficients["estimate"][:2]) == pytest.approx(
        [0.242, -0.018], abs=5e-4
    )


def test_the_dippers_with_a_year_dropped_agree_with_wiqid(dippers):
    events = np.delete(dippers.events, 4, axis=1)
    events = events[events.any(axis=1)]
    fit = fit_cjs(events, survival="time", intervals=[1, 1, 1, 2, 1])
    assert fit.aic == pytest.approx(520.4062, abs=1e-4)
    assert fit.params["survival[4]"] == pytest.approx(0.602, abs=5e-4)


def two_m_arrays(events, chick):
    """Release a chick again as an adult, once it has been seen again."""
    young = events * ((events > 0).cumsum(axis=1) <= 2)
    old = events * ((events > 0).cumsum(axis=1) > chick[:, None])
    parts = [
        Histories(young[chick], lost=young[chick].sum(axis=1) > 1),
        Histories(old[old.any(axis=1)]),
    ]
    return Histories.concat(
        Histories.from_m_array(
            table.iloc[:, 1:], released=table["released"], age=age
        )
        for age, table in enumerate(part.m_array() for part in parts)
    )


def test_an_m_array_file_agrees_with_the_multinomial_likelihood():
    fit = fit_cjs(case("m-array.csv"))
    counts = np.loadtxt(CASES / "m-array.csv", delimiter=",", skiprows=1)[
        :, 1:
    ]
    missed = np.arange(4) - np.arange(4)[:, None]

    def loss(rates):
        phi, p = rates
        again = np.triu(phi * p * (phi * (1 - p)) ** missed)
        chances = np.column_stack([again, 1 - again.sum(axis=1)])
        return -special.xlogy(counts, chances).sum()

    best = optimize.minimize(
        loss,
        [0.5, 0.5],
        method="Nelder-Mead",
        bounds=[(0.1, 0.9)] * 2,
        tol=1e-8,
    )
    agrees(fit, best.x, 2 * best.fun, 2)
    assert fit.n == counts.sum()


def test_the_woodchat_shrikes_of_schaub_and_kery(real_file):
    path = real_file("known-answers/woodchat5.rda")
    data = _rdata.read(path)["woodchat5"]
    events, age = np.asarray(data["ch"], int), np.asarray(data["age"]) - 1
    arrays = two_m_arrays(events, age == 0)
    assert arrays.n_birds == 1389 + 1154
    for birds in arrays, Histories(events, covariates={"age": age}):
        fit = fit_cjs(birds, survival="age(0, 1)")
        assert list(fit.params) == pytest.approx(
            [0.304, 0.542, 0.603], abs=2e-3
        )
        assert list(fit.standard_errors) == pytest.approx(
            [0.016, 0.014, 0.020], abs=1e-3
        )


def test_m_arrays_fit_as_their_histories_do_or_are_refused():
    age = np.arange(600) % 2
    marked = Histories(np.eye(6).repeat(100, axis=0), covariates={"age": age})
    options = {"survival": "age(0, 1)", "detection": "age(0, 2) + seen"}
    birds = recapture.cjs_model(marked, survival="age(0, 1)").simulate(
        survival=[0.5, 0.85], detection=0.6, seed=1
    )
    arrays = two_m_arrays(birds.events, age == 0)
    whole, summed = fit_cjs(birds, **options), fit_cjs(arrays, **options)
    assert summed.aicc == pytest.approx(whole.aicc)
    assert summed.params.to_dict() == pytest.approx(
        whole.params.to_dict(), abs=1e-5
    )
    again = summed.simulate(seed=1).m_array()
    assert again["released"].equals(arrays.m_array()["released"])
    for formula in "new", "since_marking(0, 1)", "age", "age(0, 2)":
        with pytest.raises(DataError, match="m-array"):
            fit_cjs(arrays, survival=formula)
    with pytest.raises(DataError, match="m-array"):
        fit_cjs(arrays, fixed={"detection[age < 3]": 0})
