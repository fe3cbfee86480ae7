"""The calls with which the second release wrote the stores in this folder.

Never edit the functions or the stores: users hold files like them. The store
`upgraded` began as `globals` of version 1.
"""

import dataclasses
from functools import partial

import numpy as np
import pandas as pd

from seabirds import gompertz, recapture, ricker

PRIORS = {"sd": 1}
DRAWS = 10
COUNTS = pd.Series([52, 61, 75, 70, 58, 44, 49, 41, 45], range(1990, 1999))
SEEN = [[1, 0, 1, 1], [1, 1, 0, 0], [0, 1, 1, 0], [1, 1, 1, 1], [1, 0, 0, 0]]


@dataclasses.dataclass
class Site:
    name: str
    area: float


def scaled(n, seed):
    if n < 0:
        raise ValueError("negative")
    return {"x": n * PRIORS["sd"] * DRAWS, "seed": seed}


def describe(argument, seed, word="é\n"):
    return {
        "seed": seed,
        "kind": type(argument).__name__,
        "word": word,
        "third": 1 / 3,
        "large": 2**60 + 1,
        "flag": True,
        "none": None,
        "nan": np.nan,
        "low": -np.inf,
    }


def calls():
    birds = recapture.Histories(SEEN, frequency=[9, 7, 8, 6, 5])
    arguments = {
        1: 1.5,
        "1": "é",
        (1,): None,
        ("1", 1): np.int64(3),
        "dict": {"b": 2, "a": {1, 2}},
        "array": np.eye(2),
        "series": COUNTS,
        "table": COUNTS.to_frame("pairs"),
        "record": Site("north", 2.5),
        "function": gompertz.fit_ml,
        "lambda": lambda n: n + 1,
        "histories": birds,
        "model": ricker.Model(max_rate=0.5),
        "fit": recapture.fit_cjs(birds, c_hat=2),
    }
    sites = pd.DataFrame({"site": list("bab"), "pairs": [1, 2, 4]})
    return {
        "kinds": (partial(describe, word="ü"), arguments),
        "groups": (describe, dict(iter(sites.groupby("site")))),
        "upgraded": (scaled, {"a": 1, "b": 2, "c": 3, "d": -1}),
    }
