"""A Laplace approximation to the histories, and two uses for it.

It takes a tenth of a second. That is quick enough to guide the sampler, and to
stand in for it when hundreds of simulated studies must be analysed.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from seabirds import ipm
from seabirds._core import _series
from seabirds._core._labels import are_row_numbers, positions
from seabirds.errors import ConvergenceError, DataError
from seabirds.hmm._kernel import kernel
from seabirds.ipm._recording import Recording
from seabirds.studies.skua_petrel._data import (
    RATES,
    STATUSES,
    require_consecutive,
)
from seabirds.studies.skua_petrel._histories import N_RATES, compress, matrices

# The stand-in prior, on the logit scale.
_YEAR_SD, _INTERCEPT_SD = 0.7, 2.0

# A petrel that was missed looks much like one that skipped. The likelihood's
# peak has nearly every breeder seen, but most of its mass lies far from there.
# Hints are made nearer the mass, by holding that logit towards zero.
_DETECTION, _HOLD = 8, 2.0

# Attempts at finding a mode. The first nearly always does.
_ATTEMPTS = 4

# A hint ignores an earlier logit that would move it by less than this share.
_WEAKEST_LINK = 0.05


class Approximation(NamedTuple):
    """A normal curve fitted to one peak (mode) of the histories' likelihood.

    Attributes
    ----------
    logits, recognition
        The peak, under a mild stand-in prior. The logits of the rates
        (step, 10) are flattened.
    gradient, information
        The log-likelihood's gradient there by the logits, and its curvature
        (the observed information, or negative Hessian).
    log_mass
        The log of the posterior mass about the peak, up to a constant.
    """

    logits: np.ndarray
    recognition: np.ndarray
    gradient: np.ndarray
    information: np.ndarray
    log_mass: float


def approximate(histories: ArrayLike, *, unknown: int = 0) -> Approximation:
    """Make Laplace's approximation to one species' histories.

    Parameters
    ----------
    histories
        Events (bird, year), as in :class:`Data`.
    unknown
        The likelihood can have a peak for each state that the sightings of
        unknown state might mostly be. Find the one for this state, 0 to 3.

    Returns
    -------
    Approximation
        The mode, and the normal curve that fits there.

    References
    ----------
    Tierney, L. and Kadane, J. B. (1986). Accurate approximations for posterior
    moments and marginal densities. Journal of the American Statistical
    Association 81, 82-86.
    """
    if unknown not in range(4):
        raise DataError(f"unknown must be a state, 0 to 3, not {unknown!r}.")
    return _peak(histories, unknown, 0.0)


def _peak(histories: ArrayLike, unknown: int, hold: float) -> Approximation:
    """``hold`` adds to the prior precision of the breeders' mean detection."""
    tree = compress(histories)
    steps = len(tree.histories.occasions) - 1
    recording, prior = _setting(steps)
    mean = (np.arange(len(prior)) % N_RATES == _DETECTION) / steps
    prior = prior + hold * np.outer(mean, mean)

    def likelihood(x: np.ndarray) -> tuple[float, np.ndarray]:
        model, gradient = recording(logit=x)
        value, *slopes = kernel(tree._arrays, *model.values())
        return value, gradient(**dict(zip(model, slopes, strict=True)))[
            "logit"
        ]

    def cost(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = likelihood(x)
        pull, chance = prior @ x, ipm.expit(x[-4:])
        # Recognition is uniform on the scale of probability.
        value += np.log(chance * (1 - chance)).sum() - x @ pull / 2
        slope[-4:] += 1 - 2 * chance
        return -value, pull - slope

    start = np.append(np.ones(steps * N_RATES), np.full(4, 6.0))
    start[int(unknown) - 4] = 0.0
    for _ in range(_ATTEMPTS):
        best = optimize.minimize(
            cost,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-15, 15)] * len(start),
        )
        peak, slope = best.x, likelihood(best.x)[1]
        nudged = [likelihood(x)[1] for x in peak + 1e-6 * np.eye(len(peak))]
        information = (slope - np.array(nudged)) / 1e-6
        information = (information + information.T) / 2
        chance = ipm.expit(peak[-4:])
        own = np.append(np.zeros(len(peak) - 4), 2 * chance * (1 - chance))
        eigenvalues, eigenvectors = np.linalg.eigh(
            information + prior + np.diag(own)
        )
        if best.success and eigenvalues[0] > 0:
            break
        # The optimiser can stall on a saddle point: step off it.
        start = peak + eigenvectors[:, 0]
    else:
        raise ConvergenceError(
            f"No peak of the histories' likelihood was found in {_ATTEMPTS} "
            "attempts. A LifeCycle can do without one: pass hints=False."
        )
    # Where the data say almost nothing, an eigenvalue can be negative.
    values, vectors = np.linalg.eigh(information[:-4, :-4])
    concave = vectors * values.clip(0.01) @ vectors.T
    mass = -best.fun - np.log(eigenvalues).sum() / 2
    return Approximation(peak[:-4], chance, slope[:-4], concave, mass)


class Hint(NamedTuple):
    """Where the histories put one logit, given those drawn before it."""

    constant: float
    weights: dict[int, float]
    sd: float

    def near(self, earlier: list[Any]) -> tuple[Any, float]:
        """``earlier`` holds the ten intercepts, then the logits so far."""
        terms = (earlier[i] * weight for i, weight in self.weights.items())
        return sum(terms, self.constant), self.sd


def hints(histories: ArrayLike) -> list[Hint]:
    """Give a hint for each logit, in the order in which they are drawn.

    The rates trade off: a bird that was not seen may have died, skipped the
    season or been missed. So, working back from the last logit, read off what
    the normal approximation says of each given the earlier ones, and then
    integrate it out under the stand-in prior.
    """
    logits, _, slope, information, _ = _peak(histories, 0, _HOLD)

    # The ten intercepts come first. All are measured from their peaks.
    peak = np.append(logits.reshape(-1, N_RATES).mean(axis=0), logits)
    precision = linalg.block_diag(np.zeros((N_RATES, N_RATES)), information)
    shift = np.append(np.zeros(N_RATES), slope)
    found = []
    for i in range(len(peak) - 1, N_RATES - 1, -1):
        own = precision[i, i]
        weights = -precision[i, :i] / own
        pull = own / (own + _YEAR_SD**-2)
        kept = np.flatnonzero(abs(weights) * pull > _WEAKEST_LINK)
        constant = peak[i] + shift[i] / own - weights[kept] @ peak[kept]
        found.append(
            Hint(
                float(constant),
                {int(k): float(weights[k]) for k in kept},
                own**-0.5,
            )
        )
        pair = [i, i % N_RATES]  # the logit, and its intercept
        link = np.array([1, -1]) / _YEAR_SD
        precision[np.ix_(pair, pair)] += np.outer(link, link)
        shift[pair] -= link * (link @ peak[pair])
        column = precision[i, :i] / precision[i, i]
        shift[:i] -= column * shift[i]
        precision[:i, :i] -= np.outer(column, precision[i, :i])
    return found[::-1]


def quick_slope(
    histories: ArrayLike, design: pd.DataFrame, effect: str
) -> pd.Series:
    """Approximate one slope's posterior from one species' histories alone.

    The likelihood is that of :func:`approximate`, a Laplace approximation.
    The covariates are taken as known. The priors are Normal(0, 2) for
    intercepts, Normal(0, 1) for slopes and HalfNormal(1) for the year SD of
    the rate in question; the other year SDs are held at 0.7.

    Parameters
    ----------
    histories
        Events (bird, year) of the effect's species, as in :class:`Data`.
    design
        The covariate of each effect, as from :meth:`LifeCycle.design`.
    effect
        One of its columns.

    Returns
    -------
    pandas.Series
        The ``mean``, the ``sd`` and the probability that it is ``negative``.
    """
    _series.require_table(design)
    if effect not in design:
        raise DataError(f"{effect!r} is not one of {list(design.columns)}.")
    species = str(effect).partition(" ")[0]
    rates = [
        f"{species} {r} {s}" for r in RATES.get(species, ()) for s in STATUSES
    ]
    rate, colon, _ = str(effect).partition(":")
    if rate not in rates or not colon:
        raise DataError(
            f"{effect!r} must name a rate and a covariate, as in "
            "'skua success B: SAM'."
        )
    row = rates.index(rate)
    design = design.sort_index().astype(float)
    require_consecutive(design.index, "design")
    if isinstance(histories, pd.DataFrame):
        years = histories.columns
        if not are_row_numbers(years) and years.isin(design.index).any():
            design = design.iloc[positions(design.index, years[1:], "design")]
    near = approximate(histories)
    steps = len(near.logits) // N_RATES
    if len(design) != steps or not np.isfinite(design.to_numpy()).all():
        raise DataError(f"design needs {steps} rows and no missing values.")

    # With the coefficients integrated out, the logits have a normal prior.
    prior = np.zeros_like(near.information)
    for i, rate in enumerate(rates):
        x = design.loc[:, design.columns.str.startswith(f"{rate}:")].to_numpy()
        noise = (i != row) * _YEAR_SD**2 * np.eye(steps)
        prior[i::N_RATES, i::N_RATES] = _INTERCEPT_SD**2 + x @ x.T + noise
    own = (np.arange(len(prior)) % N_RATES == row).astype(float)
    link = np.zeros(len(prior))
    link[row::N_RATES] = design[effect]

    error = np.linalg.inv(near.information)
    estimate = near.logits + error @ near.gradient
    grid = []
    for root in np.arange(0.06, 1.75, 0.12):  # a grid, finest near zero
        year_sd = root**2
        factor = linalg.cho_factor(prior + error + np.diag(own * year_sd**2))
        solved = linalg.cho_solve(factor, np.c_[estimate, link])
        fit = estimate @ solved[:, 0] / 2 + np.log(np.diag(factor[0])).sum()
        weight = np.log(root) - year_sd**2 / 2 - fit
        grid.append([weight, link @ solved[:, 0], 1 - link @ solved[:, 1]])
    weights, means, variances = np.transpose(grid)
    weights = special.softmax(weights)
    mean = weights @ means
    return pd.Series(
        {
            "mean": mean,
            "sd": np.sqrt(weights @ (variances + (means - mean) ** 2)),
            "negative": weights @ special.ndtr(-means / np.sqrt(variances)),
        }
    )


@functools.cache
def _setting(steps: int) -> tuple[Recording, np.ndarray]:
    """Give the matrices as a function of the logits, and their precision."""

    def process(_: ipm.Chance, logit: Any) -> dict[str, Any]:
        chances = ipm.expit(logit)
        return matrices(chances[:-4].reshape(steps, N_RATES), chances[-4:])

    years = np.linalg.inv(_YEAR_SD**2 * np.eye(steps) + _INTERCEPT_SD**2)
    prior = linalg.block_diag(
        np.kron(years, np.eye(N_RATES)), np.zeros((4, 4))
    )
    return Recording(process, {"logit": (len(prior),)}), prior
