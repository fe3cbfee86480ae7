"""A simulated Mayes Island, driven by the slopes of the paper's Table 3."""

import numpy as np
import pandas as pd

from seabirds import ipm
from seabirds._core._seeds import Seed, generator
from seabirds.files import registry
from seabirds.studies.skua_petrel._data import (
    COVARIATES,
    RATES,
    STUDY,
    YEARS,
    Data,
)
from seabirds.studies.skua_petrel._histories import N_RATES, simulate_histories
from seabirds.studies.skua_petrel._life_cycle import DENSITY, LifeCycle

# The paper prints slopes alone. The rest are round figures of the right size.
_TYPICAL_RATES = [
    *(0.92, 0.85, 0.9, 0.3, 0.8, 0.6, 0.25, 0.2, 0.97, 0.25),
    *(0.8, 0.85, 0.5, 0.35, 0.55, 0.5, 0.8, 0.7, 0.75, 0.15),
]
_SD_OF_NUMBERS = {"skuas": 7, "petrels": 35}
_MARKED = {"skua": 318, "petrel": 1210}
_IMMIGRANTS = {"skua": 7, "petrel": 35}
_REST = {
    "year_sd": [0.4] * 20,
    "recognition": [[0.65, 0.99, 0.99, 0.99]] * 2,
    "young_logit": [-0.3, -0.8],
    "young_slope": [0.3, 0.3],
    "recruitment": np.full((2, len(YEARS)), 0.5),
    "first": [[60, 20, 5, 5, 10, 15, 40], [50, 30, 20, 30, 10, 80, 40]],
    "first_best": [[40, 0], [100, 0]],
    "count_sd": [4, 40],
}


def simulate(seed: Seed) -> Data:
    """Draw whole birds, their counts and the histories of a marked sample."""
    rng = generator(seed)
    covariates = {}
    for rate, names in COVARIATES.items():
        values = rng.normal(0, 0.6, (len(YEARS), len(names)))
        covariates[rate] = pd.DataFrame(values, YEARS, list(names))
        if "chlorophyll" in names:
            covariates[rate].loc[YEARS[:2], "chlorophyll"] = np.nan
    immigrants = pd.DataFrame(
        {s: rng.poisson(n, len(YEARS)) for s, n in _IMMIGRANTS.items()},
        index=YEARS,
        dtype=float,
    )
    immigrants.iloc[0] = 0

    table = registry.published(STUDY, "table3")
    effects = table.groupby("rate")["covariate"].unique().map(list).to_dict()
    unseen = Data({}, immigrants * np.nan, immigrants, covariates)
    cycle = LifeCycle(unseen, effects, hints=False)
    per_unit = {k: DENSITY[k][1] / sd for k, sd in _SD_OF_NUMBERS.items()}
    slope = table["slope"] * table["covariate"].map(per_unit).fillna(1)
    slope.index = (
        table["rate"] + " " + table["status"] + ": " + table["covariate"]
    )
    typical = pd.Series(_TYPICAL_RATES, index=cycle.coords["rate"])
    truth = {
        "intercept": np.log(typical / (1 - typical)),
        "slope": slope[cycle.coords["effect"]],
    }
    one_run = {
        key: np.array([value]) for key, value in (truth | _REST).items()
    }
    run = ipm.simulate(cycle.population, one_run, seed=rng)

    adults = pd.DataFrame(run["adults"][0], index=YEARS, columns=list(RATES))
    counts = adults + rng.normal(0, one_run["count_sd"], adults.shape)
    # A fifth of the birds are marked at the start, and the rest evenly.
    shares = np.append(0.2, np.full(len(YEARS) - 1, 0.8 / (len(YEARS) - 1)))
    histories = {
        species: simulate_histories(
            rng.choice(len(YEARS), _MARKED[species], p=shares),
            run["rates"][0, :, i * N_RATES : (i + 1) * N_RATES],
            one_run["recognition"][0, i],
            seed=rng,
        )
        for i, species in enumerate(RATES)
    }
    pairs = (counts / 2).round().clip(lower=0)
    return Data(
        histories,
        2 * pairs,
        immigrants,
        covariates,
        truth
        | {
            "year_sd": pd.Series(one_run["year_sd"][0], typical.index),
            "count_sd": pd.Series(one_run["count_sd"][0], adults.columns),
            "adults": adults,
        },
    )
