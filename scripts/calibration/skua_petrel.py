"""The skua-petrel notebook's full model, fitted to twins of whole birds.

Every twin has the slopes of the paper's Table 3, and its own weather, birds,
counts and histories.
"""

from functools import cache
from inspect import isfunction

import numpy as np
from notebook_roles import Notebook

from calibration import _shared
from seabirds.studies import skua_petrel

KEYS = _shared.KEYS
TASKS = _shared.tasks(twin=70)
# The sampler's settings, and most draws, at each level of effort. The slowest
# quantities are the petrel's survival, breeding and detection.
EFFORT = [
    {"draws": 6000, "tune": 400, "target_accept": 0.95, "maxdepth": 6},
    {"draws": 6000, "tune": 600, "target_accept": 0.95, "maxdepth": 7},
    {"draws": 8000, "tune": 600, "target_accept": 0.98, "maxdepth": 7},
]


@cache
def notebook():
    return Notebook("skua-petrel")


def trial(arm, seed, effort=0):
    data = skua_petrel.load(simulated=True, seed=seed)
    notebook().replace("setup", data)
    cycle = skua_petrel.LifeCycle(data, notebook().take("effects", dict))
    _, integrated = notebook().take_all("integrated", isfunction, 2)
    model = integrated(cycle)

    truth = {name: np.asarray(value) for name, value in data.truth.items()}
    truth["slope"] = data.truth["slope"][cycle.coords["effect"]].to_numpy()
    labels = {
        "slope": cycle.coords["effect"],
        "intercept": cycle.coords["rate"],
        "year_sd": cycle.coords["rate"],
        "count_sd": cycle.species,
        "adults": [f"{s} {t}" for t in data.counts.index for s in data.counts],
    }
    truth = {name: truth[name] for name in labels}
    fit = _shared.sample_until_good(
        model,
        list(labels),
        seed=seed,
        adaptation="draw_diag",
        **EFFORT[effort],
    )
    row = _shared.recovery(fit, truth, labels)
    row["draws"] = fit["posterior"].sizes["draw"]
    return row | _shared.diagnosis(fit, list(labels), effort)
