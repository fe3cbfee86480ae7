"""Time one model from a new process to a converged fit, here and in peers.

A benchmark gives `main` the name of its module, whose function
`fit(given, seed, plain)` returns the draws and the names of the variables to
judge. It runs in a new process for each seed, which imports this module too:
so nothing heavy is imported at the top.
"""

import argparse
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

OURS, PLAIN, JAGS = "seabirds", "PyMC", "JAGS"
SEEDS = range(1, 6)


def pm_sample(model, *, seed, ensure=(), progress=False, **settings):
    """Do as `sampling.sample` does, by `pm.sample` with nutpie."""
    import pymc as pm

    from seabirds.fitting import _convergence, sampling

    lengths = {name: settings.pop(name) for name in ("draws", "tune")}
    chains, kept = settings.pop("chains"), settings.pop("var_names", None)
    for _ in range(sampling.size(4, 1)):
        fit = pm.sample(
            **{name: sampling.size(n, 100) for name, n in lengths.items()},
            chains=chains,
            cores=min(chains, os.cpu_count()),
            model=model,
            random_seed=seed,
            var_names=kept,
            nuts_sampler="nutpie",
            nuts=settings,
            progressbar=False,
            compute_convergence_checks=False,
            quiet=True,
        )
        if not ensure or _convergence.worst(fit, ensure)["converged"] == "yes":
            break
        lengths = {name: 2 * n for name, n in lengths.items()}
        settings["target_accept"] = (1 + settings["target_accept"]) / 2
    return fit


def use_plain_pymc():
    """From now on, make the package and the notebooks call `pm.sample`."""
    from seabirds.fitting import sampling

    defaults = sampling.sample.__kwdefaults__
    names = "draws", "tune", "chains", "target_accept"
    sampling.compile_model = lambda model, **_: model
    sampling.sample = partial(pm_sample, **{n: defaults[n] for n in names})


def judge(draws, divergent=0.0):
    """Sum up {name: array (chain, draw)} by the standard of convergence."""
    from seabirds.fitting import _convergence

    each = np.array([_convergence.diagnostics(x) for x in draws.values()])
    rhat, ess = each[:, 0], each[:, 1:].min(axis=1)
    sd = np.array([x.std() for x in draws.values()])
    return {
        "ess": ess.min(),
        "rhat": rhat.max(),
        "slowest": list(draws)[ess.argmin()],
        "converged": ess.min() >= _convergence.MIN_ESS
        and rhat.max() <= _convergence.MAX_RHAT
        and divergent < _convergence.MAX_DIVERGENT,
        "mean": np.array([x.mean() for x in draws.values()]),
        "sd": sd,
        "mcse": sd / np.sqrt(each[:, 1]),
    }


def child(module, folder, seed, plain, start):
    """Fit once. The clock stops before the draws are judged."""
    bench = importlib.import_module(module)
    imported = time.time()
    given = pickle.loads(Path(folder, "given").read_bytes())
    fit, names = bench.fit(given, seed, plain)
    clock = {"seconds": time.time() - start, "imports": imported - start}
    draws = {}
    for name in names:
        values = fit["posterior"][name].transpose("chain", "draw", ...).values
        for index in np.ndindex(values.shape[2:]):
            draws[f"{name}{list(index) or ''}"] = values[:, :, *index]
    found = judge(draws, float(fit["sample_stats"]["diverging"].mean()))
    Path(folder, "found").write_bytes(pickle.dumps(found | clock))


def in_python(module, given, plain, seeds):
    """Fit in a new process for each seed. The first has empty caches."""
    import harness

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "given").write_bytes(pickle.dumps(given))
        for seed in seeds:
            call = module, folder, seed, plain, time.time()
            subprocess.run(
                [sys.executable, "-c", f"import race; race.child{call!r}"],
                env=harness.environment(cache=folder),
                check=True,
            )
            yield pickle.loads(Path(folder, "found").read_bytes())


def in_jags(set_up, seeds, trial):
    """Let each seed's chains run on until they meet the standard."""
    import jags

    for seed in seeds:
        for draws, seconds in jags.run(**set_up, seed=seed, trial=trial):
            found = judge(draws) | {"seconds": seconds}
            if found["converged"]:
                break
        yield found


def column(runs, ours=None):
    """Give one sampler's figures, and how far its means are from `ours`."""
    import harness

    def median(key):
        return np.median([run[key] for run in runs])

    def pooled(runs):
        means, errors = ([run[k] for run in runs] for k in ("mean", "mcse"))
        return np.mean(means, 0), np.hypot.reduce(errors, 0) / len(runs)

    # A run that never converged is slower than any that did.
    wait = np.median(
        [r["seconds"] if r["converged"] else np.inf for r in runs]
    )
    speed = np.median([run["ess"] / run["seconds"] for run in runs])
    found = {"Seconds to a converged fit": wait}
    if "imports" in runs[0]:
        found["… of which imports"] = median("imports")
        found["… the first time, with empty caches"] = runs[0]["seconds"]
    found["Effective draws a second"] = speed
    found["Least ESS"] = median("ess")
    found["Largest R-hat"] = f"{median('rhat'):.3f}"
    converged = sum(run["converged"] for run in runs)
    found["Seeds that converged"] = f"{converged} of {len(runs)}"
    if ours:
        (mean, error), (our_mean, our_error) = pooled(runs), pooled(ours)
        gap, label = abs(mean - our_mean), "Largest gap from our means"
        errors = gap / np.hypot(error, our_error)
        found[f"{label}, in Monte Carlo errors"] = errors.max()
        found["… in posterior SDs"] = (gap / ours[0]["sd"]).max()
    return {
        label: "not reached" if value == np.inf else harness.text(value)
        for label, value in found.items()
    }


def options(peers):
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "--without",
        nargs="+",
        default=[],
        choices=peers,
        help="peers to leave out; their stored figures are kept",
    )
    parser.add_argument(
        "--trial",
        action="store_true",
        help="one seed on short chains, to try the code; nothing is stored",
    )
    chosen = parser.parse_args()
    os.environ["SEABIRDS_MODE"] = "test" if chosen.trial else "live"
    return chosen


def compare(module, given, chosen, with_jags=None):
    """Give a table with a column for each sampler."""
    import pandas as pd

    seeds = SEEDS[:1] if chosen.trial else SEEDS
    entrants = {
        OURS: in_python(module, given, False, seeds),
        PLAIN: in_python(module, given, True, seeds),
    }
    if with_jags:
        entrants[JAGS] = in_jags(with_jags, seeds, chosen.trial)
    runs = {name: [] for name in entrants if name not in chosen.without}
    # The samplers take turns, since a machine's speed drifts.
    for seed in seeds:
        for name, done in runs.items():
            done.append(run := next(entrants[name]))
            print(
                f"{name}, seed {seed}: {run['seconds']:.1f} s, R-hat "
                f"{run['rhat']:.3f}, ESS {run['ess']:.0f} ({run['slowest']})",
                flush=True,
            )
    columns = {
        name: column(done, None if name == OURS else runs[OURS])
        for name, done in runs.items()
    }
    return pd.DataFrame(columns)


def main(module, given, with_jags=None):
    import harness

    chosen = options([PLAIN, JAGS] if with_jags else [PLAIN])
    table = compare(module, given, chosen, with_jags)
    study = module.removeprefix("bench_").replace("_", "-")
    harness.record_table(study, table, chosen.without, chosen.trial)
