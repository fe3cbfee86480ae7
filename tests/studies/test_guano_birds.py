"""The guano-bird data, their twin, and recovery of the twin in PyMC."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from statsmodels.datasets import elnino

from seabirds import DataError, DataUnavailableError, gompertz
from seabirds.files import registry
from seabirds.fitting import sampling
from seabirds.studies import guano_birds


def test_the_twin_is_seeded_and_is_never_given_unasked(monkeypatch, tmp_path):
    twin = guano_birds.load(simulated=True)
    pd.testing.assert_frame_equal(twin, guano_birds.load(simulated=True))
    assert not twin.equals(guano_birds.load(simulated=True, seed=1))
    monkeypatch.setenv("SEABIRDS_DATA", str(tmp_path))
    monkeypatch.setenv("SEABIRDS_CACHE", str(tmp_path))
    with pytest.raises(DataUnavailableError):
        guano_birds.load()


def test_the_twin_has_the_real_years_columns_and_gaps(real_file):
    for name in registry.files("guano-birds").index:
        real_file(name)
    real, twin = guano_birds.load(), guano_birds.load(simulated=True)
    pd.testing.assert_frame_equal(real.isna(), twin.isna())
    assert real["fishing"].dropna().between(0, 1).all()
    assert real["sst"].idxmax() == 1997  # the great El Niño
    monthly = elnino.load_pandas().data.set_index("YEAR").loc[1953:]
    np.testing.assert_allclose(real["sst"].dropna(), monthly.mean(axis=1))


@pytest.mark.slow
def test_jahncke_replaces_only_the_counts_of_1983_to_1996(real_file):
    for name in registry.files("guano-birds").index:
        real_file(name)
    compiled, cited = guano_birds.load(), guano_birds.load(counts="jahncke")
    changed = compiled.compare(cited)
    assert list(changed.index) == list(range(1983, 1997))
    assert tuple(changed.columns.unique(0)) == guano_birds.SPECIES
    # Two records of the same birds: close, and Jahncke's mostly the higher.
    ratio = (cited / compiled).loc[1983:1996, list(guano_birds.SPECIES)]
    assert ratio.median().between(1, 1.5).all()


@pytest.mark.parametrize("simulated", [True, False])
@pytest.mark.slow
def test_the_anchovy_columns_give_the_fishing_index(real_file, simulated):
    if not simulated:
        real_file("guano-birds/data_long.csv")
        real_file("guano-birds/prey_data.Rdata")
    full = guano_birds.load(simulated=simulated, anchovy=True)
    share = full["landings"] / (full["landings"] + full["biomass"])
    np.testing.assert_allclose(share, full["fishing"])
    plain = guano_birds.load(simulated=simulated)
    pd.testing.assert_frame_equal(full.iloc[:, :6], plain)


def test_an_unknown_source_of_counts_is_refused():
    with pytest.raises(DataError, match="jahncke"):
        guano_birds.load(simulated=True, counts="tovar")


def test_both_notebooks_state_the_same_model():
    def model_cell(name):
        path = Path(__file__).parents[2] / "notebooks" / f"{name}.ipynb"
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        tag = "role-model"
        (cell,) = (c for c in cells if tag in c["metadata"].get("tags", []))
        return "".join(cell["source"])

    assert model_cell("guano-birds") == model_cell("guano-birds-further")


BUILD = """
import sys
import pymc as pm
import numba, pandas, xarray
asked = set(sys.modules)

from seabirds import gompertz
from seabirds.studies import guano_birds

data = gompertz.prepare(guano_birds.load(simulated={})["cormorant"])
with pm.Model():
    b = pm.Normal("b")
    pm.Potential("y", gompertz.log_likelihood(data["log_count"], 0, b, 1, 1))
print(*set(sys.modules) - asked)
"""


@pytest.mark.slow
@pytest.mark.parametrize("simulated", [True, False])
def test_building_the_model_loads_nothing_unasked(real_file, simulated):
    if not simulated:
        real_file("guano-birds/data_long.csv")
        real_file("guano-birds/prey_data.Rdata")
    command = [sys.executable, "-c", BUILD.format(simulated)]
    loaded = subprocess.check_output(command, text=True).split()
    assert "seabirds.gompertz._op" in loaded
    heavy = "matplotlib", "seaborn", "arviz", "statsmodels", "IPython"
    heavy += "scipy.stats", "scipy.optimize", "scipy.ndimage"
    assert not [name for name in loaded if name.startswith(heavy)]


@pytest.mark.sampler
def test_pymc_recovers_the_published_parameters_from_twins():
    table = registry.published("guano-birds", "table2")
    truth = table.query("species == 'cormorant'")["estimate"].to_numpy()
    lags = {"sst": 0, "oxygen": 1, "fishing": 1}
    with pm.Model() as model:
        r, b = pm.Normal("r", 0.18, 0.02), pm.Normal("b", 0, 1)
        effect = pm.Normal("effect", 0, 3, shape=3)
        observation, process = pm.Uniform("noise", 0, 3, shape=2)
        for seed in range(20):
            twin = guano_birds.load(simulated=True, seed=seed)
            z = (twin[list(lags)] - [23, 45, 0.26]) / [0.8, 10, 0.07]
            data = gompertz.prepare(twin["cormorant"].loc[1968:2008], z, lags)
            drift = r + (data["z"].values * effect).sum(axis=1)
            value = gompertz.log_likelihood(
                data["log_count"], drift, b, process, observation
            )
            pm.Potential(f"twin {seed}", value)
    fit = sampling.sample(model, seed=1, draws=500, tune=400, chains=2)
    ours = sampling.summary(fit, ["b", "effect", "noise"])
    # Twenty twins at once are decisive. The sampler's own error, under a
    # tenth of an SD, cannot move a mean across either bound.
    assert (ours["sd"] < 0.2 * abs(truth)).all()
    assert (abs(ours["mean"] - truth) < 4 * ours["sd"]).all()
