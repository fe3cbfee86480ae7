"""The cormorant's model, beside plain PyMC and JAGS sampling the states."""

import pymc as pm
import race

from seabirds import gompertz
from seabirds.fitting import sampling

# The paper's Eqs. 2 and 3 and its priors. JAGS takes precisions.
MODEL = """
model {
  r ~ dnorm(r_mean, pow(0.02, -2))
  b ~ dnorm(0, 1)
  for (j in 1:effects) { effect[j] ~ dnorm(0, pow(3, -2)) }
  sigma_process ~ dunif(0, 3)
  sigma_observation ~ dunif(0, 3)
  x[1] ~ dnorm(first, pow(0.4, -2))
  for (t in 2:years) {
    x[t] ~ dnorm(r + (1 - b) * x[t - 1] + inprod(effect, z[t, ]),
                 pow(sigma_process, -2))
  }
  for (t in 1:years) { y[t] ~ dnorm(x[t], pow(sigma_observation, -2)) }
}
"""
PARAMETERS = ["r", "b", "effect", "sigma_process", "sigma_observation"]


def cormorant():
    from seabirds.files import registry
    from seabirds.studies import guano_birds

    study = guano_birds.load().loc[1961:2008]
    standard = (study - study.mean()) / study.std()
    table = registry.published("guano-birds", "table2").dropna(subset="lag")
    lags = table.query("species == 'cormorant'").set_index("parameter")["lag"]
    priors = registry.published("guano-birds", "priors").set_index("species")
    data = gompertz.prepare(
        study["cormorant"].loc[1968:],
        standard[lags.index],
        lags.astype(int).to_dict(),
    )
    r_mean = priors["r_mean"]["cormorant"]
    return data["log_count"].values, data["z"].values, r_mean


def fit(given, seed, plain):
    if plain:
        race.use_plain_pymc()
    y, z, r_mean = given
    with pm.Model() as model:
        r, b = pm.Normal("r", r_mean, 0.02), pm.Normal("b", 0, 1)
        effect = pm.Normal("effect", 0, 3, shape=z.shape[1])
        signed = pm.Uniform("signed", -3, 3, shape=2)
        noises = [
            pm.Deterministic(name, abs(signed[i]))
            for i, name in enumerate(PARAMETERS[3:])
        ]
        drift = r + (z * effect).sum(axis=1)
        pm.Potential("counts", gompertz.log_likelihood(y, drift, b, *noises))
    draws = sampling.sample(
        model,
        seed=seed,
        chains=2,
        tune=400,
        adaptation="low_rank",
        ensure=PARAMETERS,
        progress=False,
    )
    return draws, PARAMETERS


def with_jags(y, z, r_mean):
    data = {"y": y, "z": z, "first": y[0], "r_mean": r_mean}
    data |= {"years": len(y), "effects": z.shape[1]}
    inits = [
        {"x": y, "sigma_process": sd, "sigma_observation": 0.8 - sd}
        for sd in (0.3, 0.5)
    ]
    return {
        "model": MODEL,
        "data": data,
        "inits": inits,
        "monitor": PARAMETERS,
        "burn": 1000,
        "iterations": 2000,
    }


if __name__ == "__main__":
    given = cormorant()
    race.main("bench_guano_birds", given, with_jags(*given))
