"""Mapping a fit over many tasks: same answers anywhere, and nothing lost.

Functions made inside a test are sent to the workers whole, as a notebook's
are. Starting a process is slow, so few tests do.
"""

import functools
import importlib
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from seabirds import DataError
from seabirds.fitting import parallel

TASKS = {("site", n): n for n in range(8)}
here = functools.partial(parallel.run, seed=1, workers=1)
calls = []
# A store notices that the tasks write to this log.
pytestmark = pytest.mark.filterwarnings("ignore:.*could not be checked. calls")


@pytest.fixture(autouse=True)
def forget_calls():
    calls.clear()


def draw(argument, seed):
    calls.append(argument)
    return {"seed": seed, "x": np.random.default_rng(seed).normal(argument)}


def echo(argument, seed):
    calls.append(argument)
    return argument


def same(first, second):
    assert_frame_equal(first, second, check_exact=True)


def test_a_result_depends_on_the_seed_and_its_key_alone():
    table = here(draw, TASKS)
    assert list(table.index) == list(TASKS)
    assert list(table.columns) == ["seed", "x", "error"]
    assert (table["error"] == "").all()
    assert table["seed"].is_unique
    few = {("site", np.int64(n)): n for n in (5, 2)}
    same(here(draw, few), table.iloc[[5, 2]])
    assert not set(here(draw, TASKS, seed=2)["seed"]) & set(table["seed"])
    with ThreadPoolExecutor(3) as pool:
        same(parallel.run(draw, TASKS, seed=1, executor=pool), table)
        assert pool.submit(abs, -1).result() == 1


def test_keys_that_look_alike_stay_apart():
    keys = [1, "1", (1,), ("1",), (1, "1")]
    table = here(draw, dict.fromkeys(keys, 0))
    assert list(table.index) == keys
    assert table["seed"].is_unique


def test_a_seed_may_be_a_generator_or_none(tmp_path):
    first, second = (
        here(draw, TASKS, seed=np.random.default_rng(5), store=tmp_path / "s")
        for _ in range(2)
    )
    same(first, second)
    assert len(calls) == len(TASKS)
    same(here(draw, TASKS, seed=np.int32(1)), here(draw, TASKS))
    assert not here(draw, TASKS, seed=None).equals(
        here(draw, TASKS, seed=None)
    )


def test_pandas_may_supply_the_tasks():
    def total(counts, seed):
        return {"total": np.sum(counts), "seed": seed}

    long = pd.DataFrame(
        {
            "site": pd.Categorical(list("bab"), list("abc")),
            "year": pd.array([1990, 1990, 1991], "Int64"),
            "count": [1, 2, 4],
        }
    )
    wide = long.pivot_table("count", "year", "site", "sum", 0, observed=True)
    by_site = long.groupby("site", observed=True)["count"]
    expected = here(total, {np.str_("a"): 2, "b": 5}).rename_axis("site")
    for tasks in wide, by_site, by_site.sum():
        same(here(total, tasks), expected)
    both = long.groupby(["site", "year"], observed=True)[["count"]]
    table = here(lambda rows, _: rows.sum(), both)
    assert table.index.names == ["site", "year"]
    assert table.loc[("b", 1991), "count"] == 4


def test_a_masked_result_is_missing():
    table = here(lambda *_: {"x": np.ma.masked_all(2).mean()}, {"a": 1})
    assert table["x"].isna().all()


def test_no_tasks_give_an_empty_table():
    assert here(draw, {}, workers=2).shape == (0, 1)


@pytest.mark.slow
def test_processes_agree_and_import_a_module_once(tmp_path, monkeypatch):
    (tmp_path / "cached_fit.py").write_text(
        "import os, numpy as np, threadpoolctl\n"
        "seen = []\n"
        "def fit(n, seed):\n"
        "    seen.append(n)\n"
        "    pools = threadpoolctl.threadpool_info()\n"
        "    return dict(x=np.random.default_rng(seed).normal(n),\n"
        "        threads=max([1] + [p['num_threads'] for p in pools]),\n"
        "        process=os.getpid(), seen=len(seen))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    fit = importlib.import_module("cached_fit").fit
    for workers in 1, 3:
        table = here(fit, TASKS, workers=workers)
        same(table[["x"]], here(draw, TASKS)[["x"]])
        assert (table["threads"] == 1).all()
        assert table["process"].nunique() == workers
        assert table.groupby("process")["seen"].max().sum() == len(TASKS)
    assert not any(psutil.pid_exists(pid) for pid in table["process"])


def test_binder_gets_one_worker(monkeypatch):
    monkeypatch.setenv("BINDER_LAUNCH_HOST", "binder")
    table = here(lambda n, seed: {"process": os.getpid()}, TASKS, workers=None)
    assert set(table["process"]) == {os.getpid()}


def test_a_task_cannot_change_its_argument():
    shared = [1, 2]
    table = here(lambda a, _: {"last": a.pop()}, {"a": shared, "b": shared})
    assert table["last"].tolist() == [2, 2]


def test_a_failure_is_recorded_and_tried_again(tmp_path):
    mended = tmp_path / "mended"

    def fit(n, seed):
        if n == 2 and not mended.exists():
            raise np.linalg.LinAlgError("singular")
        if n == 5 and not mended.exists():
            sys.exit(3)
        return draw(n, seed)

    with pytest.warns(RuntimeWarning, match="2 of 8 tasks failed"):
        table = here(fit, TASKS, store=tmp_path / "s")
    failed = table.query("error != ''")
    assert list(failed["error"]) == ["LinAlgError: singular", "SystemExit: 3"]
    assert table["x"].isna().tolist() == [n in (2, 5) for n in range(8)]
    mended.touch()
    calls.clear()
    table = here(fit, TASKS, store=tmp_path / "s")
    assert calls == [2, 5]
    same(table, here(draw, TASKS))


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (3.0, "mapping or a Series"),
        ({"x": np.ones(2)}, "'x' is a ndarray"),
        ({"x": np.datetime64("2001", "ns")}, "'x' is a datetime64"),
        ({"error": 0.1}, "cannot be named 'error'"),
        (pd.Series([1.0]), "cannot be named 0"),
        (pd.Series([1, 2], ["a", "a"]), "cannot be named 'a'"),
    ],
)
def test_a_result_that_is_not_one_row_fails(result, words):
    with pytest.warns(RuntimeWarning, match=words):
        assert words in here(echo, {"a": result}).loc["a", "error"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"function": 1}, "callable"),
        ({"tasks": [1, 2]}, "must map each key"),
        ({"tasks": {1.5: 0}}, "key 1.5"),
        ({"tasks": {("a", None): 0}}, "task key"),
        ({"tasks": {"a": (n for n in "")}}, 'task "a" cannot be sent'),
        ({"seed": -1}, "seed is -1"),
        ({"seed": None, "store": "s"}, "could not be resumed"),
        ({"tasks": pd.Series([1, 2], ["a", "a"])}, "'a' more than once"),
        ({"tasks": pd.Series([1, 2]).groupby([None, "a"])}, "1 rows of"),
        ({"workers": 0}, "workers must"),
        ({"executor": "dask"}, "not both"),
        ({"executor": "dask", "workers": None}, "get_executor"),
        ({"store": "."}, "cannot be used as a store"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(DataError, match=words):
        here(**{"function": draw, "tasks": TASKS, **change})


@pytest.mark.parametrize("mode", ["live", "test", "publish"])
@pytest.mark.parametrize("progress", [True, False])
def test_only_a_reader_sees_progress(mode, progress, monkeypatch, capsys):
    monkeypatch.setenv("SEABIRDS_MODE", mode)
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    here(draw, TASKS, progress=progress)
    out, err = capsys.readouterr()
    assert err == ""
    assert "8/8" in out if progress and mode == "live" else out == ""


@pytest.mark.slow
@given(st.floats() | st.integers() | st.booleans() | st.text() | st.none())
def test_a_store_returns_values_exactly(tmp_path_factory, value):
    store = tmp_path_factory.mktemp("store") / "new" / "s.jsonl"
    tasks = {"é\n": {"value": value, "nan": np.float32("nan"), "-": -np.inf}}
    first = here(echo, tasks, store=store)
    calls.clear()
    second = here(echo, tasks, store=store)
    assert calls == []
    assert repr(second.to_dict()) == repr(first.to_dict())
    for line in store.read_text("ascii").splitlines():
        json.loads(line, parse_constant=pytest.fail)


def test_a_store_cut_anywhere_resumes(tmp_path):
    store, tasks = tmp_path / "s", {"a": 1, "b": 2}
    expected = here(draw, tasks, store=store)
    whole = store.read_bytes()
    ends = [i for i, byte in enumerate(whole) if byte == ord("\n")]
    for cut in [*range(0, len(whole), 23), *ends, *(e + 1 for e in ends)]:
        store.write_bytes(whole[:cut])
        calls.clear()
        same(here(draw, tasks, store=store), expected)
        assert len(calls) == sum(end >= cut for end in ends[1:])
        assert store.read_bytes() == whole


def test_a_store_serves_more_tasks_or_fewer(tmp_path):
    here(draw, {"a": 1, "b": 2}, store=tmp_path / "s")
    table = here(draw, {"c": 3, "a": 1}, store=tmp_path / "s")
    assert calls == [1, 2, 3]
    same(table, here(draw, {"c": 3, "a": 1}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, "line 2.*another seed"),
        ({"function": echo}, "line 2.*another function"),
        ({"tasks": {"b": 2.5}}, 'line 3: task "b".*another argument'),
    ],
)
def test_a_store_refuses_to_mix_results(tmp_path, change, words):
    store = tmp_path / "s"
    call = {"function": draw, "tasks": {"a": 1, "b": 2}, "store": store}
    here(**call)
    before = store.read_bytes()
    with pytest.raises(DataError, match=words):
        here(**call | change)
    assert store.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,count\n1990,4", "not a store"),
        ("one line", "not a store"),
        ('{"format": "seabirds.parallel", "version": 4}\n', "version 4"),
        ('{"format": "seabirds.parallel", "version": 1}\n[]\n', "2: the line"),
    ],
)
def test_a_strange_file_is_refused_and_left_alone(tmp_path, text, words):
    (tmp_path / "s").write_text(text)
    with pytest.raises(DataError, match=words):
        here(draw, TASKS, store=tmp_path / "s")
    assert (tmp_path / "s").read_text() == text


def frozen(argument, seed):
    return {"seed": seed, "mean": argument["counts"].mean(), "sd": np.nan}


def test_version_1_is_read_for_ever(tmp_path):
    """Never edit this text, nor `frozen`: users hold files like it."""
    text = (
        '{"format": "seabirds.parallel", "version": 1}\n'
        '{"key": ["ARDL", 1], "seed": 1, "function": "64f1a82cf772fde1", '
        '"argument": "eb14f7c65ce4c01e", "result": {"seed": 1530051137, '
        '"mean": 4.5, "sd": {"float": "nan"}}}\n'
    )
    (tmp_path / "old").write_text(text)
    counts = pd.Series([4.0, np.nan, 5.0], [1990, 1991, 1992], name="pairs")
    tasks = {("ARDL", 1): {"counts": counts, "lags": (1, 2), "log": True}}
    with pytest.warns(UserWarning, match="matched by key and seed"):
        old = here(frozen, tasks, store=tmp_path / "old")
    assert (tmp_path / "old").read_text() == text
    same(old, here(frozen, tasks))


@pytest.mark.slow
def test_a_dead_worker_loses_only_its_own_task():
    def fit(n, seed):
        if n == 3:
            os._exit(1)
        return {"x": np.random.default_rng(seed).normal(n)}

    with pytest.warns(RuntimeWarning, match="1 of 8 tasks failed"):
        table = here(fit, TASKS, workers=2)
    assert "worker process died" in table.loc[("site", 3), "error"]
    others = here(draw, TASKS)[["x", "error"]].drop(("site", 3))
    same(table.drop(("site", 3)), others)


def test_an_executor_that_breaks_keeps_what_it_finished():
    class Fragile(ThreadPoolExecutor):
        left = 3

        def submit(self, *call):
            self.left -= 1
            if self.left < 0:
                raise BrokenExecutor
            return super().submit(*call)

    with Fragile() as pool, pytest.warns(RuntimeWarning, match="5 of 8"):
        table = parallel.run(draw, TASKS, seed=1, executor=pool)
    same(table[["x"]][:3], here(draw, TASKS)[["x"]][:3])


SCRIPT = """
import os, pathlib, signal, sys, time
import numpy as np
from seabirds.fitting import parallel

def fit(n, seed):
    if n >= 3 and os.path.exists("stall"):
        pathlib.Path(f"{os.getpid()}.stalled").touch()
        time.sleep(600)
    with open("calls", "a") as calls:
        calls.write(str(n))
    return {"x": np.random.default_rng(seed).normal(n)}

signal.signal(signal.SIGINT, signal.default_int_handler)
tasks = {("site", n): n for n in range(8)}
table = parallel.run(fit, tasks, seed=1, workers=int(sys.argv[1]), store="s")
print(table["x"].tolist())
"""


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.slow
def test_ctrl_c_stops_the_workers_and_a_second_run_resumes(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "stall").touch()
    command = [sys.executable, "script.py"]
    options = {"cwd": tmp_path, "text": True, "stderr": subprocess.PIPE}
    first = subprocess.Popen([*command, "2"], process_group=0, **options)
    try:
        give_up = time.monotonic() + 120
        while len(stalled := list(tmp_path.glob("*.stalled"))) < 2:
            assert first.poll() is None
            assert time.monotonic() < give_up
            time.sleep(0.05)
        os.killpg(first.pid, signal.SIGINT)
        _, complaint = first.communicate(timeout=60)
    finally:
        if first.poll() is None:
            os.killpg(first.pid, signal.SIGKILL)
    assert complaint.count("KeyboardInterrupt") == 1
    assert not any(psutil.pid_exists(int(path.stem)) for path in stalled)

    (tmp_path / "stall").unlink()
    printed = subprocess.check_output([*command, "1"], **options)
    assert json.loads(printed) == here(draw, TASKS)["x"].tolist()
    assert sorted((tmp_path / "calls").read_text()) == list("01234567")


@pytest.mark.slow
def test_a_dask_cluster_agrees_though_it_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    lost = tmp_path / "lost"

    def fit(n, seed):
        if n == 3 and not lost.exists():
            lost.write_text(str(os.getpid()))
            os._exit(1)
        return {"x": np.random.default_rng(seed).normal(n)}

    # Given no host, or in-process workers, Dask finds its own address by
    # opening a socket towards a public one.
    cluster = distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp://",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    )
    with cluster, distributed.Client(cluster) as client:
        pids = list(client.run(os.getpid).values())
        addresses = {
            end.ip
            for pid in [os.getpid(), *pids]
            for link in psutil.Process(pid).net_connections()
            for end in (link.laddr, link.raddr)
            if end
        }
        table = parallel.run(
            fit, TASKS, seed=1, executor=client.get_executor()
        )
    assert addresses == {"127.0.0.1"}
    assert int(lost.read_text()) in pids
    same(table, here(draw, TASKS)[["x", "error"]])
