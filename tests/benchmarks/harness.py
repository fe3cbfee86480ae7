"""What the benchmarks share: a stopwatch, a memory gauge and a record.

A benchmark is a file `bench_<study>.py` beside this one. It measures, then
calls `record`, which stores the rows that the performance appendix shows.
"""

import contextlib
import os
import platform
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil

ROOT = Path(__file__).resolve().parents[2]
STORED = ROOT / "data" / "benchmarks"
sys.path.insert(0, str(ROOT / "scripts"))  # for notebook_roles


def environment(cache=None):
    """Give the variables of a new process that keeps its caches in `cache`."""
    folders = "src", "scripts", "tests/benchmarks"
    paths = os.pathsep.join(str(ROOT / folder) for folder in folders)
    env = {**os.environ, "PYTHONPATH": paths}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    if cache:
        env["NUMBA_CACHE_DIR"] = str(cache)
        env["PYTENSOR_FLAGS"] = f"base_compiledir={cache}"
    return env


def measure(code, cold=True, core=None, gigabytes=None):
    """Run Python code in a new process; give seconds and peak memory in GB.

    Memory is the resident size summed over the process and its children,
    read five times a second. `cold` starts from empty compilation caches. The
    process may be held to one `core`, and killed past `gigabytes`.
    """
    if core is not None:
        code = f"import os; os.sched_setaffinity(0, [{core}])\n{code}"
    with tempfile.TemporaryDirectory() as empty:
        env = environment(empty if cold else None) | {"SEABIRDS_MODE": "live"}
        start, peak, family = time.perf_counter(), 0, []
        process = psutil.Popen([sys.executable, "-c", code], env=env, cwd=ROOT)
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(p.memory_info().rss for p in family))
            if gigabytes and peak > gigabytes * 1e9:
                for member in family:
                    member.kill()
                sys.exit(f"Killed for using over {gigabytes} GB:\n{code}")
            time.sleep(0.2)
        if process.returncode:
            sys.exit("The measured code failed.")
        return time.perf_counter() - start, peak / 1e9


def measure_notebook(name, **options):
    return measure(
        "import pathlib\n"
        "from run_notebooks import execute\n"
        f"execute(pathlib.Path('notebooks/{name}.ipynb'))",
        **options,
    )


def hardware():
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                processor = line.split(":", 1)[1].strip()
    return (
        f"{os.cpu_count()} cores of {processor}, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


def text(value):
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def record(study, rows):
    """Store and print rows of (measure, value, unit, target or "")."""
    table = pd.DataFrame(rows, columns=["measure", "value", "unit", "target"])
    table["value"] = table["value"].map(text)
    record_table(study, table.set_index("measure"))


def record_table(study, table, keep=(), trial=False):
    """Store and print a table, with the stored columns named in `keep`."""
    path, heading = STORED / f"{study}.csv", f"# {hardware()}\n"
    if keep and path.is_file() and path.read_text("utf-8").startswith(heading):
        stored = pd.read_csv(path, skiprows=1, index_col=0, dtype=str)
        kept = stored.filter(keep)
        if not kept.empty:
            same = kept.index.equals(table.index)
            table = table if same else table.reindex(kept.index)
            table = pd.concat([table, kept], axis=1)
    written = table.to_csv(index_label="measure", lineterminator="\n")
    if not trial:
        path.write_text(heading + written, encoding="utf-8", newline="")
    print(heading + written)
