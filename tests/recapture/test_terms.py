"""Ages, gaps, covariates and fixed rates, against a plain calculation."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from seabirds import DataError, recapture
from seabirds.recapture import Histories, cjs_model, fit_cjs

YEARS = [2001, 2002, 2005, 2006, 2007]
FORMULA = "age(0, 1, 3) + mass + group + since_marking(0, 2) + trend"


def rate(name, bird, year, seen=False, state="1", to="1"):
    """Make up a rate that depends on everything."""
    since = year - bird["marked"]
    age = bird["age"] + since
    logit = 0.5 * (age > 0) + 0.7 * (age > 2) - 0.6 * (since > 1) + 0.4 * seen
    logit += bird["mass"] + 0.3 * (bird["group"] == "m") + (year - 2004) / 9
    value = expit(logit + len(name) / 9 - ord(state) % 3 / 2 + ord(to) % 3 / 3)
    return value / 2 if name in ("transition", "initial") else value


def on_cells(model):
    """Give the same rates, a value for each of a model's cells."""

    def value(name, cell):
        age, since = (int(cell[c][0]) for c in ("age", "since_marking"))
        bird = {**cell, "marked": cell["time"] - since, "age": age - since}
        rest = {c: cell[c] for c in ("seen", "state", "to") if c in cell}
        return rate(name, bird, cell["time"], **rest)

    return {
        name: [value(name, cell) for cell in cells.to_dict("records")]
        for name, cells in model.cells.items()
    }


def forward(birds, row, states, uncertain):
    """Follow one bird through every calendar year, with whole matrices."""
    events = dict(zip(YEARS, birds.events[row], strict=True))
    looked = dict(zip(YEARS, birds.looked[row], strict=True))
    start = YEARS[birds.first[row]]
    bird = {**birds.covariates.loc[row], "group": birds.group[row]}
    bird["marked"] = start

    def shows(year, state):
        known = (
            rate("recognition", bird, year, False, state) if uncertain else 1
        )
        event = events[year]
        return known * (str(event) == state) + (1 - known) * (event == 3)

    share = rate("initial", bird, start) if uncertain else None
    prior = [share, 1 - share, 0] if uncertain else [1, 1, 0]
    alive = np.array(
        [p * shows(start, s) for p, s in zip(prior, states, strict=False)]
    )
    dead = 0
    for year in range(
        start, YEARS[birds.last[row] if birds.lost[row] else -1]
    ):
        seen, event = events.get(year, 0) > 0, events.get(year + 1, 0)
        phi = np.array([rate("survival", bird, year, seen, s) for s in states])
        moves = np.array(
            [
                [
                    (a != b) * rate("transition", bird, year, False, a, b)
                    for b in states
                ]
                for a in states
            ]
        )
        moves += np.diag(1 - moves.sum(axis=1))
        dead = (dead + alive @ (1 - phi)) * (event == 0)
        alive = (alive * phi) @ moves
        for i, state in enumerate(states):
            p = rate("detection", bird, year + 1, seen, state)
            p *= looked.get(year + 1, False) * (state != "x")
            alive[i] *= p * shows(year + 1, state) if event else 1 - p
    return np.log(alive.sum() + dead)


def random_model(seed, family):
    rng = np.random.default_rng(seed)
    top = {"cjs": 1, "multistate": 2, "multievent": 3}[family]
    events = rng.integers(1, top + 1, (12, 5)) * (rng.random((12, 5)) < 0.4)
    events[np.arange(12), rng.integers(5, size=12)] = np.arange(12) % top + 1
    birds = Histories(
        events,
        frequency=rng.integers(1, 4, 12),
        lost=(rng.random(12) < 0.2) & (np.arange(12) > 0),
        group=["f", "m"] * 6,
        covariates={"age": rng.integers(3, size=12), "mass": rng.random(12)},
        occasions=YEARS,
        looked=(events > 0) | (rng.random((12, 5)) < 0.7),
    )
    options = dict.fromkeys(["survival", "detection"], f"{FORMULA} + seen")
    if family != "cjs":
        options = {name: f"{text} + state" for name, text in options.items()}
        options |= {"transition": FORMULA, "unobservable": "x"}
    if family == "multievent":
        options |= {"initial": FORMULA, "recognition": f"{FORMULA} + state"}
        options["unknown"] = 3
    return getattr(recapture, f"{family}_model")(birds, idle=[], **options)


FAMILIES = ["cjs", "multistate", "multievent"]


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_each_history_agrees_with_a_year_by_year_sum(family, seed):
    model = random_model(seed, family)
    states = "1" if family == "cjs" else "12x"
    expected = [
        forward(model.histories, row, states, family == "multievent")
        for row in range(12)
    ]
    logs = model.log_probabilities(**on_cells(model))
    assert logs == pytest.approx(expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_simulated_histories_come_as_often_as_they_should(family):
    model = random_model(1, family)
    birds = model.histories
    many = birds.replace(frequency=[4000] * 12, lost=None)
    options = {r.name: r.formula for r in model._likelihood.rates}
    options |= {"unobservable": "x"} if family != "cjs" else {}
    options |= {"unknown": 3} if family == "multievent" else {}
    make = getattr(recapture, f"{family}_model")
    design = make(many, idle=[], **options)
    drawn = design.simulate(seed=1, **on_cells(model))
    key = np.column_stack([np.arange(48_000) // 4000, drawn.events])
    _, rows, counts = np.unique(
        key, axis=0, return_index=True, return_counts=True
    )
    each = make(drawn.select(rows), idle=[], **options)
    expected = 4000 * np.exp(each.log_probabilities(**on_cells(each)))
    assert (abs(counts - expected) < 5.5 * np.sqrt(expected) + 2).all()


@pytest.mark.slow
def test_the_tensor_has_the_gradient_of_a_model_with_every_feature():
    import pytensor
    import pytensor.tensor as pt

    birds = random_model(2, "multievent").histories
    model = recapture.multievent_model(
        birds,
        unknown=3,
        unobservable="x",
        survival="age(0, 2) + mass",
        intervals=[0.5, 2.4, 1, 1.2],
        fixed={"transition[x, 1]": 0.2},
    )
    rng = np.random.default_rng(0)
    at = {n: rng.uniform(0.1, 0.45, len(c)) for n, c in model.cells.items()}
    rates = {name: pt.dvector() for name in at}
    total = model.tensor(**rates)
    inputs = list(rates.values())
    value, *slopes = pytensor.function(
        inputs, [total, *pt.grad(total, inputs)], mode="FAST_COMPILE"
    )(*at.values())
    assert value == pytest.approx(model.log_likelihood(**at))
    for (name, x), slope in zip(at.items(), slopes, strict=True):
        h = rng.normal(0, 1e-6, len(x))
        up, down = (
            model.log_likelihood(**at | {name: x + step}) for step in (h, -h)
        )
        assert 2 * slope @ h == pytest.approx(up - down, rel=1e-5)


@pytest.mark.sampler
def test_a_model_with_every_feature_goes_on_the_tape():
    import pymc as pm

    from seabirds.fitting import sampling

    birds = Histories(
        [[1, 0, 2, 1], [2, 1, 0, 0], [0, 1, 1, 2]],
        occasions=[2001, 2002, 2005, 2006],
        covariates={"age": [0, 3, 3], "mass": [0.2, -1, 0.7]},
    )
    model = recapture.multistate_model(
        birds, survival="age(0, 1) + mass", fixed={"detection[age < 2]": 0}
    )
    design = model.design["survival"].to_numpy()
    with pm.Model() as bayes:
        survival = pm.math.invlogit(design @ pm.Normal("beta", shape=3))
        rates = {"transition": pm.Beta("move", 2, 2, shape=2)}
        rates["detection"] = pm.Beta("seen", 2, 2)
        total = model.tensor(survival=survival, **rates)
        pm.Deterministic("total", total)
        pm.Potential("birds", total)
    compiled = sampling.compile_model(bayes)
    assert compiled.taped
    draws = sampling.sample(
        compiled, seed=1, draws=500, tune=300, chains=2, progress=False
    )
    last = draws["posterior"].isel(chain=0, draw=-1)
    assert float(last["total"]) == pytest.approx(
        model.log_likelihood(
            survival=expit(design @ last["beta"].values),
            transition=last["move"].values,
            detection=float(last["seen"]),
        )
    )


def test_part_of_a_year_is_a_power_of_survival():
    model = cjs_model([[1, 1, 1]], intervals=[0.5, 2.4])
    value = model.log_likelihood(survival=0.8, detection=0.5)
    assert np.exp(value) == pytest.approx(0.8**2.9 * 0.25)


def test_eleven_months_make_a_chick_a_year_older():
    model = cjs_model(
        [[1, 1, 1]], survival="since_marking(0, 1)", intervals=[0.9, 1.1]
    )
    value = model.log_likelihood(survival=[0.5, 0.8], detection=1)
    assert np.exp(value) == pytest.approx(0.5**0.9 * 0.8**1.1)


@pytest.mark.parametrize(
    ("age", "years", "expected"),
    [
        (0.5, 1, 0.5 * 0.7 * 0.9),
        (0.5, 0.5, (0.5 * 0.7 * 0.7) ** 0.5),
        (0, 1.4, (0.5 * 0.7 * 0.9) ** 1.4),
    ],
)
def test_part_of_a_year_does_not_make_a_bird_older(age, years, expected):
    bird = Histories([[1, 1, 1, 1]], covariates={"age": [age]})
    model = cjs_model(bird, survival="age(0, 1, 2)", intervals=years)
    survival = [0.5, 0.7, 0.9][: len(model.cells["survival"])]
    value = model.log_likelihood(survival=survival, detection=1)
    assert np.exp(value) == pytest.approx(expected)


@pytest.mark.parametrize(
    "labels",
    [
        [10, 20, 30, 40],
        [4, 3, 2, 1],
        [98, 99, 0, 1],
        [1516, 1617, 1718, 1819],
        [200111, 200112, 200201, 200202],
        ["May 2018", "June 2018", "May 2019", "June 2019"],
    ],
)
def test_labels_that_are_not_years_are_one_step_apart(labels):
    birds = recapture.simulate_cjs(
        [40] * 4, survival=0.8, detection=0.6, seed=1
    )
    with pytest.warns(UserWarning, match="not read as years"):
        fit = fit_cjs(birds.replace(occasions=labels), starts=1)
    assert fit.deviance == pytest.approx(fit_cjs(birds, starts=1).deviance)


def test_monthly_visits_are_told_that_survival_is_yearly():
    months = pd.date_range("2020-01-01", periods=3, freq="MS")
    birds = Histories([[1, 0, 1], [1, 1, 0]], occasions=months)
    with pytest.warns(UserWarning, match="less than a year apart"):
        fit_cjs(birds, starts=1)


def test_a_yearly_covariate_comes_before_the_birds_own_of_that_name():
    birds = Histories([[1, 1, 0], [1, 0, 1]], covariates={"w": [1, 2]})
    model = cjs_model(birds, survival="w", covariates={"w": {1: 7, 2: 9}})
    assert model.design["survival"]["w"].tolist() == [7, 9]
    with pytest.warns(UserWarning, match="uses the yearly values"):
        model.fit(starts=1)


def test_a_trend_has_one_value_an_occasion_whatever_the_age():
    model = cjs_model(
        [[1, 1, 1]], survival="since_marking(0, 1) + trend", intervals=[3, 1]
    )
    assert model.design["survival"]["trend"].tolist() == [0, 0, 3]


def test_a_first_year_class_can_go_with_a_slope_in_age():
    chick = Histories([[1, 1, 0, 1, 1]], covariates={"age": [0]})
    design = cjs_model(chick, survival="age(0, 1) + I(age)").design["survival"]
    assert design.to_numpy().T.tolist() == [
        [1] * 4,
        [0, 1, 1, 1],
        [0, 1, 2, 3],
    ]


@pytest.fixture(scope="module")
def birds():
    marked = dict.fromkeys(range(2001, 2008), 80)
    made = recapture.simulate_cjs(marked, survival=0.8, detection=0.6, seed=1)
    rng = np.random.default_rng(1)
    own = {
        "mass": pd.array(rng.integers(350, 450, 560), "Int64"),
        "sex": pd.Categorical(rng.choice(["f", "m"], 560), ["m", "f", "?"]),
    }
    return made.replace(covariates=own, group=own["sex"].astype(str))


def test_a_gap_is_a_year_with_detection_fixed_at_zero(birds):
    events = birds.events * (np.array(birds.occasions) != 2004)
    events = events[events.any(axis=1)]
    rats = pd.Series([3, 1, 4, 1, 5, 9], range(2001, 2007), name="rats")
    options = {
        "survival": "new + rats",
        "detection": "seen",
        "covariates": rats,
    }
    years = [2001, 2002, 2003, 2005, 2006, 2007]
    gap = fit_cjs(
        Histories(np.delete(events, 3, 1), occasions=years), **options
    )
    zero = fit_cjs(
        Histories(events, occasions=birds.occasions),
        idle=[],
        fixed={"detection[time == 2004]": 0},
        **options,
    )
    assert gap.aicc == pytest.approx(zero.aicc)
    assert gap.coefficients.to_numpy() == pytest.approx(
        zero.coefficients.to_numpy(), abs=1e-5
    )


def test_skipping_is_trap_dependence_if_every_breeder_is_seen(birds):
    trap = fit_cjs(birds, survival="new", detection="seen")
    skip = recapture.fit_multistate(
        birds, survival="new", unobservable="off", fixed={"detection": 1}
    )
    assert skip.params["transition[1, off]"] == pytest.approx(
        1 - trap.params["detection[seen]"], abs=1e-5
    )
    assert skip.params["transition[off, 1]"] == pytest.approx(
        trap.params["detection[not seen]"], abs=1e-5
    )
    assert list(recapture.compare([trap, skip])["weight"]) == pytest.approx(
        [0.5, 0.5]
    )


def test_covariates_of_birds_as_text_and_as_numbers(birds):
    by_sex = fit_cjs(birds, survival="sex + mass")
    by_group = fit_cjs(birds, survival="group + center(mass)")
    assert by_sex.params["survival[sex f]"] == pytest.approx(
        expit(by_group.coefficients.loc["survival: Intercept", "estimate"])
    )
    shifted = fit_cjs(birds, survival="group + I(mass - 440)")
    logit, error = shifted.coefficients.loc["survival: Intercept"]
    predicted = pickle.loads(pickle.dumps(by_sex)).rate(
        "survival", mass=[360, 440]
    )
    limits = predicted.loc["survival[mass 440, sex f]", ["lower", "upper"]]
    assert list(limits) == pytest.approx(
        expit(logit + np.array([-1.959964, 1.959964]) * error), abs=1e-5
    )


def test_labelled_rates_are_matched_or_refused(birds):
    model = cjs_model(birds, survival="group * time")
    yearly = pd.Series(np.linspace(0.5, 0.9, 6), range(2001, 2007))
    right = model.log_likelihood(survival=np.tile(yearly, 2), detection=0.6)
    both = pd.concat({"m": yearly, "f": yearly[::-1]})
    for survival in (
        yearly[::-1],
        yearly[::-1].to_dict(),
        yearly[::-1].rename(str).astype("Float64"),
        yearly[::-1].to_frame(),
        xr.DataArray(yearly[::-1]),
        yearly.set_axis(pd.date_range("2001", periods=6, freq="YS"))[::-1],
        both,
        pd.Series(np.tile(yearly, 2)),
    ):
        assert model.log_likelihood(survival=survival, detection=0.6) == right
    for call in model.log_likelihood, model.tensor:
        with pytest.raises(DataError, match="labelled"):
            call(survival=yearly.rename(lambda y: y + 1), detection=0.6)
    marked = pd.Series(20, birds.occasions)
    a, b = (
        recapture.simulate_cjs(marked, survival=s, detection=0.6, seed=1)
        for s in (yearly[::-1], yearly.to_numpy())
    )
    assert (a.events == b.events).all()
    with pytest.raises(DataError, match="labelled"):
        recapture.simulate_cjs([20] * 7, survival=yearly, detection=1, seed=1)


def test_a_fit_stands_for_its_rates(birds):
    fit = fit_cjs(birds, survival="group")
    finer = cjs_model(birds, survival="group * time", detection="seen")
    for value in (
        finer.log_likelihood(fit),
        fit.model.log_likelihood(fit.params),
    ):
        assert value == pytest.approx(fit.log_likelihood)
    with pytest.raises(DataError, match="no estimate of survival"):
        cjs_model(birds).simulate(fit, seed=1)


def test_doubtful_occasions_are_warned_of(birds):
    with pytest.warns(UserWarning, match=r"idle=\[3\]"):
        fit_cjs([[1, 1, 0, 1], [1, 0, 0, 1], [1, 1, 0, 0]])
    events = birds.events.copy()
    events[(birds.group == "m") & (birds.first < 3), 3] = 0
    with pytest.warns(UserWarning, match="group m was seen again in 2004"):
        fit_cjs(birds.replace(events=events))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"covariates": {"a b": [1, 2]}}, {"survival": "a b"}, r"Q\('a b'\)"),
        ({}, {"survival": "."}, "1 for a constant"),
        ({}, {"survival": "I(since_marking^2)"}, "write a power"),
        ({}, {"survival": "trend + trend**2"}, "write a power"),
        ({"covariates": {"age": [0, 1998]}}, {"survival": "age"}, "1998"),
        (
            {"group": ["f", "m"]},
            {"fixed": {"survival[group != F]": 1}},
            "one of f",
        ),
        (
            {"occasions": ["y1", "y2", "y3"]},
            {"fixed": {"detection[time > 2]": 1}},
            "one of y2, y3",
        ),
        (
            {"occasions": ["y8", "y9", "y10"]},
            {"fixed": {"detection[time < y9]": 1}},
            "no order",
        ),
        ({}, {"intervals": [1, 0]}, "above 0"),
        ({}, {"intervals": [1, 1, 1]}, "each of the 2"),
        ({}, {"idle": [2]}, "birds were seen"),
        ({}, {"idle": 9}, "occasions are"),
        ({}, {"survival": "since_marking(2, 1)"}, "rising order"),
        ({}, {"survival": "1 +"}, "Cannot use"),
        ({}, {"fixed": {"recapture": 1}}, "rates are"),
        ({}, {"fixed": {"detection[2]": 0}}, "time == 2020"),
        ({}, {"fixed": {"detection[tide < 2]": 0}}, "cannot depend on"),
        ({}, {"fixed": {"detection": 2}}, "from 0 to 1"),
        ({}, {"fixed": {"detection": 1}}, "row 1.*impossible"),
        ({}, {"fixed": {"detection": 0.5, "survival": 0.5}}, "Every rate"),
        ({}, {"c_hat": 0.8}, "1 or more"),
        ({"covariates": {"w": [1, None]}}, {"survival": "w"}, "row 1"),
        (
            {"covariates": {"age": ["J", "A"]}},
            {"survival": "age"},
            "holds 'J'",
        ),
        (
            {"covariates": {"w": [1, 2]}},
            {"survival": "w", "covariates": pd.Series([2, 1], name="w")},
            "individual birds",
        ),
    ],
)
def test_bad_options_are_explained(changes, options, message):
    with pytest.raises(DataError, match=message):
        fit_cjs(Histories([[1, 1, 0], [1, 0, 1]], **changes), **options)


def test_a_year_of_marking_alone_is_idle():
    rows = [[1, 1, 0, 1], [1, 1, 0, 0], [1, 0, 0, 1], [0, 0, 1, 1]]
    birds = Histories(rows, frequency=[20, 10, 10, 5])
    stated = fit_cjs(birds, idle=[], fixed={"detection[time == 3]": 0})
    for fit in fit_cjs(birds), fit_cjs(birds, idle=3.0):
        assert fit.deviance == pytest.approx(stated.deviance)
        assert "looked in 3" in repr(fit)
