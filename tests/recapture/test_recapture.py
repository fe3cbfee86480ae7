"""Capture-recapture fits against MARK, E-SURGE, hand sums and simulation."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import seabirds
from seabirds import DataError, recapture
from seabirds.recapture import Histories, fit_cjs


@pytest.mark.parametrize("name", ["dipper.inp", "dipper.csv"])
def test_dipper_agrees_with_mark(real_file, name):
    birds = seabirds.read_histories(real_file(f"known-answers/{name}"))
    fit = fit_cjs(birds)
    assert list(fit.params) == pytest.approx([0.560243, 0.902584], abs=2e-6)
    assert list(fit.standard_errors) == pytest.approx(
        [0.025133, 0.028586], abs=2e-6
    )
    for survival, detection, deviance, size in [
        ("1", "1", 666.8377, 2),
        ("time", "1", 659.7301, 7),
        ("1", "time", 664.4802, 7),
        ("time", "time", 656.9502, 11),
    ]:
        fit = fit_cjs(birds, survival=survival, detection=detection)
        assert fit.aic == pytest.approx(deviance + 2 * size, abs=1e-4)


def test_multievent_agrees_with_e_surge(real_file):
    birds = seabirds.read_histories(real_file("known-answers/titis2.txt"))
    expected = [0.704218, 0.814037, 0.837490, 0.219402, 0.226472]
    expected += [0.564644, 0.597719, 0.187797, 0.737576]
    fit = recapture.fit_multievent(birds, unknown=3)
    assert list(fit.params) == pytest.approx(expected, abs=1e-4)


def test_histories_by_hand():
    birds = Histories(
        [[1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 0, 1]], lost=[0, 1, 0]
    )
    model = recapture.cjs_model(birds, survival="new", detection="seen")
    logs = model.log_probabilities(survival=[0.6, 0.9], detection=[0.8, 0.3])
    assert np.exp(logs) == pytest.approx(
        [0.6 * 0.2 * 0.9 * 0.3 * (1 - 0.9 * 0.8), 0.6 * 0.8, 1]
    )
    with pytest.raises(DataError, match="row 0.*1 0 1 0.*impossible"):
        model.log_likelihood(survival=0.5, detection=1)


def test_a_multistate_history_by_hand():
    model = recapture.multistate_model([[1, 2, 0]])
    value = model.log_likelihood(
        survival=[0.6, 0.9], transition=[0.1, 0.2], detection=[0.8, 0.3]
    )
    assert np.exp(value) == pytest.approx(
        0.6 * 0.1 * 0.3 * (1 - 0.9 * (0.2 * 0.8 + 0.8 * 0.3))
    )


def marked(code=1, birds=500):
    return np.repeat(code * np.eye(6, dtype=int), birds, axis=0)


@pytest.mark.parametrize(
    ("family", "events", "options", "truth"),
    [
        (
            recapture.cjs_model,
            marked(),
            {"survival": "new", "detection": "seen"},
            {"survival": [0.6, 0.9], "detection": [0.8, 0.4]},
        ),
        (
            recapture.multistate_model,
            np.vstack([marked(c) for c in (1, 2, 3)]),
            {"detection": "1"},
            {
                "survival": [0.6, 0.9, 0.8],
                "transition": [0.1, 0.3, 0.2, 0.05, 0.4, 0.15],
                "detection": [0.7],
            },
        ),
        (
            recapture.multievent_model,
            marked(3),
            {"unknown": 1},
            {
                "initial": [0.3],
                "survival": [0.6, 0.9],
                "transition": [0.1, 0.3],
                "detection": [0.8, 0.6],
                "recognition": [0.5, 0.8],
            },
        ),
    ],
)
def test_recovers_what_it_simulates(family, events, options, truth):
    birds = family(events, **options).simulate(seed=1, **truth)
    fit = family(birds, **options).fit(starts=2)
    errors = fit.params - np.concatenate(list(truth.values()))
    assert (abs(errors / fit.standard_errors) < 4.5).all()
    assert (fit.standard_errors < 0.08).all()


def test_groups_fitted_together_match_groups_fitted_apart():
    a, b = (
        recapture.simulate_cjs([80] * 5, survival=s, detection=0.6, seed=2)
        for s in (0.5, 0.8)
    )
    both = Histories(
        np.vstack([b.events, a.events]), group=["b"] * 400 + ["a"] * 400
    )
    fit = fit_cjs(both, survival="group", detection="group")
    assert fit.aic == pytest.approx(fit_cjs(a).aic + fit_cjs(b).aic)
    assert fit.params["survival[b]"] == pytest.approx(
        fit_cjs(b).params["survival"], abs=1e-5
    )


def test_a_yearly_covariate_and_its_analysis_of_deviance():
    rats = pd.Series([0, 900, 300, 1200, 100, 600], range(1, 7), name="rats")
    survival = 1 / (1 + np.exp(rats / 500 - 2))
    birds = recapture.simulate_cjs(
        [400] * 7, survival=survival, detection=0.7, seed=3
    )
    fits = [
        fit_cjs(birds, survival=formula, covariates=rats[::-1])
        for formula in ("1", "rats", "time")
    ]
    slope, error = fits[1].coefficients.loc["survival: rats"]
    assert abs(slope + 1 / 500) < 4 * error < 1e-3
    test = recapture.analysis_of_deviance(*fits)
    a, b, c = (fit.deviance for fit in fits)
    assert test["p_value"] == pytest.approx(
        stats.f.sf((a - b) / ((b - c) / 4), 1, 4)
    )
    with pytest.raises(DataError, match="nested"):
        recapture.analysis_of_deviance(*fits[::-1])


def test_confounded_and_boundary_rates_are_marked():
    birds = recapture.simulate_cjs(
        [200] * 4, survival=0.7, detection=0.6, seed=4
    )
    fit = fit_cjs(birds, survival="time", detection="time")
    assert list(fit.params.index[fit.params.isna()]) == [
        "survival[3]",
        "detection[4]",
    ]
    assert fit.n_parameters == 5

    birds = recapture.simulate_cjs([50] * 4, survival=0.7, detection=1, seed=4)
    fit = fit_cjs(birds)
    assert list(fit.table["status"]) == ["ok", "boundary"]
    assert fit.n_parameters == 2
    # With every bird seen, survival is a binomial proportion.
    trials = birds.events[:, :-1].sum()
    share = (birds.last - birds.first).sum() / trials
    assert fit.params["survival"] == pytest.approx(share, abs=1e-5)
    assert fit.standard_errors["survival"] == pytest.approx(
        np.sqrt(share * (1 - share) / trials), rel=1e-3
    )


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        ([[1, 0], [0, 0]], {}, "row 1.*no sighting"),
        ([[1, 0], [1]], {}, "equal length"),
        ([[1, np.nan]], {}, "whole numbers"),
        ([[0, 1]], {}, "No bird was released"),
        ([[1, 1]], {"survival": "group"}, "have none"),
        ([[1, 1]], {"survival": "rain"}, "Cannot use 'rain'"),
        (
            [[1, 1]],
            {"survival": "x", "covariates": pd.DataFrame({"x": [1]})},
            "no value for occasion 1",
        ),
    ],
)
def test_bad_input_is_explained(events, options, message):
    with pytest.raises(DataError, match=message):
        fit_cjs(events, **options)


@pytest.mark.slow
def test_the_tensor_and_its_gradient_agree_with_numpy():
    import pytensor
    import pytensor.tensor as pt

    birds = recapture.simulate_cjs(
        [30] * 4, survival=0.7, detection=0.6, seed=5
    )
    model = recapture.cjs_model(birds, survival="time")
    survival, at = pt.dvector(), np.array([0.5, 0.6, 0.7])
    total = model.tensor(survival=survival, detection=0.6)
    value, slope = pytensor.function(
        [survival], [total, pt.grad(total, survival)], mode="NUMBA"
    )(at)
    exact = [
        model.log_likelihood(survival=at + step, detection=0.6)
        for step in 1e-7 * np.eye(4, 3)
    ]
    assert value == pytest.approx(exact[3])
    assert slope == pytest.approx(
        (np.array(exact[:3]) - exact[3]) / 1e-7, rel=1e-4
    )


@pytest.mark.slow
def test_reading_and_fitting_load_no_pymc():
    code = (
        "import sys, seabirds; seabirds.read_series, seabirds.read_histories;"
        "seabirds.recapture.fit_cjs([[1, 0, 1], [1, 1, 0]]);"
        "print({'pymc', 'pytensor'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code]).strip()
        == b"set()"
    )
