"""Scores by which Bayesian fits of the model are compared."""

import numpy as np
import pandas as pd
import xarray as xr

from seabirds.errors import DataError
from seabirds.gompertz._states import Draws, Parameters, as_dataset


def dic(
    data: xr.Dataset, fit: Parameters, *, first_sd: float = 0.4
) -> pd.Series:
    """Give the deviance information criterion, with the states summed out.

    Software that samples the states usually reports a DIC conditional on
    them. That one is on another scale, and may rank models differently.

    Parameters
    ----------
    data
        Counts and covariates, from :func:`prepare`.
    fit
        A posterior given ``data``. A maximum-likelihood fit has ``.aic``
        instead.
    first_sd
        The SD of the first state, which is centred on the first count.

    Returns
    -------
    pandas.Series
        ``dic`` (lower is better), the ``effective_parameters`` and ``mcse``,
        the Monte Carlo error of ``dic``.

    References
    ----------
    Spiegelhalter, Best, Carlin and van der Linde (2002), *Journal of the
    Royal Statistical Society B* 64, 583-639.
    """
    from arviz_stats.base import array_stats

    posterior = as_dataset(data, fit)
    if not {"chain", "draw"} <= set(posterior.dims):
        raise DataError(
            "The DIC needs a posterior, with chains and draws. For a "
            "maximum-likelihood fit, its counterpart is fit.aic."
        )
    deviance = _deviance(data, posterior.transpose("chain", ...), first_sd)
    at_mean = _deviance(data, posterior.mean(["chain", "draw"]), first_sd)
    effective = deviance.mean() - at_mean
    return pd.Series(
        {
            "dic": deviance.mean() + effective,
            "effective_parameters": effective,
            "mcse": 2 * float(array_stats.mcse(deviance)),
        },
        dtype=float,
    )


def _deviance(data: xr.Dataset, given: xr.Dataset, sd: float) -> np.ndarray:
    draws = Draws(data, given, sd)
    density = draws.one_step()[2][:, ~np.isnan(draws.y)]
    return -2 * density.sum(axis=1).reshape(tuple(draws.sizes.values()))


def forecast_score(
    data: xr.Dataset,
    fit: Parameters,
    early_fit: Parameters,
    *,
    after: int,
    first_sd: float = 0.4,
) -> float:
    """Cross-validate by leaving the future out. Higher is better.

    The score is the sum, over the years following ``after``, of the log
    predictive density of each count from a fit to the earlier counts alone.
    That sum is the log ratio of two marginal likelihoods, so two fits give it
    by bridge sampling (Meng and Wong 1996), with no refit for each year.

    Parameters
    ----------
    data
        Counts and covariates, from :func:`prepare`.
    fit, early_fit
        Posteriors under the same priors: given all of ``data``, and given its
        counts up to and including the year ``after``.
    after
        The last year that is used for training alone.
    first_sd
        The SD of the first state, which is centred on the first count.

    Returns
    -------
    float
        The expected log predictive density (ELPD) of the later counts.

    References
    ----------
    Meng and Wong (1996), *Statistica Sinica* 6, 831-860.
    """
    from scipy.optimize import brentq
    from scipy.special import expit

    both_fits = [Draws(data, each, first_sd) for each in (fit, early_fit)]
    if any(len(draws.drift) == 1 for draws in both_fits):
        raise DataError(
            "The score needs two posteriors. To score single estimates, sum "
            "the log_density of predict(data, early_fit) over the later years."
        )
    counted = data["log_count"].notnull().values
    later = counted & (data["year"].values > after)
    if not later.any() or not (counted & ~later).any():
        raise DataError(f"There must be counts both up to and after {after}.")
    full, early = (
        draws.one_step()[2][:, later].sum(axis=1) for draws in both_fits
    )
    odds = np.log(full.size / early.size)

    def imbalance(score: float) -> float:
        return float(
            expit(early - score + odds).sum()
            - expit(score - full - odds).sum()
        )

    both = np.concatenate([full, early])
    score = brentq(imbalance, both.min() - 20, both.max() + 20)
    if expit(early - score + odds).sum() < 5:
        raise DataError(
            "The two posteriors barely overlap, so the score cannot be "
            f"trusted. Take more draws, or train on more years than {after}."
        )
    return float(score)
