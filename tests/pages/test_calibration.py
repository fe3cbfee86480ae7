"""The calibration studies, their driver, and the page's tests of ranks."""

import ast
import importlib
import itertools
import sys
from inspect import isfunction
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

from seabirds import gompertz, recapture

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "scripts"))
calibrate = importlib.import_module("calibrate")
roles = importlib.import_module("notebook_roles")
shared = importlib.import_module("calibration._shared")
NAMED = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name"}
STUDIES = ["gompertz", "ricker", "ricker-weak", "cjs"]


def stored(name):
    return pd.read_csv(calibrate.STORED / f"{name}.csv", comment="#")


@pytest.fixture(scope="module")
def page():
    found = roles.Notebook("calibration").take_all("ranks", isfunction, 2)
    return dict(zip(["uniformity", "covers"], found, strict=True))


def test_rank_counts_the_draws_below_the_truth():
    assert shared.ranks({"x": np.array([2.5, 1, 4, 2, 3, 0])}) == {"rank_x": 3}
    with pytest.raises(ValueError, match="x is not finite"):
        shared.ranks({"x": np.array([2.5, np.nan])})


def test_band_and_p_value_against_every_possible_set_of_ranks(page):
    levels, sets = 4, 8
    every = np.array(list(itertools.product(range(levels), repeat=sets)))
    below = (every[:, :, None] < np.arange(1, levels)).sum(axis=1)
    tails = np.array(
        [
            [min((c <= k).mean(), (c >= k).mean()) for k in range(sets + 1)]
            for c in below.T
        ]
    )
    oddness = tails[np.arange(levels - 1), below].min(axis=1)
    for row in np.random.default_rng(0).choice(len(every), 20):
        _, excess, low, high, p = page["uniformity"](every[row], levels)
        assert excess == pytest.approx(
            below[row] / sets - np.arange(1, levels) / levels
        )
        exact = (oddness <= oddness[row] + 1e-12).mean()
        assert p == pytest.approx(exact, abs=0.015)
    excess = below / sets - np.arange(1, levels) / levels
    inside = ((excess >= low - 1e-9) & (excess <= high + 1e-9)).all(axis=1)
    assert 0.95 <= inside.mean() < 0.99


@pytest.mark.parametrize(("mean", "sd"), [(0.4, 1), (0, 0.6), (0, 1.7)])
def test_a_wrong_posterior_leaves_the_band(page, mean, sd):
    rng = np.random.default_rng(0)
    draws = rng.normal(mean, sd, (shared.KEPT, 200))
    ranks = (draws < rng.normal(size=200)).sum(axis=0)
    _, excess, low, high, p = page["uniformity"](ranks)
    assert p < 0.01
    assert ((excess < low) | (excess > high)).any()


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
def test_even_ranks_give_exact_coverage(page, level):
    assert page["covers"](np.arange(shared.KEPT + 1), level).mean() == level


def test_the_error_of_a_coverage_counts_data_sets_not_quantities():
    book = roles.Notebook("calibration")
    percent, _ = book.take_all("coverage", isfunction, 2)
    hits = np.arange(25) < 20  # an SD of 40.8 points, over the root of 25
    for table in hits, np.tile(hits[:, None], 22):
        assert percent(table).split() == ["80", "±", "8.2"]


def test_the_toy_is_biased_in_survival_alone_and_less_with_time():
    toy = roles.Notebook("calibration").take("toy", isfunction)
    short, long = toy(22, 0), toy(352, 0, colonies=500)
    assert short["Survival"].mean() < -10 * short["Survival"].sem()
    assert abs(long["Survival"].mean()) < abs(short["Survival"].mean()) / 8
    assert abs(short["Success"].mean()) < 3 * short["Success"].sem()


@pytest.mark.parametrize(
    ("apart", "length"), [(0, 1500), (0.05, 2000), (1, 1500)]
)
@pytest.mark.sampler
def test_chains_stop_when_good_or_stuck_or_at_their_limit(
    apart, length, monkeypatch
):
    worst = shared._convergence.worst
    monkeypatch.setattr(
        shared._convergence,
        "worst",
        lambda *given: worst(*given) | {"largest R-hat": 1 + apart},
    )
    with pm.Model() as model:
        pm.Normal("x")
    settings = {"seed": 1, "draws": 2000, "tune": 200}
    fit = shared.sample_until_good(model, ["x"], **settings)
    whole = shared.nutpie.sample(
        shared.sampling.compile_model(model),
        chains=2,
        progress_bar=False,
        **settings,
    )
    assert np.array_equal(fit.posterior["x"], whole.posterior["x"][:, :length])


def test_diagnosis_names_the_quantity_that_holds_a_fit_back():
    draws = np.random.default_rng(0).normal(size=(2, 1000, 4))
    draws[0, :, 2] += 3
    posterior = xr.Dataset(
        {"n": (["chain", "draw", "k"], draws)}, {"k": list("abcd")}
    )
    stats = xr.Dataset({"diverging": (["chain", "draw"], draws[..., 0] > 9)})
    fit = xr.DataTree.from_dict(
        {"posterior": posterior, "sample_stats": stats}
    )
    row = shared.diagnosis(fit, ["n"], 1)
    assert (row["slowest"], row["passing"]) == ("n[c]", 0.75)
    assert (row["converged"], row["effort"]) == (0, 1)


@pytest.mark.parametrize("name", STUDIES)
def test_stored_study_holds_every_task(name):
    table = stored(name)
    keys = list(zip(table["arm"], table["set"], strict=True))
    assert keys == list(calibrate.load(name).TASKS)
    sizes = table.groupby("arm").size()
    assert sizes.drop("control", errors="ignore").min() >= 200
    ranks = table.query("arm == 'prior'").filter(like="rank_")
    assert ranks.isin(range(shared.KEPT + 1)).all(axis=None)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.sampler
def test_a_trial_of_each_arm_gives_the_stored_columns(name, monkeypatch):
    monkeypatch.setenv("SEABIRDS_MODE", "test")
    study, table = calibrate.load(name), stored(name)
    for arm, rows in table.groupby("arm"):
        row = study.trial(arm, 1)
        assert np.isfinite([row[k] for k in row if k != "slowest"]).all()
        filled = rows.drop(columns=["arm", "set", "error"]).notna().any()
        assert set(row) == set(filled.index[filled])


@pytest.mark.parametrize("name", ["macaroni", "skua-petrel", "macaroni-null"])
def test_stored_integrated_study_is_whole(name):
    table = stored(name)
    keys = list(zip(table["arm"], table["set"], strict=True))
    assert keys == list(calibrate.load(name).TASKS)
    assert len(keys) >= 20
    assert table["error"].isna().all()


def test_recovery_keeps_each_label_with_its_entry():
    means = np.array([[10.0, 20.0], [30.0, 40.0]])
    draws = means + np.linspace(-1, 1, 158).reshape(2, 79, 1, 1)
    fit = {
        "posterior": xr.Dataset({"n": (["chain", "draw", "t", "s"], draws)})
    }
    truth = {"n": means + [[-5, 5], [0.5, -5]]}
    row = shared.recovery(fit, truth, {"n": "abcd"})
    assert [row[f"rank_n[{k}]"] for k in "abcd"] == [0, 79, 59, 0]
    assert [row[f"estimate_n[{k}]"] for k in "abcd"] == pytest.approx(
        means.ravel()
    )
    assert row["true_n[b]"] == 25


@pytest.mark.parametrize(
    ("chains", "divergent", "answer"),
    [
        ((0.9, 0.95), 0, "selected"),
        ((0.1, 0.05), 0, "not selected"),
        ((0.4, 1.0), 0, "open"),
        ((0.505, 0.505), 0, "open"),
        ((0.9, 0.95), 10, "open"),
    ],
)
def test_a_null_fit_is_settled_only_when_plain(chains, divergent, answer):
    rng = np.random.default_rng(0)
    on = rng.permuted(np.arange(1000) < 1000 * np.c_[list(chains)], axis=1)
    effect = xr.DataArray(
        -0.3 * on[..., None],
        {"term": ["predation_survival"]},
        ["chain", "draw", "term"],
    )
    fit = {
        "posterior": {"effect": effect},
        "sample_stats": {"diverging": np.arange(1000) < divergent},
    }
    assert calibrate.load("macaroni-null").judge(fit)["answer"] == answer


@pytest.mark.slow
def test_the_studies_own_likelihoods_agree_with_the_package():
    rng = np.random.default_rng(0)
    study = calibrate.load("gompertz")
    z = rng.normal(size=(len(study.YEARS), 3))
    y, truth = study.simulate(z, rng)
    density = gompertz.predict(study.prepare(y, z), truth)["log_density"]
    assert study.log_likelihood(y, z, **truth) == pytest.approx(
        float(density.sum())
    )

    study = calibrate.load("cjs")
    survival, detection = rng.uniform(0.3, 0.9, (2, 1, 1, 2)).repeat(7, 2)
    seen = study.simulate(study.RINGED, survival[0], detection[0], rng)
    cjs = recapture.cjs_model(seen, survival="new", detection="seen")
    expected = cjs.log_likelihood(
        survival=survival[0, 0, cjs.cells["survival"]["new"] * 1],
        detection=detection[0, 0, cjs.cells["detection"]["seen"] * 1],
    )
    assert study.log_likelihood(seen, survival, detection) == pytest.approx(
        [expected]
    )


def rename(notebook):
    """Give every variable and function of the tagged cells a new name."""
    cells = [cell for cell in notebook.cells if roles.tags(cell)]
    trees = [ast.parse(cell.source) for cell in cells]
    named = [
        (node, field)
        for tree in trees
        for node in ast.walk(tree)
        for kind, field in NAMED.items()
        if isinstance(node, kind)
    ]
    ours = {
        getattr(node, field)
        for node, field in named
        if isinstance(node, ast.FunctionDef)
        or isinstance(getattr(node, "ctx", None), ast.Store)
    }
    for node, field in named:
        if getattr(node, field) in ours:
            setattr(node, field, f"new_{getattr(node, field)}")
    for cell, tree in zip(cells, trees, strict=True):
        cell.source = ast.unparse(tree)


def test_a_model_is_found_though_every_variable_is_renamed(tmp_path):
    old = roles.Notebook("pygoscelis-further")
    copy = nbformat.read(roles.NOTEBOOKS / "pygoscelis-further.ipynb", 4)
    rename(copy)
    nbformat.write(copy, tmp_path / "copy.ipynb")
    new = roles.Notebook("copy", folder=tmp_path)
    models = [book.take("model", pm.Model) for book in (old, new)]
    assert models[0].str_repr() == models[1].str_repr()
    assert models[0].coords == models[1].coords
    assert not set(old.made[-1]) & set(new.made[-1])


def toy_notebook(folder, *cells):
    cells = [
        nbformat.v4.new_code_cell(source, metadata={"tags": tags.split()})
        for tags, source in cells
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "toy.ipynb")
    return roles.Notebook("toy", folder=folder)


def test_only_what_is_tagged_runs_and_a_value_can_be_replaced(tmp_path):
    book = toy_notebook(
        tmp_path,
        ("model role-setup", "n, twin = 1, True"),
        ("", "1 / 0"),
        ("role-fit", "def f(): return 10 * n\n1 / 0"),
        ("model", "1 / 0"),
    )
    assert book.take("fit", isfunction)() == 10
    book.replace("setup", 2)
    assert book.take("fit", isfunction)() == 20


@pytest.mark.parametrize(
    ("role", "words"),
    [
        ("gone", "one code cell tagged role-gone, and has 0"),
        ("twice", "one code cell tagged role-twice, and has 2"),
        ("pair", r"must make 1 of .* makes 2: \['a', 'b'\]"),
    ],
)
def test_a_missing_or_doubled_role_is_named(tmp_path, role, words):
    book = toy_notebook(
        tmp_path,
        ("model role-twice role-pair", "a, b = 1, 2"),
        ("role-twice", ""),
    )
    with pytest.raises(LookupError, match=words):
        book.take(role, int)


@pytest.mark.parametrize(
    ("name", "role", "count"),
    [
        ("macaroni", "model", 1),
        ("macaroni-further", "trial", 1),
        ("macaroni", "priors", 0),
        ("shearwater-further", "model", 1),
        ("skua-petrel", "setup", 0),
        ("skua-petrel", "effects", 1),
        ("skua-petrel", "histories", 3),
        ("skua-petrel", "integrated", 2),
        ("skua-petrel", "model", 0),
    ],
)
def test_roles_too_slow_to_run_here_keep_their_functions(name, role, count):
    book = roles.Notebook(name)
    cell = book.notebook["cells"][book.position(role)]
    body = ast.parse("".join(cell["source"])).body
    assert sum(isinstance(s, ast.FunctionDef) for s in body) == count


def toy_study(code, tmp_path, monkeypatch):
    path = tmp_path / "toy_study.py"
    path.write_text(code)
    toy = type(sys)("toy_study")
    toy.__file__ = str(path)
    exec(code, vars(toy))
    monkeypatch.setitem(sys.modules, "calibration.toy_study", toy)
    monkeypatch.setattr(calibrate, "STORED", tmp_path)
    monkeypatch.setattr(calibrate, "UNFINISHED", tmp_path / "unfinished")
    return toy


TOY = """
KEYS = ["set"]
TASKS = {1: 1, 2: 2, 3: 3}
calls, stop = [], True

def trial(number, seed):
    calls.append(number)
    if number == 3:
        raise KeyboardInterrupt if stop else ValueError("no #3")
    return {"third": number / 3}
"""


@pytest.mark.parametrize(
    ("change", "repeated"),
    [(None, [3]), ("code", [1, 2, 3]), ("afresh", [1, 2, 3])],
)
def test_driver_resumes_only_what_is_unchanged(
    tmp_path, monkeypatch, change, repeated
):
    toy = toy_study(TOY, tmp_path, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        calibrate.run("toy-study", workers=1)
    assert not list(tmp_path.glob("*.csv"))

    toy.calls, toy.stop = [], False
    if change == "code":
        Path(toy.__file__).write_text(TOY + "# changed\n")
    with pytest.warns(RuntimeWarning, match="1 of 3 tasks failed"):
        calibrate.run("toy-study", workers=1, afresh=change == "afresh")
    assert toy.calls == repeated
    table = stored("toy-study").set_index("set")
    assert table.loc[[1, 2], "third"].tolist() == [0.33333, 0.66667]
    assert table.loc[3, "error"].endswith("no 3")
    assert not list(calibrate.UNFINISHED.iterdir())


SLOW = """
KEYS = ["set"]
TASKS = {1: 0, 2: 1, 3: 9}  # the effort that each needs
EFFORT, calls = [{}, {}, {}], []

def trial(needed, seed, effort=0):
    calls.append((needed, effort))
    done = int(effort >= needed)
    return {"seed": seed % 1000, "converged": done, "effort": effort}
"""


def test_only_unconverged_fits_are_lengthened_and_none_is_reseeded(
    tmp_path, monkeypatch
):
    toy = toy_study(SLOW, tmp_path, monkeypatch)
    calibrate.run("toy-study", workers=1)
    first, toy.calls = stored("toy-study"), []
    for _ in range(3):
        calibrate.lengthen("toy-study", workers=1)
    assert toy.calls == [(1, 1), (9, 1), (9, 2)]
    table = stored("toy-study")
    assert table[["set", "seed"]].equals(first[["set", "seed"]])
    assert table["effort"].tolist() == [0, 1, 2]
    assert table["converged"].tolist() == [1, 1, 0]
