"""How the cost of the skua-petrel gradient grows with birds and years."""

import timeit
from dataclasses import replace

import harness
import numpy as np
import pandas as pd
from notebook_roles import Notebook

from seabirds.hmm._kernel import kernel
from seabirds.ipm._recording import Recording
from seabirds.studies import skua_petrel as study


def gradient_cost(effects, birds, years):
    """Time the process and both likelihoods, there and back, on a twin."""
    twin = study.load(simulated=True)

    def longer(table):
        return pd.concat([table] * years, ignore_index=True)

    data = replace(
        twin,
        counts=longer(twin.counts),
        immigrants=longer(twin.immigrants),
        covariates={k: longer(v) for k, v in twin.covariates.items()},
    )
    seasons = len(data.counts)
    point = {
        "intercept": twin.truth["intercept"].to_numpy(),
        "slope": np.zeros(58),
        "year_sd": np.full(20, 0.4),
        "recognition": np.array([[0.65, 0.99, 0.99, 0.99]] * 2),
        "young_logit": np.full(2, -0.5),
        "young_slope": np.full(2, 0.3),
        "recruitment": np.full((2, seasons), 0.5),
        "first": np.full((2, 7), 30.0),
        "first_best": np.array([[40.0, 10]] * 2),
        "count_sd": np.full(2, 10.0),
    }
    cycle = study.LifeCycle(data, effects, hints=False)
    recording = Recording(
        cycle.population, {name: x.shape for name, x in point.items()}
    )
    rng = np.random.default_rng(1)
    point["innovation"] = rng.normal(size=recording.shapes["innovation"])
    rates = recording(**point)[0]["rates"]
    trees = {}
    for i, (species, histories) in enumerate(twin.histories.items()):
        marked = rng.integers(seasons, size=len(histories) * birds * years)
        own = rates[:, 10 * i : 10 * i + 10]
        trees[species] = study.compress(
            study.simulate_histories(
                marked, own, point["recognition"][i], seed=rng
            )
        )

    def gradient():
        run, backwards = recording(**point)
        weights = {}
        for species, tree in trees.items():
            keys = [f"{species} {k}" for k in ("first", "transition", "event")]
            _, *slopes = kernel(tree._arrays, *(run[key] for key in keys))
            weights |= dict(zip(keys, slopes, strict=True))
        return backwards(**weights)

    return min(timeit.repeat(gradient, number=20, repeat=15)) / 20 * 1e6


def scaling(effects):
    return [
        (f"Gradient, {label}", gradient_cost(effects, *size), "µs", target)
        for label, size, target in (
            ("the study's size", (1, 1), ""),
            ("10 times the birds", (10, 1), "far under 10 times"),
            ("100 times the birds", (100, 1), "far under 100 times"),
            ("10 times the years, and so of birds", (1, 10), "about 10 times"),
        )
    ]


if __name__ == "__main__":
    effects = Notebook("skua-petrel").take("effects", dict)
    harness.record("gradient", scaling(effects))
