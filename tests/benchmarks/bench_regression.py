"""Linear regressions of three sizes, beside `pm.sample` with nutpie."""

import numpy as np
import pymc as pm
import race

ROWS = [200, 2_000, 20_000]
SLOPES = [1.0, -0.5, 0.25, 0.0, 0.0]
SETTINGS = {"draws": 1000, "tune": 600, "chains": 2, "target_accept": 0.9}
SHOWN = [
    "Seconds to a converged fit",
    "… the first time, with empty caches",
    "Effective draws a second",
]


def simulate(rows):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, len(SLOPES)))
    return x, 2 + x @ SLOPES + rng.normal(size=rows)


def fit(given, seed, plain):
    x, y, settings = given
    with pm.Model() as model:
        intercept = pm.Normal("intercept", 0, 5)
        slope = pm.Normal("slope", 0, 2, shape=x.shape[1])
        sd = pm.HalfNormal("sd", 2)
        pm.Normal("y", intercept + x @ slope, sd, observed=y)
    if plain:
        draws = pm.sample(
            **settings,
            model=model,
            cores=2,
            random_seed=seed,
            nuts_sampler="nutpie",
            progressbar=False,
            compute_convergence_checks=False,
            quiet=True,
        )
    else:
        from seabirds.fitting import sampling

        draws = sampling.sample(model, seed=seed, progress=False, **settings)
    return draws, ["intercept", "slope", "sd"]


if __name__ == "__main__":
    import harness
    import pandas as pd

    chosen = race.options([race.PLAIN])
    settings = SETTINGS | ({"draws": 50, "tune": 100} if chosen.trial else {})
    tables = []
    for rows in ROWS[:1] if chosen.trial else ROWS:
        given = *simulate(rows), settings
        table = race.compare("bench_regression", given, chosen).loc[SHOWN]
        labels = [f"**{rows:,} rows.** {SHOWN[0]}", *SHOWN[1:]]
        tables.append(table.set_axis(labels))
    table = pd.concat(tables)
    harness.record_table("regression", table, chosen.without, chosen.trial)
