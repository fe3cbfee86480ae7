"""The shearwater's matrix, its twins and its real histories."""

import runpy
from inspect import isfunction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from seabirds import DataError, matrix, recapture
from seabirds.files import registry
from seabirds.recapture import goodness
from seabirds.series import scaling
from seabirds.studies import shearwater
from seabirds.studies.shearwater._life_cycle import rat_index

probability = st.floats(0.01, 1)


def test_the_matrix_is_the_papers_equation_1():
    S = 0.868 * np.exp(-0.03)
    G3, G4, G5, G6, GBr, GNb = 0.004, 0.044, 0.126, 0.125, 0.89, 0.59
    printed = [
        [0, 0, 0, 0, 0, 0, 0.5 * 0.52 * 0.659, 0],
        [S, 0, 0, 0, 0, 0, 0, 0],
        [0, S, 0, 0, 0, 0, 0, 0],
        [0, 0, S * (1 - G3), 0, 0, 0, 0, 0],
        [0, 0, 0, S * (1 - G4), 0, 0, 0, 0],
        [0, 0, 0, 0, S * (1 - G5), S * (1 - G6), 0, 0],
        [0, 0, S * G3, S * G4, S * G5, S * G6, S * GBr, S * GNb],
        [0, 0, 0, 0, 0, 0, S * (1 - GBr), S * (1 - GNb)],
    ]
    assert_allclose(shearwater.projection_matrix(hazard=0.03), printed)


def test_the_matrix_written_out_in_the_notebook_is_the_packages():
    scripts = Path(__file__).resolve().parents[2] / "scripts"
    notebook = runpy.run_path(scripts / "notebook_roles.py")["Notebook"]
    life_cycle = notebook("shearwater").take("life-cycle", isfunction)
    names = [*shearwater.rates().index, "hazard"]
    draws = np.random.default_rng(1).uniform(size=(len(names), 5))
    rates = dict(zip(names, draws, strict=True))
    assert_allclose(life_cycle(**rates), shearwater.projection_matrix(**rates))


def test_the_tables_reading_of_gnb_gives_its_printed_numbers():
    A = shearwater.projection_matrix(resume=1 - 0.59)
    assert round(matrix.growth_rate(A), 3) == 0.934
    moves = shearwater.projection_matrix(resume=0.41, survival=1, success=0)
    by_stage = (matrix.sensitivity(A) * moves).sum()
    table = registry.published("shearwater", "table2")
    assert_allclose(by_stage, table["sensitivity"][2:10], atol=5e-4)


@settings(max_examples=15)
@given(
    st.fixed_dictionaries(dict.fromkeys(shearwater.rates().index, probability))
)
def test_every_survivor_goes_somewhere(values):
    moves = shearwater.projection_matrix(**values | {"success": 0})
    assert_allclose(moves.sum(), values["survival"])
    e = matrix.parameter_elasticity(shearwater.projection_matrix, values)
    assert_allclose(e["survival"] + e["success"], 1, rtol=1e-6)


def test_breeding_success():
    assert_allclose(shearwater.breeding_success(0, [-2, 2]), 0.659, atol=5e-4)
    assert_allclose(
        shearwater.breeding_success(2, -1), expit(0.661 - 2 * (0.653 + 0.405))
    )
    assert_allclose(shearwater.breeding_success(rat_index(0.3)), 0.3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"survival": 87}, "survival is 87"),
        ({"hazard": -0.2}, "hazard"),
        ({"success": [0.5, np.nan]}, "success holds nan"),
        ({"fecundity": 0.5}, "Unknown rates"),
    ],
)
def test_impossible_rates(changes, message):
    with pytest.raises(DataError, match=message):
        shearwater.projection_matrix(**changes)


def test_impossible_rats():
    with pytest.raises(DataError, match="at least 0"):
        shearwater.breeding_success(-1)
    with pytest.raises(DataError, match="without rats"):
        rat_index(0.9)


def test_the_nest_twin_has_the_studys_gaps_and_is_seeded():
    records = shearwater.simulate_nests()
    assert len(records.attempts.drop_duplicates(["nest", "year"])) == 769
    assert 1998 not in set(records.attempts["year"])
    missing = records.rats.index[records.rats["index"].isna()]
    assert missing.tolist() == [1997, 1998, 2004]
    assert records.attempts.equals(shearwater.simulate_nests().attempts)
    assert not records.nests.equals(shearwater.simulate_nests(seed=1).nests)
    index = scaling.first_component(records.nests).scores
    assert index.corr(records.true_habitat) > 0.9


@pytest.mark.slow
def test_nest_twins_follow_table_1():
    fits = []
    for seed in range(30):
        records = shearwater.simulate_nests(seed=seed)
        eggs = records.attempts.join(records.rats["index"], on="year").dropna()
        rats, habitat = eggs["index"], eggs["nest"].map(records.true_habitat)
        design = sm.add_constant(np.c_[rats, rats * habitat])
        fits.append(sm.Logit(eggs["fledged"], design).fit(disp=0).params)
    # Ignoring a random effect shrinks logistic slopes by a known factor.
    factor = np.sqrt(1 + (16 * 3**0.5 / (15 * np.pi) * records.nest_sd) ** 2)
    assert_allclose(
        np.mean(fits, axis=0) * factor, [0.661, -0.653, 0.405], atol=0.08
    )


def test_ringing_twins():
    birds = shearwater.simulate_ringing()
    assert birds.events.shape == (354, 9)
    survival = recapture.fit_cjs(birds).params["survival"]
    assert survival == pytest.approx(0.867, abs=0.04)
    twin = shearwater.load(simulated=True)
    assert_array_equal(twin.events, shearwater.load(simulated=True).events)
    z = goodness.cjs_tests(twin)["z"]
    assert z["3.SR"] > 0 > z["2.CT"]


def test_the_real_histories(real_file):
    real_file("shearwater/calonectris_diomedea.txt")
    birds = shearwater.load()
    assert birds.n_birds == 519
    assert birds.occasions == shearwater.load(simulated=True).occasions
    assert (
        goodness.cjs_tests(birds).loc[["3.SR", "2.CT"], "p_value"] < 0.05
    ).all()


def test_yearly_rates_are_matched_by_year():
    rats = pd.Series([0, 1, 2.5], [2001, 2002, 2003])
    habitat, hazard, success = rats - 1, rats / 20, 0.6 - rats / 10
    assert_allclose(
        shearwater.breeding_success(rats, habitat[::-1]),
        [shearwater.breeding_success(r, r - 1) for r in rats],
    )
    assert_allclose(
        shearwater.projection_matrix(success=success, hazard=hazard[::-1]),
        [
            shearwater.projection_matrix(success=s, hazard=h)
            for s, h in zip(success, hazard, strict=True)
        ],
    )
    with pytest.raises(DataError, match="lacks 2001"):
        shearwater.breeding_success(rats, habitat[1:])
