"""The main commands, each in a fresh clone of the last commit.

Name some of them to measure only those, and keep the others' stored figures.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import harness
import pandas as pd

WITH_DATA = {"book": False, "check": False, "test": False, "run": True}


def minutes(command, folder):
    """Clone, install and run, with every compiler's cache empty."""
    clone = folder / "clone"
    subprocess.run(["git", "clone", "-q", harness.ROOT, clone], check=True)
    env = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "MAKE", "SEABIRDS_MODE"))
    }
    env["PYTENSOR_FLAGS"] = f"base_compiledir={folder / 'compiled'}"
    if not WITH_DATA[command]:
        env.pop("SEABIRDS_DATA", None)
        env["SEABIRDS_CACHE"] = str(folder / "no-data")
    start = time.perf_counter()
    subprocess.run(["make", command], cwd=clone, env=env, check=True)
    return (time.perf_counter() - start) / 60


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", help=", ".join(WITH_DATA))
names = parser.parse_args().names
if not set(names) <= set(WITH_DATA):
    parser.error(f"choose from {', '.join(WITH_DATA)}")

stored = pd.read_csv(harness.STORED / "commands.csv", skiprows=1)
times = dict(zip(stored["measure"], stored["value"], strict=True))
for command in names or WITH_DATA:
    data = "with" if WITH_DATA[command] else "no"
    with tempfile.TemporaryDirectory() as name:
        took = minutes(command, Path(name).resolve())
    times[f"`make {command}`, {data} real data"] = took
    harness.record("commands", [(*row, "min", "") for row in times.items()])
