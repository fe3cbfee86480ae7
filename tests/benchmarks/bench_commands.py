"""The three main commands, in fresh clones of 0.1.0 and of the last commit.

Name some of them to measure only those, and keep the others' stored figures.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import pandas as pd

# Whether each has the real data, and its target as a share of 0.1.0's time.
COMMANDS = {"book": (False, 1), "test": (False, 1), "run": (True, 2 / 3)}
# The machine's speed can change within a minute, so short runs take turns.
TURNS = {"book": 5}


def minutes(command, commit, folder, turn):
    """Clone, install and run, with every compiler's cache empty."""
    clone = folder / f"{command}-{commit}-{turn}"
    subprocess.run(["git", "clone", "-q", harness.ROOT, clone], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=clone, check=True)
    env = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTHON", "MAKE", "SEABIRDS_MODE"))
    }
    env["PYTENSOR_FLAGS"] = f"base_compiledir={clone}-compiled"
    if not COMMANDS[command][0]:
        env.pop("SEABIRDS_DATA", None)
        env["SEABIRDS_CACHE"] = str(folder / "no-data")
    start = time.perf_counter()
    subprocess.run(["make", command], cwd=clone, env=env, check=True)
    return (time.perf_counter() - start) / 60


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", help=", ".join(COMMANDS))
parser.add_argument("--keep", type=Path, help="a folder to leave clones in")
options = parser.parse_args()
if not set(options.names) <= set(COMMANDS):
    parser.error(f"choose from {', '.join(COMMANDS)}")

for command in options.names or COMMANDS:
    with tempfile.TemporaryDirectory() as name:
        folder = (options.keep or Path(name)).resolve()
        pairs = [
            [
                minutes(command, commit, folder, turn)
                for commit in (harness.RELEASE, "HEAD")
            ]
            for turn in range(TURNS.get(command, 1))
        ]
    print("Minutes, then and now:", np.round(pairs, 2).tolist())
    old, new = np.median(pairs, axis=0)
    with_data, target = COMMANDS[command]
    label = f"**`make {command}`**, {'with' if with_data else 'no'} real data"
    stored = harness.ROOT / "data" / "benchmarks" / "commands.csv"
    rows = pd.read_csv(stored, comment="#").fillna("").values.tolist()
    blocks = {rows[i][0]: rows[i : i + 3] for i in range(0, len(rows), 3)}
    blocks[label] = [
        (label, new, "min", ""),
        ("… in 0.1.0", old, "min", ""),
        ("… as a share of that", new / old, "", f"at most {target:.2g}"),
    ]
    harness.record("commands", [r for rows in blocks.values() for r in rows])
