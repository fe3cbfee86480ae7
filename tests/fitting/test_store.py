"""A store gives back only what the same call would give, or says its doubt."""

import ast
import cmath
import collections
import dataclasses
import functools
import importlib.util
import json
import linecache
import math
import os
import subprocess
import sys
import uuid
import warnings
from pathlib import Path
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seabirds import DataError, gompertz, recapture, ricker
from seabirds.fitting import _store, parallel
from seabirds.fitting._fingerprint import Fingerprint

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
IMPORTS = """
import collections, contextlib, dataclasses, enum, functools, re, types
import numpy as np, pandas as pd
from scipy import stats
"""


def notebook(cells, answer, source=True):
    """Run some cells in a new kernel, and define `fit`, which uses them."""
    _store._LEFT_BY_TASKS.clear()
    names, file = {"__name__": "__main__"}, f"cell-{uuid.uuid4()}"
    fit = f"def fit(n, seed): return {{'x': float({answer})}}"
    text = "\n".join([IMPORTS, dedent(cells), fit])
    if source:
        linecache.cache[file] = len(text), None, text.splitlines(True), file
    for statement in ast.parse(text).body:  # as IPython does
        exec(compile(ast.Module([statement], []), file, "exec"), names)
    return names


@pytest.fixture
def run(tmp_path):
    def run(function, tasks=3, seed=1):
        if isinstance(tasks, int):
            tasks = {n: n for n in range(tasks)}
        store = tmp_path / "s"
        return parallel.run(function, tasks, seed=seed, workers=1, store=store)

    return run


CLASS = """
class Prior:
    sd = {}
    def __init__(self): self.mean = {}
    def get(self): return self.sd + self.mean + self.more + {}
    @property
    def more(self): return {}
    def edit(self, mean): self.mean = mean
prior = Prior()
"""
RECORD = "@dataclasses.dataclass({})\nclass P:\n    sd: float = 0\np = P(@@)"
# The cells, with @@ for a number; what is asked of them; the name to blame.
EDITS = [
    ("PRIORS = {'sd': @@}", "PRIORS['sd']", "PRIORS"),
    ("deep = {'a': {1: [@@]}}", "deep['a'][1][0]", "deep"),
    ("first = {@@: 0, 1: 0, 2: 0}", "next(iter(first))", "first"),
    ("lags = [@@]", "sum(k * n for k in lags)", "lags"),
    ("lags = {'a', 'b', 'c', @@}", "len(lags)", "lags"),
    ("sd = @@", "(lambda: sd)()", "sd"),
    ("t = pd.DataFrame({'a': [@@]})", "t.sub(1).iloc[0, 0]", "t"),
    ("z = np.array([@@])", "np.append(z, 1)[0]", "z"),
    ("word = re.compile('@@')", "len(word.pattern)", "word"),
    ("law = stats.norm(@@)", "law.mean()", "law"),
    ("rng = np.random.default_rng(@@)", "rng.bit_generator != 0", "rng"),
    ("p = types.SimpleNamespace(sd=@@)", "p.sd", "p"),
    ("p = collections.namedtuple('P', 'sd')(@@)", "p.sd", "p"),
    ("p = collections.defaultdict(lambda: @@)", "len(p)", "<lambda>"),
    ("class P(enum.Enum): A = @@", "P.A.value", "P._value2member_map_"),
    (RECORD.format(""), "p.sd", "p"),
    (RECORD.format("frozen=True, slots=True"), "p.sd", "p"),
    (CLASS.format("@@", 0, 0, 0), "prior.get()", "Prior.sd"),
    (CLASS.format(0, 0, 0, 0) + "prior.edit(@@)", "prior.get()", "prior"),
    (CLASS.format(0, 0, "@@", 0), "Prior().get()", "Prior.get"),
    (CLASS.format(0, 0, 0, "@@"), "prior.get()", "Prior.more"),
    ("class A: sd = @@\nclass B(A): pass", "B.sd", "A.sd"),
    ("sd = @@\ndef helper(): return sd", "helper()", "sd"),
    ("def helper(sd=@@): return sd", "helper()", "helper.sd"),
    ("def helper(*, sd=@@): return sd", "helper()", "helper.sd"),
    ("def f(n): return n and f(n - 1) + @@", "f(n)", "the code of f"),
    ("def make(sd): return lambda: sd\nf = make(@@)", "f()", "<lambda>.sd"),
    ("f, g = (lambda: 0), (lambda: @@)", "f() - g()", "<lambda>'"),
    ("def f(): return f.sd\nf.sd = @@", "f()", "f.sd"),
    ("sd = @@\nf = functools.cache(lambda: sd)", "f()", "sd"),
    ("sd = @@\nf = np.vectorize(lambda n: sd)", "f(n)", "sd"),
    ("sd = @@\nsteps = [lambda: sd]", "steps[0]()", "sd"),
    ("f = functools.partial(max, @@)", "f(0)", "f"),
    (
        "sd = @@\n@contextlib.contextmanager\ndef f(): yield sd",
        "f().__enter__()",
        "sd",
    ),
    (
        "s = {'sd': @@}\ndef f():\n row = {}\n row['sd'] = s['sd']\n return 1",
        "f()",
        "s",
    ),
]


@pytest.mark.parametrize("source", [True, False])
@pytest.mark.parametrize(("cells", "answer", "name"), EDITS)
def test_an_edit_is_refused_and_named(run, cells, answer, name, source):
    def fit(number):
        return notebook(cells.replace("@@", number), answer, source)["fit"]

    assert (run(fit("1"), 2)["error"] == "").all()
    run(fit("1"))
    with pytest.raises(DataError, match="line 2.*another function") as error:
        run(fit("2"))
    named = str(error.value).partition("since")[2].partition(" changed")[0]
    assert any(label.endswith(name) for label in named.split(","))


def test_an_edit_in_the_same_kernel_is_refused(run):
    names = notebook("PRIORS = {'sd': 1}", "PRIORS['sd']")
    run(names["fit"])
    names["PRIORS"]["sd"] = 2
    with pytest.raises(DataError, match="since PRIORS changed"):
        run(names["fit"])


def test_an_attribute_is_not_taken_for_a_global(run):
    run(notebook("real = 1", "n.real")["fit"])
    assert run(notebook("real = 2", "n.real")["fit"])["x"].sum() == 3


def test_what_an_argument_uses_is_followed(run):
    def call(sd):
        names = notebook(f"sd = {sd}\ndef f(): return sd", "0")
        return run(lambda f, _: {"x": f()}, {"a": names["f"]})

    assert call(1).equals(call(1))
    with pytest.raises(DataError, match="since sd changed"):
        call(2)


def test_comments_and_things_not_used_may_change(run):
    run(notebook("other = 1\ndef f(n): return n or 2", "f(n)")["fit"])
    edited = """
    other = 2
    def f(n):
        'Now with a docstring.'
        return (
            n  # and a comment
        ) or 2
    """
    assert run(notebook(edited, "f(n)")["fit"])["x"].tolist() == [2, 1, 2]


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """Write the user's module `mine`, which is then to be imported afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(text):
        (tmp_path / "mine.py").write_text(text)
        sys.modules.pop("mine", None)
        importlib.invalidate_caches()

    yield write
    sys.modules.pop("mine", None)


MINE = "SD = {}\nOTHER = {}\ndef add(n): return n + SD"


@pytest.mark.parametrize(
    ("cells", "answer", "other"),
    [
        ("import mine", "mine.add(n)", 1),
        ("from mine import add", "add(n)", 1),
        ("import mine", "getattr(mine, 'SD')", 0),  # so all of it counts
    ],
)
def test_the_users_modules_are_followed(run, mine, cells, answer, other):
    def call(*numbers):
        mine(MINE.format(*numbers))
        return run(notebook(cells, answer)["fit"])

    assert call(1, 0).equals(call(1, other))
    with pytest.raises(DataError, match="SD changed"):
        call(2, 0)


def test_the_code_that_ran_counts_and_not_a_file_edited_since(run, mine):
    old, new = (f"def fit(n, seed): return {{'x': n {o} 1}}" for o in "+-")
    mine(old)
    fit = importlib.import_module("mine").fit
    mine(new)
    first = run(fit)
    with pytest.raises(DataError, match="since the code of fit changed"):
        run(importlib.import_module("mine").fit)
    mine(f"# moved down\n{old}")
    assert run(importlib.import_module("mine").fit).equals(first)


MEMO = " if n not in memo: memo[n] = n\n return memo[n]"
# Each defines f(n). True if its source shows what it writes to.
CACHES = [
    ("log = []\ndef f(n):\n log.append(n)\n return n", True),
    ("count = 0\ndef f(n):\n global count\n count += 1\n return n", True),
    ("c = {'n': 0}\ndef f(n):\n c['n'] += 1\n return n", True),
    ("def f(n):\n f.calls += 1\n return n\nf.calls = 0", True),
    (f"memo = {{}}\ndef f(n):\n{MEMO}", True),
    (f"def f(n, memo={{}}):\n{MEMO}", True),
    ("memo = {}\ndef f(n): return memo.setdefault(str(n), n)", True),
    ("memo = {}\nf = lambda n: memo.setdefault(n, n)", False),
    (
        "rng = np.random.default_rng(1)\nf = lambda n: n + 0 * rng.random()",
        False,
    ),
    (
        """
        class C:
            def __init__(self): self.memo = {}
            def __call__(self, n): return self.memo.setdefault(n, n)
        f = C()
        """,
        False,
    ),
    (
        """
        def put(where, n): return where.setdefault(n, n)
        memo = {}
        def f(n): return put(memo, n)
        """,
        False,
    ),
]


@pytest.mark.parametrize(("cells", "shown"), CACHES)
def test_what_the_tasks_change_is_doubted_and_not_refused(run, cells, shown):
    doubt = functools.partial(pytest.warns, match="tasks may write to it")
    run(notebook(cells, "f(n)")["fit"], 1)
    fit = notebook(cells, "f(n)")["fit"]
    run(fit, 2)
    with doubt(UserWarning):
        run(fit, 3)
    fit = notebook(cells, "f(n)")["fit"]
    if shown:
        fit(7, 1)
    with doubt(UserWarning):
        assert run(fit, 4)["x"].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "cells",
    [
        "f = functools.cache(lambda n: n)",
        "draw = np.random.random\ndef f(n): return n + 0 * draw()",
        "def f(n):\n import math\n return math.floor(n)",
        """
        class C:
            @functools.cached_property
            def one(self): return 1
            def get(self, n): return n * self.one
        f = C().get
        """,
    ],
)
def test_pythons_own_caches_raise_no_doubt(run, cells):
    fit = notebook(cells, "f(n)")["fit"]
    run(fit, 2)
    fit(7, 1)
    assert run(fit)["x"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("cells", "answer", "words"),
    [
        ("stream = (_ for _ in '')", "bool(stream)", "a generator in stream"),
        ("sd = 1", "globals()['sd']", "what fit imports or looks up"),
        ("def f():\n import mine\n return mine.SD", "f()", "what f imports"),
        ("import os", "os.getenv('SD', 1)", "what fit imports or looks up"),
        ("import tqdm\nt = tqdm.tqdm(disable=True)", "t.n", "a tqdm in t"),
    ],
)
def test_what_cannot_be_checked_is_said(run, mine, cells, answer, words):
    mine(MINE.format(1, 1))
    run(notebook(cells, answer)["fit"])
    with pytest.warns(UserWarning, match=f"3 stored results.*{words}") as said:
        run(notebook(cells, answer)["fit"])
    assert said[0].filename == __file__


def test_a_doubt_is_said_every_time_and_excuses_no_edit(run):
    names = notebook("s = {'sd': 1, 'stream': (_ for _ in '')}", "s['sd']")
    with warnings.catch_warnings(record=True, action="default") as said:
        for _ in range(3):
            run(names["fit"])
    assert len(said) == 2
    names["s"]["sd"] = 2
    with pytest.raises(DataError, match="since s changed"):
        run(names["fit"])


@pytest.mark.parametrize("how", ["path", "string", "in the code"])
def test_a_file_that_has_changed_is_named(run, tmp_path, how):
    path = tmp_path / "counts.csv"
    task = {"path": path, "string": str(path)}.get(how)
    answer = f"np.loadtxt({'n' if task else repr(str(path))})"

    def call(count):
        path.write_text(count)
        return run(notebook("", answer)["fit"], {"a": task})

    assert call("1").equals(call("1"))
    with pytest.warns(UserWarning, match="the file .*counts.csv"):
        call("2")


def test_other_versions_excuse_only_what_rests_on_them(run, monkeypatch):
    def call(sd=1, mean=1, answer="sd + p.mean"):
        cells = f"sd, p = {sd}, types.SimpleNamespace(mean={mean})"
        run(notebook(cells, answer)["fit"])

    call()
    monkeypatch.setitem(_store._versions(), "Python", "3.99")
    with pytest.warns(UserWarning, match=r"version of Python \(it was 3"):
        call()
    with pytest.warns(UserWarning, match=r"p \(it differs, but so do the"):
        call(mean=2)
    for edit in {"sd": 2}, {"answer": "sd - p.mean"}:
        with pytest.raises(DataError, match="another function"):
            call(**edit)


@dataclasses.dataclass
class Site:
    area: float


class Names(set):
    pass


def different():
    """Make values of which no two are the same."""
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
    noted = table.copy()
    noted.attrs["unit"] = "pairs"
    loop = []
    loop.append(loop)
    long = np.zeros(5000)
    return [
        *(1, 1.0, "1", b"1", True, np.float32(1), 0.0, -0.0, None, loop),
        *([1], (1,), {1}, range(1), {"a", "b", "c"}, Names("abc"), Names("a")),
        *({"a": 1, "b": 2}, {"b": 2, "a": 1}, {"a": 2, "b": 1}),
        *(collections.OrderedDict.fromkeys(k) for k in ("ab", "ba")),
        *(table, table + 1e-12, table.set_axis([1, 2]), table[["b", "a"]]),
        *(noted, table.rename_axis(columns="site"), table.astype("Float64")),
        *(table["a"], table["a"].rename("c"), table.stack(), table.T.stack()),
        *(np.zeros((2, 3)), np.zeros((3, 2)), long.astype(int), long),
        np.where(np.arange(5000) == 2500, 1, long),
        *(np.ma.array([1, 2], mask=[0, m]) for m in (0, 1)),
        *(np.random.default_rng(1), np.random.default_rng(2)),
        *(functools.partial(max, 1), functools.partial(max, 2)),
        *(lambda a: a + 1, lambda a: a + 2, lambda *a: a, lambda **a: a),
        *(gompertz.fit_ml, ricker.fit, math.sqrt, cmath.sqrt, np.sqrt),
        *(pd.Categorical(["a"], c) for c in (["a", "b"], ["b", "a"])),
        *(
            pd.Series(["a"], dtype=pd.CategoricalDtype([*c]))
            for c in ("ab", "ba")
        ),
        *(xr.DataArray([1], {"year": [t]}) for t in (1990, 1991)),
        *(xr.Dataset({"n": ("t", [n])}) for n in (1, 2)),
        *(xr.DataTree.from_dict({"a": xr.Dataset({"n": n})}) for n in (1, 2)),
        *(pd.Series([2**60 + n, None], dtype="Int64") for n in (1, 2)),
        *(pd.date_range(t, periods=2, tz="UTC") for t in ("1990", "1991")),
        *(pd.Series([word]).unique() for word in "ab"),
        *(Site(1), Site(2), Path("a"), Path("b")),
        *(recapture.Histories([[1, n]]) for n in (0, 1)),
        *(ricker.Model(max_rate=rate) for rate in (0.5, 0.6)),
    ]


def test_an_argument_counts_by_its_whole_content():
    first, again = ([Fingerprint(v).parts for v in different()] for _ in "12")
    assert first == again
    assert len({str(parts) for parts in first}) == len(first)
    assert all(all(parts.values()) for parts in first)


def test_layout_in_memory_does_not_count():
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
    pieced = table[["a"]].assign(b=table["b"]).set_axis([0, 1])
    one = [1]
    for pair in [
        (table, pieced),
        (np.ones((2, 3)), np.ones((3, 2)).T),
        ([one, one], [[1], [1]]),
    ]:
        assert Fingerprint(pair[0]).parts == Fingerprint(pair[1]).parts


def test_the_order_of_a_dict_counts(run):
    def first(weights, seed):
        return {"first": next(iter(weights))}

    run(first, {"t": {"a": 1, "b": 2}})
    with pytest.raises(DataError, match="another argument"):
        run(first, {"t": {"b": 2, "a": 1}})


@pytest.mark.slow
def test_a_fit_counts_whole_and_may_be_looked_at(run):
    def call(fit):
        return run(lambda f, _: f.standard_errors, {"t": fit})

    # Some rates are on a boundary, so the table has profile limits.
    seen = [[1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 0], [1, 1, 1, 1]]
    birds = recapture.Histories(seen, frequency=[9, 7, 8, 6])
    fit_cjs = functools.partial(recapture.fit_cjs, birds, survival="time")
    fit = fit_cjs(c_hat=1)
    first = call(fit)
    assert "boundary" in set(fit.table["status"])
    assert call(fit).equals(first)
    assert call(fit_cjs(c_hat=1)).equals(first)
    with pytest.raises(DataError, match="another argument"):
        call(fit_cjs(c_hat=4))


AGAIN = """
import runpy, sys, warnings
from seabirds.fitting import parallel
test = runpy.run_path(sys.argv[1])
tasks = dict(enumerate(test["different"]()))
tasks |= test["calls"]("version_1")["fits"][1]
tasks["cjs"] = test["calls"]("version_2")["kinds"][1]["fit"]
edits = []
for cells, answer, _ in test["EDITS"]:
    names = test["notebook"](cells.replace("@@", "1"), answer)
    edits.append(names["fit"])
def fit(task, seed):
    print("ran")
    return {"x": seed in {"a", "b", "c"}, "edits": len(edits)}
warnings.simplefilter("error")
parallel.run(fit, tasks, seed=1, workers=1, store="s")
"""


@pytest.mark.slow
def test_a_new_process_resumes_without_a_word(tmp_path):
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", AGAIN, __file__],
            cwd=tmp_path,
            env={**os.environ, "PYTHONHASHSEED": seed},
        )
        for seed in "12"
    )
    assert first.count(b"ran") > len(EDITS)
    assert second == b""


@functools.cache
def calls(version):
    """Give the function and tasks of each store that a release wrote."""
    path = Path(__file__).with_name(version) / "calls.py"
    spec = importlib.util.spec_from_file_location("calls", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.calls()


@pytest.fixture
def released(tmp_path):
    """Copy a released store. Give its text, its function and its tasks."""

    def released(name):
        path = Path(__file__).parent / f"{name}.jsonl"
        (tmp_path / "s").write_text(path.read_text(), newline="\n")
        return path.read_text(), *calls(path.parent.name)[path.stem]

    return released


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(f"version_1/{n}" for n in ("module", "function", "objects", "fits")),
        *(f"version_2/{n}" for n in ("kinds", "groups")),
    ],
)
def test_a_released_store_resumes_whole(run, released, tmp_path, name):
    text, function, tasks = released(name)
    tasks = dict(reversed(tasks.items()))
    words = f"{len(tasks)} stored results.*the function and the arguments"
    with pytest.warns(UserWarning, match=words):
        table = run(function, tasks)
    assert (tmp_path / "s").read_text() == text
    afresh = parallel.run(function, tasks, seed=1, workers=1)
    pd.testing.assert_frame_equal(table, afresh, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["version_1/globals", "version_2/upgraded"])
def test_a_released_store_is_carried_on(
    run, released, tmp_path, monkeypatch, name
):
    before, function, _ = released(name)

    def resume():
        old = before.count('"result"')
        with pytest.warns(UserWarning, match=f"{old} stored.*the function"):
            table = run(function, {"a": 1, "b": 2, "c": 3, "d": 4})
        assert table["x"].tolist() == [10, 20, 30, 40]
        return (tmp_path / "s").read_text()

    after = resume()
    lines = after.splitlines()
    assert json.loads(lines[0])["version"] == 3
    assert after.startswith(lines[0] + before[len(lines[0]) :])
    assert after.count('"result"') == 4
    assert resume() == after

    # A crash may come after the header has changed, or in a new line.
    for cut in len(before), len(before) + 9:
        (tmp_path / "s").write_text(after[:cut], newline="\n")
        assert resume() == after

    monkeypatch.setitem(function.__globals__["PRIORS"], "sd", 2)
    with pytest.raises(DataError, match="since PRIORS changed"):
        run(function, {"a": 1})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["version_1/globals", "version_2/upgraded"])
def test_a_released_store_refuses_what_it_can_tell(run, released, name):
    _, function, _ = released(name)
    with pytest.raises(DataError, match="another seed"):
        run(function, {"a": 1}, seed=2)
    with pytest.raises(DataError, match='"a" was run with another argument'):
        run(function, {"a": 2, "b": 1})
