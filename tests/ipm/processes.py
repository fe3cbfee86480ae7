"""Processes in two styles, and what each release made of its own style.

To record a release's results in `released.json`, put its `src` first on the
path and run `python tests/ipm/processes.py vectors` (commit 70b5926) or
`python tests/ipm/processes.py one_run` (commit b1dfe4d).
"""

import json
import sys
from pathlib import Path

import numpy as np

from seabirds import ipm

RELEASED = Path(__file__).with_name("released.json")


def stepped(chance, start, survival, years=3):
    n = [start]
    for _ in range(years):
        n.append(chance.binomial(n[-1], survival) + chance.poisson(n[-1] / 5))
    return n


def vectors(runs):
    """Give processes whose arrays have an entry a run."""
    own = np.linspace(50, 150, runs)

    def filled(c, s, by_year):
        n = np.empty((4, runs))
        n[0] = 100 * s
        for t in range(3):
            n[t + 1] = c.binomial(n[t], by_year[t, :])
        return {"n": n}

    def masked(c, s, by_year):
        n = c.poisson(100 * s)
        n[own < 100] = 0
        return {"n": n}

    def by_year(c, s, by_year):
        n = [np.full(runs, 100.0)]
        for survival in by_year:
            n.append(c.binomial(n[-1], survival))
        return {"n": n}

    def starting(start):
        return lambda c, s, by_year: {"n": stepped(c, start(c, s), s)}

    return {
        "full": starting(lambda c, s: np.full(runs, 100.0)),
        "integers": starting(lambda c, s: np.full(runs, 100)),
        "asked": starting(lambda c, s: np.full(c.runs, 100.0)),
        "drawn": starting(lambda c, s: c.rng.poisson(100, c.runs)),
        "length": starting(lambda c, s: np.full(len(s), 100.0)),
        "size": starting(lambda c, s: np.full(s.size, 100.0)),
        "own": starting(lambda c, s: own),
        "by year": by_year,
        "filled": filled,
        "masked": masked,
        "last": lambda c, s, by_year: {
            "n": stepped(c, np.full(runs, 100.0), s)[-1]
        },
        "ragged": lambda c, s, by_year: {
            "n": [np.zeros(runs), c.poisson(9 * s)]
        },
        "rate": lambda c, s, by_year: {"n": stepped(c, 100, s * own / 150)},
        "scaled": lambda c, s, by_year: {"n": by_year * own},
    }


def one_run(runs):
    """Give processes with as many years, stages or sites as there are runs."""
    t = np.arange(runs)

    def effects(c, s, by_year):
        effect = c.normal(np.zeros(runs), s)
        return {"n": [100 * np.exp(effect[year]) for year in t]}

    def stages(c, s, by_year):
        n = [np.full(runs, 100.0)]
        for _ in range(3):
            n.append(c.binomial(np.roll(n[-1], 1), s))
        return {"n": n}

    return {
        "listed": lambda c, s, by_year: {"n": stepped(c, 100, s, runs - 1)},
        "summed": lambda c, s, by_year: {"n": np.cumsum(by_year)},
        "effects": effects,
        "stages": stages,
        "trend": lambda c, s, by_year: {"n": c.poisson(100 * s**t)},
        "walk": lambda c, s, by_year: {
            "n": np.cumsum(c.normal(np.zeros(runs), s))
        },
        "sites": lambda c, s, by_year: {"n": stepped(c, 50.0 + 9 * t, s)},
        "weighted": lambda c, s, by_year: {"n": by_year * t},
    }


# The process, its runs, the years of `by_year`, and the warning expected.
RUNS, YEARS = "taken to be the runs", "taken to be years"
CASES = {
    vectors: [
        *(("full", runs, 3, RUNS) for runs in (1, 2, 4, 20, 101)),
        *((name, 20, 3, RUNS) for name in ("integers", "own", "size", "last")),
        *((name, 20, 3, None) for name in ("asked", "drawn", "filled")),
        *((name, 20, 3, None) for name in ("masked", "ragged", "rate")),
        ("scaled", 20, 3, None),
        ("asked", 4, 4, None),
        ("by year", 4, 4, RUNS),
        ("length", 20, 3, "would pool"),
    ],
    one_run: [
        *((name, 8, 8, None) for name in ("listed", "summed", "effects")),
        *((name, 8, 3, YEARS) for name in ("stages", "trend", "walk")),
        ("sites", 2, 3, YEARS),
        ("weighted", 8, 8, YEARS),
        ("walk", 101, 3, YEARS),
        ("trend", 101, 101, YEARS),
    ],
}


def simulated(style, name, runs, years):
    """Give the shape of a case's result, a sample of it, and the next draw."""
    rng = np.random.default_rng(1)
    draws = {
        "s": np.linspace(0.6, 0.9, runs),
        "by_year": np.linspace(0.5, 0.9, runs * years).reshape(runs, years),
    }
    n = ipm.simulate(style(runs)[name], draws, seed=rng)["n"]
    sample = n.flat[np.linspace(0, n.size - 1, 5).astype(int)]
    numbers = np.round([*sample, n.sum(), rng.random()], 6).tolist()
    return [list(n.shape), numbers]


if __name__ == "__main__":
    style = globals()[sys.argv[1]]
    found = json.loads(RELEASED.read_text()) if RELEASED.exists() else {}
    for *case, _ in CASES[style]:
        found[" ".join(map(str, case))] = simulated(style, *case)
    rows = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items())
    RELEASED.write_text("{\n" + ",\n".join(rows) + "\n}\n")
