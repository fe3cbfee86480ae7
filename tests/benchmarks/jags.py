"""Drive JAGS from its own terminal, with its default modules."""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

GROWTH = 1.2  # each look at the chains finds them this much longer
LOOKS = 30


def run(model, data, inits, monitor, burn, iterations, seed, trial=False):
    """Run a process for each chain, side by side, for as long as is wanted.

    `data` and each of `inits` map names to arrays, NaN where missing. After
    `iterations`, and then after each lengthening, this yields the draws as
    {node: array (chain, draw)}, and the seconds for which JAGS has worked.
    """
    if shutil.which("jags") is None:
        sys.exit("This benchmark needs JAGS: install the package `jags`.")
    if trial:
        burn, iterations = 100, 100
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        homes = [folder / str(chain) for chain in range(len(inits))]
        for chain, home in enumerate(homes):
            home.mkdir()
            (home / "model.bug").write_text(model)
            (home / "data.R").write_text(_dump(data))
            (home / "inits.R").write_text(
                _dump(inits[chain] | {".RNG.seed": 100 * seed + chain})
                + '".RNG.name" <- "base::Mersenne-Twister"\n'
            )
        commands = [
            "model in model.bug",
            "data in data.R",
            "compile, nchains(1)",
            "parameters in inits.R",
            "initialize",
            f"update {burn}",
            *(f"monitor {node}" for node in monitor),
        ]
        start = time.perf_counter()
        chains = {home: _start(home, stack) for home in homes}
        seconds, done = 0.0, 0
        for _ in range(1 if trial else LOOKS):
            _tell(chains, [*commands, f"update {iterations - done}"])
            seconds += time.perf_counter() - start
            _tell(chains, ["coda *"])  # our looks are not counted
            yield _draws(homes, monitor), seconds
            commands, done, iterations = (
                [],
                iterations,
                int(GROWTH * iterations),
            )
            start = time.perf_counter()


def _start(home, stack):
    log = stack.enter_context((home / "log").open("w"))
    process = subprocess.Popen(
        ["jags"], cwd=home, stdin=subprocess.PIPE, stdout=log, stderr=log
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def _tell(chains, commands):
    """Send commands, and wait for the file that the last of them writes."""
    script = "\n".join([*commands, "samplers to done", ""]).encode()
    script += b" " * 20_000  # JAGS reads a pipe only by whole blocks
    for process in chains.values():
        process.stdin.write(script)
        process.stdin.flush()
    for home, process in chains.items():
        while not (home / "done").exists():
            log = (home / "log").read_text()
            if process.poll() is not None or "error" in log.lower():
                sys.exit(f"JAGS failed:\n{log}")
            time.sleep(0.02)
        (home / "done").unlink()


def _draws(homes, monitor):
    """Read the CODA files, in the order of `monitor` and of NumPy's arrays."""
    draws = {}
    for home in homes:
        table = pd.read_csv(home / "CODAchain1.txt", sep=r"\s+", header=None)
        for line in (home / "CODAindex.txt").read_text().splitlines():
            node, first, last = line.split()
            values = table[1].to_numpy()[int(first) - 1 : int(last)]
            draws.setdefault(node, []).append(values)

    def place(node):
        name, _, index = node.rstrip("]").partition("[")
        return monitor.index(name), [int(i) for i in index.split(",") if i]

    return {node: np.array(draws[node]) for node in sorted(draws, key=place)}


def _dump(values):
    """Write arrays as R's `dump` does, which is what JAGS reads."""
    lines = []
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        text = ", ".join(
            "NA" if np.isnan(v) else f"{v:.17g}" for v in array.ravel("F")
        )
        if array.ndim:
            shape = ", ".join(map(str, array.shape))
            text = f"structure(c({text}), .Dim = c({shape}))"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)
