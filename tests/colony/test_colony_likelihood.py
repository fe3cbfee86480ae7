"""The model's density, against calculations that share no code with it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

from seabirds import ipm, recapture
from seabirds.colony import _model, _priors, _process, _study
from seabirds.ipm._recording import Recording
from seabirds.recapture import Histories, goodness


def study_of(counts=None, histories=None, broods=None, **form):
    usual = {"max_brood": None, "skipping": False, "immigration": False}
    usual |= {"year_effects": None, "covariates": None}
    return _study.read(
        counts,
        histories,
        broods,
        **usual | form,
        daughters=0.5,
        own_immatures=False,
        doubts=[],
        remarks=[],
    )


def one_bird(seen, looked, age, lost, grown, marked, given):
    """Sum over the year of death, straight from the model's description."""
    first, last = np.flatnonzero(seen)[[0, -1]]
    total, alive, away = 0.0, 1.0, age == 0
    for t in range(first + 1, last + 1 if lost else len(seen)):
        stage = (
            "adult" if age >= grown else "immature" if age else "first_year"
        )
        s = given[f"{stage}_survival"][t - 1]
        if t == first + 1 and age >= grown and marked.transients:
            s *= given["residents"]
        total += alive * (1 - s) * (t > last)
        shift = given["repeat_detection"] * (seen[t - 1] and age >= grown)
        age += 1
        if age < grown:
            kind = f"age {age}, {'first' if away else 'later'} sighting"
            shifts = zip(marked.young, given["young_detection"], strict=False)
            shift = dict(shifts).get(kind, -np.inf)
        elif away:
            shift = given["return_detection"]
        p = expit(given["detection"][t] + shift) * looked[t]
        alive *= s * (p if seen[t] else 1 - p)
        away = away and not seen[t]
    return total + alive


@pytest.mark.parametrize("grown", [1, 2, 4])
def test_the_likelihood_is_that_of_each_bird_in_turn(grown):
    rng = np.random.default_rng(grown)
    years = np.r_[2000:2004, 2005:2010]  # nobody looked in 2004
    events = rng.random((400, 9)) < 0.4
    events[:120, 1:] &= events[:120].cumsum(axis=1)[:, :-1] == 0  # transients
    looked = np.ones_like(events)
    looked[::3, 5] = events[::3, 5] = False
    keep = events.any(axis=1)
    events, looked = events[keep], looked[keep]
    ages = rng.integers(0, 6, len(events))
    ages[:100] = 9
    lost, many = rng.random(len(ages)) < 0.1, rng.integers(1, 4, len(ages))
    birds = Histories(
        events,
        frequency=many,
        lost=lost,
        looked=looked,
        covariates={"age": ages},
        occasions=years,
    )
    marked = study_of(None, birds, first_breeding=grown, skipping=True).marked
    assert marked.transients

    names = "first_year_survival", "immature_survival", "adult_survival"
    given = {name: rng.uniform(0.4, 0.9, 10) for name in names}
    given |= {"detection": rng.normal(size=10), "residents": 0.7}
    given |= {"return_detection": -0.4, "repeat_detection": 0.6}
    given["young_detection"] = rng.normal(size=6)
    rows = (np.insert(x, 4, False, axis=1) for x in (events, looked))
    each = [
        one_bird(*bird, grown, marked, given)
        for bird in zip(*rows, ages, lost, strict=True)
    ]
    logits = {name: logit(given[name]) for name in names}
    logits["detection"] = given["detection"]
    found = marked.log_likelihood(lambda name, t: logits[name][t], given)
    assert found == pytest.approx(many @ np.log(each))

    rows = marked.cells(lambda name, t: logits[name][[t]], given)
    cells = zip(marked.releases.values(), rows, strict=True)
    by_cell = sum(n[n > 0] @ np.log(p[0, n > 0]) for n, p in cells)
    assert by_cell == pytest.approx(found)


def test_histories_and_their_m_array_agree_with_recapture():
    birds = recapture.simulate_cjs(
        [60] * 7, survival=0.8, detection=0.5, seed=1
    )
    rng = np.random.default_rng(1)
    s, p = rng.uniform(0.5, 0.9, (2, 7))
    model = recapture.cjs_model(birds, survival="time", detection="time")
    expected = model.log_likelihood(survival=s[:-1], detection=p[1:])
    for form in birds, birds.m_array():
        marked = study_of(None, {"adults": form}, first_breeding=3).marked
        found = marked.log_likelihood(
            lambda name, t: logit((p if name == "detection" else s)[t]), {}
        )
        assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formulas", "rates", "test", "expected"),
    [
        ({"survival": "new"}, ([0.5, 0.9], 0.6), "3.SR", (True, False)),
        ({"detection": "seen"}, (0.9, [0.4, 0.7]), "2.CT", (False, True)),
    ],
)
def test_transience_and_trap_dependence_are_found(
    formulas, rates, test, expected
):
    design = Histories(np.eye(9), frequency=[100] * 9)
    birds = recapture.cjs_model(design, **formulas).simulate(
        survival=rates[0], detection=rates[1], seed=1
    )
    assert abs(goodness.cjs_tests(birds).loc[test, "z"]) > 3
    marked = study_of(None, {"adults": birds}, first_breeding=3).marked
    assert (marked.transients, marked.repeats) == expected


def test_the_model_allows_for_what_the_goodness_of_fit_tests_find():
    design = Histories(np.eye(7), frequency=[40] * 7)
    model = recapture.cjs_model(design, survival="new", detection="seen")
    verdicts = []
    for seed in range(8):  # both faults are weak, so some studies miss them
        birds = model.simulate(
            survival=[0.72, 0.9], detection=[0.65, 0.45], seed=seed
        )
        z = goodness.cjs_tests(birds)["z"]
        marked = study_of(None, {"adults": birds}, first_breeding=3).marked
        verdicts.append((marked.transients, marked.repeats))
        assert verdicts[-1] == (z["3.SR"] > 2.58, abs(z["2.CT"]) > 2.58)
    assert np.ptp(np.array(verdicts, int), axis=0).all()


@pytest.mark.slow
def test_the_signed_form_has_the_density_of_the_plain_one():
    """Its density is the plain model's, times the Jacobian of its SDs."""
    counts = pd.Series([50, 40, np.nan, 70, 64], range(2000, 2005))
    broods = pd.DataFrame(
        {"nests": 20, "fledged": [9, 4, 12]}, counts.index[:3]
    )
    birds = recapture.simulate_cjs(
        dict.fromkeys(counts.index, 20), survival=0.8, detection=0.6, seed=1
    )
    study = study_of(
        counts,
        {"adults": birds},
        broods,
        first_breeding=2,
        covariates={"productivity": counts},  # it has a gap
    )
    priors = _priors.chosen(study, {"productivity_sd": (0.9, 0.9)})
    plain, signed = (
        _model.build(study, priors, signed=form) for form in (False, True)
    )
    rng = np.random.default_rng(1)
    point = {
        name: rng.normal(size=start.shape)
        for name, start in signed.initial_point().items()
    }
    sds = "adult_survival_sd", "productivity_sd", "detection_sd", "count_error"
    scores = np.array([-0.4, -1.3, 0.2, -0.7])
    point |= {f"signed::{n}": z for n, z in zip(sds, scores, strict=True)}

    def evaluate(model, names, point):
        graphs = model.replace_rvs_by_values([model[name] for name in names])
        function = model.compile_fn(
            [model.logp(), *graphs],
            inputs=model.value_vars,
            mode="FAST_COMPILE",
        )
        return function({v.name: point[v.name] for v in model.value_vars})

    results = "innovation", "pairs", "detection_by_year"
    density, *values = evaluate(signed, [*sds, *results], point)
    means = np.array([0.4, 0.9, 0.7, 0.2])
    sizes = stats.expon.isf(2 * stats.norm.sf(abs(scores)), scale=means)
    assert values[:4] == pytest.approx(sizes)

    point |= {f"{n}_log__": np.log(x) for n, x in zip(sds, sizes, strict=True)}
    point["innovation"] = values[4]
    expected, *same = evaluate(plain, results, point)
    np.testing.assert_allclose(np.hstack(values[4:]), np.hstack(same))
    expected -= (stats.expon.logpdf(sizes, scale=means) + np.log(sizes)).sum()
    assert density == pytest.approx(expected + stats.norm.logpdf(scores).sum())


def test_steering_changes_no_density():
    """The density of the innovations is the model's, times the Jacobian."""
    counts = pd.Series([50, 0, np.nan, 70, 64], range(2000, 2005))
    broods = pd.DataFrame(
        {"nests": 20, "fledged": [9, 4, 12]}, counts.index[:3]
    )
    study = study_of(counts, None, broods, first_breeding=1, immigration=True)
    typical = dict(zip(study.rates, [0.4, 0.8, 0.6, 0.1], strict=True))
    given = typical | {f"{r}_sd": 0.3 for r in study.varying}
    given["count_error"] = 0.1
    recorded = Recording(_model._process(study), dict.fromkeys(given, ()))

    def states(u):
        out = recorded(**given, innovation=u)[0]
        j, s, f = (out[f"{rate}_by_year"] for rate in study.varying)
        linked = [np.log(j / (1 - j)), np.log(s / (1 - s)), np.log(f)]
        x = np.concatenate([*linked, np.log(out["adults"])])
        return x, (j, s, f), out

    u = np.random.default_rng(1).normal(size=20)
    x, (j, s, f), out = states(u)
    slopes = [(states(u + h)[0] - states(u - h)[0]) for h in 1e-5 * np.eye(20)]
    jacobian = np.linalg.slogdet(np.array(slopes) / 2e-5)[1]

    adults = out["adults"]
    added = adults * (f * j / 2 + 0.1) + 0.02
    mean, variance = adults * s + added, adults * s * (1 - s) + added
    spread = np.log1p(variance / mean**2)[:-1]
    centre = np.r_[
        np.repeat(np.log([0.4 / 0.6, 0.8 / 0.2, 0.6]), 5),
        np.log(40.5),
        np.log(mean[:-1]) - spread / 2,
    ]
    sd = np.r_[[0.3] * 15, 1, np.sqrt(spread)]
    expected = stats.norm.logpdf(x, centre, sd).sum() + jacobian
    found = stats.norm.logpdf(u).sum() + out["hint_cost"]
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("skipping", [False, True, "after success"])
def test_the_process_grows_as_the_euler_lotka_equation_says(skipping):
    study = study_of(
        pd.Series(1e8, range(1900, 2000)),
        first_breeding=4,
        max_brood=1,
        skipping=skipping,
    )
    j, s, f, b = 0.6, 0.9, 0.7, 0.8 if skipping else 1.0
    given = dict(zip(study.rates, [j, s, f, b], strict=False))
    given["first_pairs"] = 1e8

    def colony(chance, **known):
        return _process.population(_process.Rates(chance, study, {}, known))

    draws = {name: [value] for name, value in given.items()}
    adults = ipm.simulate(colony, draws, seed=1)["adults"][0]
    growth = (adults[-1] / adults[-41]) ** (1 / 40)
    if skipping == "after success":
        b /= 1 + b * f * s / growth
    recruits = b * f / 2 * j * (s / growth) ** 3
    assert growth == pytest.approx(s + recruits, abs=1e-4)
