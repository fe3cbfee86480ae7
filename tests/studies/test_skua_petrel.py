"""The skua-petrel study: its data, its life cycle and its shortcuts."""

import ast
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special

from seabirds import DataError, hmm, ipm
from seabirds.files import registry
from seabirds.ipm._recording import Recording
from seabirds.studies import skua_petrel as study

TABLE = registry.published("skua-petrel", "table3")
EFFECTS = TABLE.groupby("rate")["covariate"].unique().map(list).to_dict()
RECOGNITION = [0.6, 0.9, 0.8, 0.7]
RATES = [0.9, 0.8, 0.7, 0.4, 0.6, 0.5, 0.3, 0.2, 0.95, 0.25]


@pytest.fixture(scope="module")
def twin():
    return study.load(simulated=True)


def parameters(twin, **changes):
    point = {
        "intercept": twin.truth["intercept"],
        "slope": twin.truth["slope"],
        "year_sd": np.zeros(20),
        "recognition": [RECOGNITION] * 2,
        "young_logit": [0.0, -0.5],
        "young_slope": [0.3, 0.2],
        "recruitment": np.full((2, 22), 0.4),
        "first": [[60, 20, 15, 15, 10, 15, 40], [50, 30, 20, 30, 10, 80, 40]],
        "first_best": [[40, 0], [100, 0]],
        "count_sd": [4, 40],
    }
    return {k: np.array(v, float) for k, v in (point | changes).items()}


def simulate(cycle, point, runs, **options):
    draws = {name: [value] * runs for name, value in point.items()}
    return ipm.simulate(cycle.population, draws, seed=1, **options)


def test_real_data_have_the_papers_sizes_and_the_twins_shape(real_file, twin):
    for name in registry.files("skua-petrel").index:
        real_file(name)
    real = study.load()
    assert [len(h) for h in real.histories.values()] == [318, 1210]
    assert not real.truth
    assert real.counts.columns.equals(twin.counts.columns)
    assert real.counts.index.equals(twin.counts.index)
    for rate, table in real.covariates.items():
        assert table.isna().equals(twin.covariates[rate].isna())


def test_the_twin_is_seeded(twin):
    again, other = (study.load(simulated=True, seed=s) for s in (1996, 2))
    assert (again.histories["petrel"] == twin.histories["petrel"]).all()
    assert not other.counts.equals(twin.counts)


def test_every_published_slope_is_an_effect(twin):
    labels = TABLE.rate + " " + TABLE.status + ": " + TABLE.covariate
    assert len(labels) == 58
    assert set(study.LifeCycle(twin, EFFECTS).coords["effect"]) == set(labels)
    assert ((TABLE.lower < TABLE.slope) & (TABLE.slope < TABLE.upper)).all()


def test_one_history_worked_by_hand():
    model = study.matrices([RATES] * 2, RECOGNITION).values()
    start = 0.8 / 3  # seen with one chick
    skips_unseen = 0.9 * 0.3 * 0.75 * (0.8 * 0.4 * 0.5 * 0.2)
    breeds_unseen = 0.9 * 0.7 * 0.05 * (0.9 * 0.7 * 0.6 * 0.3)
    expected = start * (skips_unseen + breeds_unseen) * 0.95 * 0.7
    assert np.exp(hmm.log_probabilities([[3, 0, 4]], *model)) == pytest.approx(
        [expected]
    )


@given(st.lists(st.floats(0, 1), min_size=14, max_size=14))
def test_matrices_hold_probabilities(values):
    model = study.matrices([values[:10]], values[10:])
    assert np.sum(model["first"][0]) == pytest.approx(1)
    for key in "transition", "event":
        assert np.min(model[key]) >= 0
        np.testing.assert_allclose(np.sum(model[key], axis=-1), 1)


@pytest.mark.parametrize("continuous", [False, True])
def test_mean_numbers_follow_the_projection_matrix(twin, continuous):
    point = parameters(twin, intercept=special.logit(RATES * 2), slope=[])
    cycle = study.LifeCycle(twin, {}, hints=False)
    numbers = simulate(cycle, point, 600, continuous=continuous)["numbers"]
    for i, (species, chicks) in enumerate(
        [("skua", (1, 2)), ("petrel", (0, 1))]
    ):
        age = np.arange(1, 5) - 2
        s = special.expit(
            point["young_logit"][i] + point["young_slope"][i] * age
        )
        new = np.array([0, 0.5, 0.5 * 0.8, 0.5 * 0.2])
        bred = np.array([0, 0.4, 0.6 * 0.7, 0.6 * 0.3])
        A = np.zeros((8, 8))
        A[0, 6:] = np.array(chicks) / 2
        A[1, 0], A[2, 1] = s[:2]
        A[3, 2:4] = s[2:] * 0.6
        A[4:, 2:4] = np.outer(new, s[2:] * 0.4)
        A[4:, 4] = 0.8 * (0.4 * new + [0.6, 0, 0, 0])
        A[4:, 5:] = 0.9 * (0.7 * bred + [0.3, 0, 0, 0])[:, None]
        n = np.append(point["first"][i], point["first_best"][i, 0])
        n[3] *= 0.6
        for arrivals in twin.immigrants[species].iloc[1:]:
            n = A @ n + np.append(np.zeros(4), arrivals * new)
        last = numbers[:, -1, i]
        assert (abs(last.mean(0) - n) < 4 * last.std(0) / 600**0.5).all()


def test_rates_take_the_right_years_numbers_and_covariates(twin):
    cycle = study.LifeCycle(twin, EFFECTS, hints=False)
    run = simulate(cycle, parameters(twin), 1)
    adults = pd.DataFrame(run["adults"][0], twin.counts.index, cycle.species)
    np.testing.assert_allclose(run["numbers"][0, :, :, 4:].sum(-1), adults)

    design = cycle.design(adults)
    at = design.loc[2005]
    assert at["petrel survival B: skuas"] == (adults.skua[2004] - 105) / 10
    assert at["skua success B: petrels"] == (adults.petrel[2005] - 200) / 50
    assert (
        at["skua survival B: SAM"]
        == twin.covariates["skua survival"].SAM[2005]
    )
    assert design.loc[1997, "petrel hatching B: chlorophyll"] == 0

    terms = design * twin.truth["slope"]
    for i, rate in enumerate(cycle.coords["rate"]):
        logit = twin.truth["intercept"][rate] + terms.filter(
            like=f"{rate}:"
        ).sum(axis=1)
        np.testing.assert_allclose(run["rates"][0, :, i], special.expit(logit))


@pytest.mark.slow
def test_the_whole_process_has_the_right_gradient(twin):
    rng = np.random.default_rng(1)
    point = parameters(twin, year_sd=[0.4] * 20, first_best=[[40, 10]] * 2)
    recording = Recording(
        study.LifeCycle(twin, EFFECTS).population,
        {name: value.shape for name, value in point.items()},
    )
    point["innovation"] = rng.normal(size=recording.shapes["innovation"])
    results, gradient = recording(**point)
    weights = {name: rng.normal(size=r.shape) for name, r in results.items()}
    for name, slope in gradient(**weights).items():
        step = 1e-6 * rng.normal(size=slope.shape)
        up, _ = recording(**point | {name: point[name] + step})
        down, _ = recording(**point | {name: point[name] - step})
        change = sum((w * (up[n] - down[n])).sum() for n, w in weights.items())
        assert (slope * step).sum() == pytest.approx(change / 2, rel=1e-4)


@pytest.mark.slow
def test_the_shortcut_recovers_a_twins_slopes(twin):
    design = study.LifeCycle(twin, EFFECTS).design(twin.truth["adults"])
    for effect in "skua two chicks B: petrels", "petrel breeding B: petrels":
        histories = twin.histories[effect.split()[0]]
        found = study.quick_slope(histories, design, effect)
        assert (
            abs(found["mean"] - twin.truth["slope"][effect]) < 3 * found["sd"]
        )
        assert found["sd"] < 0.5
        assert found["negative"] < 0.1


@pytest.fixture(scope="module")
def many_birds():
    marked = np.arange(20_000) % 4
    return study.simulate_histories(marked, [RATES] * 7, RECOGNITION, seed=1)


@pytest.mark.slow
def test_the_approximation_finds_known_rates(many_birds):
    found = study.approximate(many_birds)
    rates = special.expit(found.logits.reshape(7, 10))[2:5].mean(axis=0)
    np.testing.assert_allclose(rates, RATES, atol=0.04)
    np.testing.assert_allclose(found.recognition, RECOGNITION, atol=0.04)


@pytest.mark.slow
def test_the_approximation_steps_off_a_saddle(many_birds, monkeypatch):
    """Where a real search stalls depends on the processor: plant a stall."""
    peak, starts = study.approximate(many_birds), []

    def stalling(cost, start, minimize=optimize.minimize, **options):
        starts.append(start.copy())
        if np.array_equal(start, starts[0]):
            value = cost(start)[0]
            return optimize.OptimizeResult(x=start, fun=value, success=True)
        return minimize(cost, start, **options)

    monkeypatch.setattr(optimize, "minimize", stalling)
    found = study.approximate(many_birds)
    assert len(starts) > 1
    assert found.log_mass == pytest.approx(peak.log_mass, abs=1)
    np.testing.assert_allclose(found.recognition, peak.recognition, atol=0.01)


@pytest.mark.parametrize(
    ("effects", "species", "message"),
    [
        ({"skua hatching": ["SAM"]}, ["skua"], "not a rate"),
        ({"skua success": ["SST"]}, ["skua"], "add it to data.covariates"),
        ({"skua success": "SAM"}, ["skua"], "must be a list"),
        ({"skua success": ["SAM", "SAM"]}, ["skua"], "different names"),
        ({}, "skua", "species must list"),
        ({}, [], "species must list"),
    ],
)
def test_bad_effects_are_named(twin, effects, species, message):
    with pytest.raises(DataError, match=message):
        study.LifeCycle(twin, effects, species=species)


def test_covariates_must_cover_the_years(twin):
    short = twin.covariates | {
        "skua success": twin.covariates["skua success"][1:]
    }
    with pytest.raises(DataError, match="same years"):
        study.LifeCycle(replace(twin, covariates=short), EFFECTS)


def test_numbers_as_a_covariate_need_a_population(twin):
    cycle = study.LifeCycle(twin, EFFECTS, hints=False)
    point = parameters(twin)
    names = "intercept", "slope", "year_sd", "recognition"
    with pytest.raises(DataError, match="needs their estimated numbers"):
        ipm.simulate(
            cycle.marked_birds, {k: [point[k]] for k in names}, seed=1
        )
    with pytest.raises(DataError, match="slope has 3 values"):
        simulate(cycle, parameters(twin, slope=[0, 0, 0]), 1)


@pytest.mark.slow
def test_tables_and_parameters_are_matched_by_label(twin):
    turned = replace(
        twin,
        immigrants=twin.immigrants.iloc[::-1, ::-1].astype("Int64"),
        covariates={
            rate: table[::-1].astype("Float64")
            for rate, table in twin.covariates.items()
        },
    )
    cycle, other = (study.LifeCycle(d, EFFECTS) for d in (twin, turned))
    point = parameters(twin)
    labelled = point | {
        "intercept": twin.truth["intercept"][::-1],
        "slope": twin.truth["slope"].sort_values(),
        "young_logit": pd.Series({"petrel": -0.5, "skua": 0.0}),
    }
    np.testing.assert_array_equal(
        simulate(other, labelled, 2)["numbers"],
        simulate(cycle, point, 2)["numbers"],
    )
    design = cycle.design(twin.counts)
    assert other.design(twin.counts.iloc[::-1, ::-1]).equals(design)

    histories, effect = twin.histories["skua"], "skua success B: SAM"
    assert study.quick_slope(histories, design[::-1], effect).equals(
        study.quick_slope(histories, design, effect)
    )
    table = pd.DataFrame(histories, columns=twin.counts.index)
    with pytest.raises(DataError, match="lacks 1997"):
        study.quick_slope(table, design.rename(lambda y: y + 1), effect)
    with pytest.raises(DataError, match="do not rise"):
        study.compress(table.iloc[:, ::-1])
    with pytest.raises(DataError, match="lacks 1996"):
        cycle.design(twin.counts.rename(lambda year: year + 1))
    with pytest.raises(DataError, match="every year, in rising order"):
        study.LifeCycle(replace(twin, counts=twin.counts[::-1]), {})
    with pytest.raises(DataError, match="recruitment has the shape"):
        simulate(cycle, parameters(twin, recruitment=np.ones((2, 23))), 1)


def test_matrices_match_rates_by_label(twin):
    names = study.LifeCycle(twin, {}, species=["petrel"]).coords["rate"]
    rates = pd.DataFrame([RATES] * 2, [2001, 2002], names).iloc[:, ::-1]
    recognition = pd.Series(RECOGNITION, study.STATES["petrel"])[::-1]
    expected = study.matrices([RATES] * 2, RECOGNITION)
    assert study.matrices(rates, recognition) == expected
    with pytest.raises(DataError, match="one species' rates"):
        study.matrices([RATES * 2], RECOGNITION)


def code_cells(name):
    path = Path(__file__).resolve().parents[2] / "notebooks" / f"{name}.ipynb"
    cells = nbformat.read(path, 4).cells
    return [cell for cell in cells if cell.cell_type == "code"]


def test_both_notebooks_write_out_the_same_model():
    first, further = (
        {
            ast.unparse(statement)
            for cell in code_cells(name)
            if "model" in cell.metadata.get("tags", [])
            for statement in ast.parse(cell.source).body
        }
        for name in ("skua-petrel", "skua-petrel-further")
    )
    assert any(code.startswith("def integrated") for code in further)
    assert further <= first


def test_the_refit_bears_out_what_the_claims_say_of_a_trend():
    (clear,) = (
        output.data["application/papermill.record/text/plain"]
        for cell in code_cells("skua-petrel-further")
        for output in cell.outputs
        if output.get("metadata", {}).get("scrapbook", {}).get("name")
        == "clear_on_skuas"
    )
    assert clear == "'0'"
