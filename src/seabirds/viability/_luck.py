"""Whole birds, drawn so that two scenarios can share their luck.

A count is the quantile of its distribution at a given normal score. The same
score then gives the same count if nothing has changed, and a near one if
little has (common random numbers).
"""

import math

import numba
import numpy as np

# Above this variance a Cornish-Fisher expansion is rarely even one bird out.
_LARGE = 16.0


class Luck:
    """Turn expected numbers into whole birds, or leave them as they are.

    Every scenario makes the same calls in the same order, so that each gets
    the same random numbers.
    """

    def __init__(self, seed: int, on: bool) -> None:
        self.rng, self.on = np.random.default_rng([seed, 2]), on

    def scores(self, like: np.ndarray) -> np.ndarray:
        return self.rng.standard_normal(like.shape)

    def binomial(self, n: np.ndarray, p: np.ndarray | float) -> np.ndarray:
        return binomial(n, p, self.scores(n)) if self.on else n * p

    def poisson(self, mean: np.ndarray) -> np.ndarray:
        return poisson(mean, self.scores(mean)) if self.on else mean

    def whole(self, x: np.ndarray) -> np.ndarray:
        """Round up or down at random, so that the mean is kept."""
        return np.floor(x + self.rng.random(x.shape)) if self.on else x


@numba.njit(cache=True)
def _expansion(mean: float, variance: float, p: float, z: float) -> float:
    sd, pq = math.sqrt(variance), p * (1 - p)
    skew = (2 + 2 * p + (1 - 2 * p) * z * z) / 6
    tails = ((14 * pq - 2) * z - (1 + 2 * pq) * z**3) / (72 * sd)
    return max(math.floor(mean + sd * z + skew + tails), 0.0)


@numba.vectorize(cache=True)
def binomial(n: float, p: float, z: float) -> float:
    """Give the successes in n trials, at the normal score z."""
    if n * p * (1 - p) > _LARGE:
        return min(_expansion(n * p, n * p * (1 - p), p, z), n)
    # Count the rarer outcome, so that the sum is short.
    rare, z = (p, z) if p <= 0.5 else (1 - p, -z)
    k, chance = 0.0, math.exp(n * math.log1p(-rare))
    left, odds = math.erfc(-z / math.sqrt(2)) / 2 - chance, rare / (1 - rare)
    while left > 1e-14 and k < n and chance > 0:
        chance *= odds * (n - k) / (k + 1)
        k, left = k + 1, left - chance
    return k if p <= 0.5 else n - k


@numba.vectorize(cache=True)
def poisson(mean: float, z: float) -> float:
    """Give a Poisson count, at the normal score z."""
    if mean > _LARGE:
        return _expansion(mean, mean, 0.0, z)
    k, chance = 0.0, math.exp(-mean)
    left = math.erfc(-z / math.sqrt(2)) / 2 - chance
    while left > 1e-14 and chance > 0:
        chance *= mean / (k + 1)
        k, left = k + 1, left - chance
    return k
