"""Race `colony.fit` against plain PyMC and JAGS, on a simulated colony.

The JAGS model is written from the equations in the module's docstring, in the
usual way, with m-arrays. It mixes best with the year effects non-centred for
survival, and centred for the rates that each year's data pin down.
"""

import numpy as np
import pymc  # noqa: F401 (so that it counts among the imports)
import race

from seabirds import colony

YEARS = 20
RATES = ["first_year_survival", "adult_survival", "productivity", "detection"]
NAMES = [*RATES, *(f"{r}_sd" for r in RATES), "count_error", "growth_rate"]

MODEL = """
model {
  for (r in 1:4) {  # first-year and adult survival, productivity, detection
    typical[r] ~ dunif(0, 1)
    sigma[r] ~ dexp(1 / scale[r])
  }
  for (t in 1:T) {
    for (r in 1:2) {
      z[r, t] ~ dnorm(0, 1)
      x[r, t] <- logit(typical[r]) + sigma[r] * z[r, t]
    }
    for (r in 3:4) {
      x[r, t] ~ dnorm(logit(typical[r]), pow(sigma[r], -2))
    }
  }
  young ~ dnorm(-2, 1 / 4)
  back ~ dt(0, 12, 3)
  for (t in 1:T) {
    j[t] <- ilogit(x[1, t])
    s[t] <- ilogit(x[2, t])
    f[t] <- ilogit(x[3, t])
    p[t] <- ilogit(x[4, t])
    p_young[t] <- ilogit(x[4, t] + young)
    p_back[t] <- ilogit(x[4, t] + back)
    fledged[t] ~ dbin(f[t], nests[t])
    count[t] ~ dnegbin(size / (size + A[t]), size)
  }

  for (t in 1:(T - 1)) {  # adults; the last cell is "never seen again"
    alive[t, t + 1] <- s[t]
    for (k in (t + 2):T) {
      alive[t, k] <- alive[t, k - 1] * (1 - p[k - 1]) * s[k - 1]
    }
    for (k in (t + 1):T) {
      q[t, k] <- alive[t, k] * p[k]
    }
    q[t, T + 1] <- 1 - sum(q[t, (t + 1):T])
    adults[t, (t + 1):(T + 1)] ~ dmulti(q[t, (t + 1):(T + 1)], n_adults[t])
  }
  for (t in 1:(T - a + 1)) {  # chicks, first seen at age a - 1 or later
    away[t, t + a - 1] <- j[t] * prod(s[(t + 1):(t + a - 2)])
    c[t, t + a - 1] <- away[t, t + a - 1] * p_young[t + a - 1]
    for (k in (t + a):T) {
      away[t, k] <- (away[t, k - 1] - c[t, k - 1]) * s[k - 1]
      c[t, k] <- away[t, k] * p_back[k]
    }
    c[t, T + 1] <- 1 - sum(c[t, (t + a - 1):T])
    chicks[t, (t + a - 1):(T + 1)] ~
      dmulti(c[t, (t + a - 1):(T + 1)], n_chicks[t])
  }

  error ~ dexp(5)
  size <- 1 / (error^2 + 0.0001)
  logA[1] ~ dnorm(guess, 1)
  founders ~ dnorm(0, pow(0.3, -2))
  for (t in 1:(a - 1)) {  # cohorts hatched before the first count
    parents[t] <- A[1] * exp(founders)
    each[t] <- typical[3] / 2 * typical[1] * typical[2]^(a - 1 - t)
      * prod(s[1:t])
    extra[t] <- (0.2 * parents[t] * each[t])^2
  }
  for (t in a:(T - 1)) {
    parents[t] <- A[t + 1 - a]
    each[t] <- f[t + 1 - a] / 2 * j[t + 1 - a] * prod(s[(t + 2 - a):t])
    extra[t] <- 0
  }
  for (t in 1:(T - 1)) {
    m[t] <- A[t] * s[t] + parents[t] * each[t] + 0.02
    v[t] <- log(1 + (A[t] * s[t] * (1 - s[t]) + extra[t] + 0.02
      + parents[t] * each[t] * (1 - each[t])) / m[t]^2)
    logA[t + 1] ~ dnorm(log(m[t]) - v[t] / 2, 1 / v[t])
  }
  for (t in 1:T) {
    A[t] <- exp(logA[t])
  }
  growth <- (A[T] / A[1])^(1 / (T - 1))
}
"""


def records():
    import harness  # noqa: F401 (puts `scripts` on the path)
    from calibration.colony import LIVES, simulate

    rng = np.random.default_rng(1)
    life = LIVES["auk"]
    return simulate(life, 1000, YEARS, rng, ringed=150, patchy=False)[0]


def fit(given, seed, plain):
    if plain:
        race.use_plain_pymc()
    return colony.fit(**given, seed=seed).draws, NAMES


def m_arrays(histories, years):
    """Count chicks' first releases, and all others, by the year next seen."""
    tables = np.zeros((2, years, years + 1))
    for events, age in zip(
        histories.events, histories.covariates["age"], strict=True
    ):
        seen = [*np.flatnonzero(events), years]
        for i in range(len(seen) - 1):
            tables[int(i > 0 or age > 0), seen[i], seen[i + 1]] += 1
    return tables


def with_jags(given):
    counts = given["counts"]
    chicks, adults = m_arrays(given["histories"], YEARS)
    data = {
        "T": YEARS,
        "a": given["first_breeding"],
        "scale": [0.4, 0.4, 0.4, 0.7],
        "count": counts,
        "guess": np.log(counts.iloc[:3].mean() + 0.5),
        **given["broods"],
        "chicks": chicks,
        "adults": adults,
        "n_chicks": chicks.sum(axis=1),
        "n_adults": adults.sum(axis=1),
    }
    start = {
        "typical": [0.4, 0.9, 0.6, 0.6],
        "sigma": [0.3] * 4,
        "error": 0.1,
        "logA": np.log(counts),
    }
    return {
        "model": MODEL,
        "data": data,
        "inits": [start] * 4,
        "monitor": ["typical", "sigma", "error", "growth"],
        "burn": 400,
        "iterations": 1500,
    }


if __name__ == "__main__":
    given = records()
    race.main("bench_colony", given, with_jags(given))
