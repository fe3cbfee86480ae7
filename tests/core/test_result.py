"""Every kind of fit answers alike, and every function takes a seed alike."""

import numpy as np
import pandas as pd
import pytest

from seabirds import DataError, gompertz, ipm, matrix, recapture, ricker
from seabirds.series import broken_stick
from seabirds.studies import guano_birds, pygoscelis

COUNTS = pd.Series(
    [52, 61, 75, 70, 58, 44, 49, 41, 45, 55, 63, 60, 72, 66, 57, 50],
    range(2001, 2017),
)
RATES = {"survival": 0.8, "detection": 0.6}
FITS = {
    "gompertz": lambda: gompertz.fit_ml(COUNTS),
    "ricker": lambda: ricker.fit(COUNTS, ricker.Model(max_rate=0.4)),
    "stick": lambda: broken_stick.fit(COUNTS),
    "cjs": lambda: recapture.fit_cjs(
        recapture.simulate_cjs([60] * 5, **RATES, seed=1)
    ),
}
DRAWS = {
    "gompertz": lambda seed: gompertz.simulate(
        gompertz.prepare(COUNTS), gompertz.fit_ml(COUNTS), seed=seed
    )["log_count"],
    "cjs": lambda seed: (
        recapture.simulate_cjs([20] * 4, **RATES, seed=seed).events
    ),
    "matrix": lambda seed: (
        matrix.stochastic_growth_rate([[[0.9]], [[1.2]]], seed=seed).estimate
    ),
    "ipm": lambda seed: ipm.simulate(
        lambda chance, x: {"y": chance.normal(x, 1)}, {"x": [0, 1]}, seed=seed
    )["y"],
    "guano": lambda seed: guano_birds.load(simulated=True, seed=seed),
    "penguins": lambda seed: pygoscelis.load(simulated=True, seed=seed),
}


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_has_intervals_and_scores_and_shows_as_a_table(kind):
    fit = FITS[kind]()
    wide, narrow = fit.summary(), fit.summary(prob=0.5)
    assert list(wide) == ["estimate", "se", "lower", "upper", "note"]
    assert wide["estimate"].to_dict() == fit.params.to_dict()
    assert (wide.loc[fit.standard_errors.isna(), "note"] != "").all()
    ordered = [
        wide.lower,
        narrow.lower,
        wide.estimate,
        narrow.upper,
        wide.upper,
    ]
    assert (np.diff(ordered, axis=0) >= 0).all()
    k, n = fit.n_parameters, fit.n
    deviance = -2 * fit.log_likelihood
    assert fit.aicc == pytest.approx(deviance + 2 * k * n / (n - k - 1))
    assert fit.bic == pytest.approx(deviance + k * np.log(n))
    assert fit._repr_html_().count("<tr") == len(wide) + 1
    with pytest.raises(DataError, match="above 0 and below 1"):
        fit.summary(prob=95)


def test_a_users_label_stays_text():
    birds = recapture.simulate_cjs([40] * 4, **RATES, seed=1)
    birds = birds.replace(group=np.resize(["<b>", "f"], len(birds)))
    html = recapture.fit_cjs(birds, survival="group")._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


@pytest.mark.parametrize("kind", DRAWS)
def test_a_number_repeats_and_a_generator_moves_on(kind):
    def same(a, b):
        return np.array_equal(DRAWS[kind](a), DRAWS[kind](b), equal_nan=True)

    rng = np.random.default_rng(3)
    assert same(3, np.int64(3))
    assert same(np.random.default_rng(3), np.random.default_rng(3))
    assert not same(rng, rng)
    for bad in -1, 1.5, "1":
        with pytest.raises(DataError, match="seed is"):
            DRAWS[kind](bad)
