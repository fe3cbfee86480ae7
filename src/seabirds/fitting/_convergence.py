"""The book's standard of convergence.

The diagnostics are those of Vehtari et al. (2021), and are tested to equal
ArviZ's. They are worked out together here, sharing their ranks, because ArviZ
takes about three times as long, even on plain arrays.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, special

from seabirds.errors import DataError

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT = 0.005


def names(fit: xr.DataTree, var_names: Sequence[str]) -> list[str]:
    """Check that one name, or several, are those of a fit's variables."""
    wanted = [var_names] if isinstance(var_names, str) else list(var_names)
    known = list(fit.children["posterior"].variables)
    if not wanted or not set(wanted) <= set(known):
        raise DataError(f"Name variables among {known}, not {wanted}.")
    return wanted


def worst(fit: xr.DataTree, var_names: Sequence[str]) -> dict[str, Any]:
    """Give a fit's worst diagnostics, and whether they meet the standard."""
    posterior: Any = fit["posterior"]
    each: list[tuple[float, float, float]] = []
    for name in names(fit, var_names):
        values = (
            posterior.variables[name].transpose(..., "chain", "draw").values
        )
        each += map(diagnostics, values.reshape(-1, *values.shape[-2:]))
    # A stuck chain gives NaN, which NumPy passes on and no test below passes.
    rhat, (_, bulk, tail) = np.max(each, axis=0)[0], np.min(each, axis=0)
    stats: Any = fit["sample_stats"]
    divergent = float(stats["diverging"].values.mean())
    converged = (
        rhat <= MAX_RHAT
        and bulk >= MIN_ESS
        and tail >= MIN_ESS
        and divergent < MAX_DIVERGENT
    )
    return {
        "largest R-hat": round(float(rhat), 3),
        "least bulk ESS": int(np.nan_to_num(bulk)),
        "least tail ESS": int(np.nan_to_num(tail)),
        "divergent (%)": round(100 * divergent, 2),
        "converged": "yes" if converged else "no",
    }


def diagnostics(draws: np.ndarray) -> tuple[float, float, float]:
    """Give R-hat and the bulk and tail ESS of an array (chain, draw)."""
    half = draws.shape[1] // 2
    if half < 2 or np.isnan(draws).any():
        return np.nan, np.nan, np.nan
    split = np.vstack([draws[:, :half], draws[:, -half:]]).astype(float)
    bulk = _normal_scores(split)
    folded = _normal_scores(abs(split - np.median(split)))
    ends = np.quantile(draws.astype(float), [0.05, 0.95])
    with np.errstate(invalid="ignore", divide="ignore"):
        rhat = max(_rhat(bulk), _rhat(folded)) if len(draws) > 1 else np.nan
        return rhat, _ess(bulk), min(_ess(1.0 * (split <= q)) for q in ends)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Replace values by the normal quantiles of their ranks; ties share."""
    _, which, ties = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which]


def _rhat(draws: np.ndarray) -> float:
    between = draws.mean(axis=1).var(ddof=1)
    within = draws.var(axis=1, ddof=1).mean()
    return np.sqrt(between / within + 1 - 1 / draws.shape[1])


def _ess(draws: np.ndarray) -> float:
    """Sum the autocorrelations by Geyer's initial monotone sequence."""
    if draws.min() == draws.max():
        return draws.size
    n, means = draws.shape[1], draws.mean(axis=1)
    padded = fft.next_fast_len(2 * n, real=True)
    power = (abs(fft.rfft(draws - means[:, None], padded)) ** 2).mean(axis=0)
    covariance = fft.irfft(power, padded)[:n] / n
    within = covariance[0] * n / (n - 1)
    rho = 1 - (within - covariance) / (covariance[0] + means.var(ddof=1))
    rho[0] = 1
    pairs = rho[: max(n - 1, 2) // 2 * 2].reshape(-1, 2).sum(axis=1)
    last = np.append(pairs[:-1] <= 0, True).argmax()
    rest = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0)
    tau = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return draws.size / max(tau, 1 / np.log10(draws.size))
