"""The skuas' first histories, beside plain PyMC and JAGS."""

from dataclasses import replace
from inspect import isfunction

import numpy as np
import pymc as pm
import race

from seabirds import ipm
from seabirds.studies import skua_petrel as study

# States: 1 non-breeder, 2 failed, 3 one chick, 4 two chicks, 5 dead. Odd rates
# are for breeders and even ones for non-breeders.
JAGS = """
model {
  for (r in 1:10) {
    intercept[r] ~ dnorm(0, 1 / 4)
    year_sd[r] ~ dnorm(0, 1) T(0, )
    for (t in 1:steps) {
      effect[t, r] ~ dnorm(0, 1)
      rates[t, r] <- ilogit(intercept[r] + year_sd[r] * effect[t, r])
    }
  }
  for (s in 1:4) {
    recognition[s] ~ dunif(0, 1)
    for (e in 1:6) {
      reading[s, e] <- equals(e, s + 1) * recognition[s]
        + equals(e, 6) * (1 - recognition[s])
    }
  }
  for (t in 1:steps) {
    for (k in 1:2) {
      laid[t, k] <- rates[t, k] * rates[t, 2 + k]
      move[t, k, 1] <- rates[t, k] * (1 - rates[t, 2 + k])
      move[t, k, 2] <- laid[t, k] * (1 - rates[t, 4 + k])
      move[t, k, 3] <- laid[t, k] * rates[t, 4 + k] * (1 - rates[t, 6 + k])
      move[t, k, 4] <- laid[t, k] * rates[t, 4 + k] * rates[t, 6 + k]
      move[t, k, 5] <- 1 - rates[t, k]
    }
    for (s in 1:5) { move[t, 3, s] <- equals(s, 5) }
    for (s in 1:5) {
      for (z in 1:5) { transition[s, t, z] <- move[t, status[s], z] }
    }
    for (s in 1:4) {
      show[t, s, 1] <- 1 - rates[t, 8 + status[s]]
      for (e in 2:6) {
        show[t, s, e] <- rates[t, 8 + status[s]] * reading[s, e]
      }
    }
    for (e in 1:6) { show[t, 5, e] <- equals(e, 1) }
  }
  for (i in 1:birds) {
    event[i, first[i]] ~ dcat(reading[state[i, first[i]], 1:6])
    for (t in first[i]:steps) {
      state[i, t + 1] ~ dcat(transition[state[i, t], t, 1:5])
      event[i, t + 1] ~ dcat(show[t, state[i, t + 1], 1:6])
    }
  }
}
"""
# The yearly rates stand for the year effects, which each side scales its way.
PARAMETERS = ["intercept", "year_sd", "recognition", "rates"]
SEASONS = 5  # on all 22, JAGS would need hours to converge


def first_seasons(data):
    histories = np.asarray(data.histories["skua"])[:, :SEASONS]
    return histories[histories.any(axis=1)]


def with_jags():
    """Sample each bird's states, giving JAGS those that are known as data."""
    histories = first_seasons(study.load())
    first = (histories > 0).argmax(axis=1)
    ringed = np.arange(histories.shape[1]) >= first[:, None]
    known = (histories >= 1) & (histories <= 4)
    seen_later = (histories[:, ::-1] > 0).cumsum(axis=1)[:, ::-1] > 0
    data = {
        "event": np.where(ringed, histories + 1, np.nan),
        "state": np.where(known, histories, np.nan),
        "first": first + 1,
        "status": [2, 1, 1, 1, 3],
        "birds": len(histories),
        "steps": histories.shape[1] - 1,
    }
    start = {
        "state": np.where(ringed & ~known, np.where(seen_later, 1, 5), np.nan),
        "recognition": [0.65, 0.997, 0.997, 0.997],
        "year_sd": np.full(10, 0.5),
    }
    return {
        "model": JAGS,
        "data": data,
        "inits": [start] * 2,
        "monitor": PARAMETERS,
        "burn": 400,
        "iterations": 1500,
    }


def fit(_, seed, plain):
    from notebook_roles import Notebook

    if plain:
        race.use_plain_pymc()
    notebook = Notebook("skua-petrel", simulated=False)
    data = notebook.take("setup", study.Data)
    data = replace(
        data,
        counts=data.counts.iloc[:SEASONS],
        immigrants=data.immigrants.iloc[:SEASONS],
        covariates={k: v.iloc[:SEASONS] for k, v in data.covariates.items()},
        histories={"skua": first_seasons(data)},
    )
    priors, observe, fit_model = notebook.take_all("histories", isfunction, 3)
    notebook.replace("setup", data)
    notebook.replace("setup", seed)
    cycle = study.LifeCycle(data, {}, species=["skua"])
    with pm.Model(coords=cycle.coords) as model:
        run = ipm.embed(cycle.marked_birds, priors(cycle))
        observe(cycle, run)
        pm.Deterministic("rates", run["rates"], dims=("step", "rate"))
    return fit_model(model, 2000, ensure=PARAMETERS), PARAMETERS


if __name__ == "__main__":
    race.main("bench_skua_histories", None, with_jags())
