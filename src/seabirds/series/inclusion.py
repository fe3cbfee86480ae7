"""Bayesian variable selection: how probable is it that a covariate acts?

Each effect is multiplied by an indicator variable, a switch that is on or off.
A gradient sampler cannot flip switches, so :func:`spike_and_slab` writes the
same prior with one continuous latent variable, the *dial*, and a soft
threshold. Within the threshold the effect is exactly zero; beyond it, the
effect is the distance from the threshold.
:func:`enumerate_models` solves a small problem exactly, as a check.
"""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from numpy.typing import ArrayLike
from scipy import special

from seabirds._core import _checks, _labels
from seabirds._core._seeds import Seed, generator
from seabirds.errors import DataError

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

__all__ = ["enumerate_models", "influence", "probabilities", "spike_and_slab"]

_MOST_COVARIATES = 14
_AUTOCORRELATION_TIME = 100  # assumed, in draws, if a switch seldom flips
_FEW_FLIPS = 10


def spike_and_slab(
    name: str,
    slab_sd: "ArrayLike | Mapping[str, float] | TensorVariable",
    *,
    dims: str,
    prior: float = 0.5,
    width: "ArrayLike | Mapping[str, float] | TensorVariable" = 0.1,
) -> "TensorVariable":
    """Add effects that may be exactly zero to the PyMC model being built.

    Each is drawn from a normal of mean zero (the slab) with probability
    ``prior``, and is otherwise zero (the spike). The model gains the effects
    under ``name``, and the variable that is sampled, ``{name}_dial``. Check
    convergence on the dial: an effect that is always off never moves.

    Parameters
    ----------
    name
        The effects' name in the model.
    slab_sd
        A number, one number an effect (in order or by name), or ``pm.Data``.
        It matters: the wider the slab, the more evidence an effect needs to
        be included.
    dims
        The model's dimension that names the effects.
    prior
        The probability of inclusion before seeing the data. Giving each
        switch a uniform probability of its own is the same as 0.5.
    width
        The threshold's distance on each side of zero. It changes the
        sampler's speed and **never the posterior**. Two or three standard
        errors of the effect work well. It is cut back if the slab is narrow.

    Returns
    -------
    TensorVariable
        The effects, along ``dims``, for use in the rest of the model.

    References
    ----------
    Kuo and Mallick (1998), *Sankhyā B* 60, 65-81.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model(coords={"covariate": ["ice", "wind"]}) as model:
    ...     effect = spike_and_slab("effect", 0.5, dims="covariate")
    >>> sorted(model.named_vars)
    ['effect', 'effect_dial']
    """
    import pymc as pm
    import pytensor.tensor as pt

    _require_probability(prior)
    model = pm.Model.get_context(error_if_none=False)
    names = model.coords.get(dims) if model else None
    sd, wanted = (
        pt.as_tensor(
            x if isinstance(x, pt.Variable) else _for_each(x, names, what)
        ).astype("float64")
        for x, what in [(slab_sd, "The slab's SD"), (width, "The width")]
    )
    # The slab's density at zero is carried between the thresholds, and a
    # smooth hump on top of it makes the probability there up to 1 - prior.
    widest = 0.9 * (1 - prior) / prior * np.sqrt(np.pi / 2) * sd
    reach = pt.minimum(wanted, widest)

    def beyond(dial: Any, reach: Any) -> Any:
        return pt.switch(abs(dial) > reach, dial - pt.sign(dial) * reach, 0)

    def logp(dial: Any, sd: Any, reach: Any) -> Any:
        floor = prior / (np.sqrt(2 * np.pi) * sd)
        height = ((1 - prior) / (2 * reach * floor) - 1) * 15 / 8
        hump = height * pt.maximum(1 - (dial / reach) ** 2, 0) ** 2
        slab = -0.5 * (beyond(dial, reach) / sd) ** 2
        return pt.log(floor) + slab + pt.log1p(hump)

    def random(sd: Any, reach: Any, rng: Any = None, size: Any = None) -> Any:
        effect = rng.normal(0, sd, size)
        flat = prior * 2 * reach / (np.sqrt(2 * np.pi) * sd)
        part = rng.random(size)
        shape = np.where(part < prior + flat, 1, 3)  # the floor, or the hump
        off = reach * (2 * rng.beta(shape, shape) - 1)
        return np.where(part < prior, effect + np.sign(effect) * reach, off)

    dial = pm.CustomDist(
        f"{name}_dial", sd, reach, logp=logp, random=random, dims=dims
    )
    return pm.Deterministic(name, beyond(dial, reach), dims=dims)


def probabilities(effect: xr.DataArray) -> pd.DataFrame:
    """Summarise draws of effects that may be exactly zero.

    Parameters
    ----------
    effect
        Posterior draws, with dimensions ``chain``, ``draw`` and one more.

    Returns
    -------
    pandas.DataFrame
        For each effect, its posterior inclusion ``probability`` and the Monte
        Carlo error of that (``mcse``); then its ``mean`` and central 95%
        interval (``lower``, ``upper``) in the draws that include it, if any.
        A switch that flips under 10 times is no measure of its own error, and
        its ``mcse`` is at least a rough allowance for long stays that were
        missed.

    Examples
    --------
    >>> draws = np.tile([0.0, 0.2, 0.4, 0.6], (2, 5))[..., None]
    >>> effect = xr.DataArray(draws, dims=["chain", "draw", "covariate"])
    >>> probabilities(effect).loc[0, ["probability", "mean"]].round(2).tolist()
    [0.75, 0.4]
    """
    dims = getattr(effect, "dims", ())
    if len(dims) != 3 or not {"chain", "draw"} < set(dims):
        raise DataError(
            "The draws must be a DataArray with the dimensions chain, draw "
            f"and one that names the effects; got {dims}."
        )
    if str(effect.name).endswith("_dial"):
        raise DataError(
            f"{effect.name} is never zero. Give the draws of the effects, "
            f"{str(effect.name).removesuffix('_dial')!r}."
        )
    effect = effect.transpose(..., "chain", "draw")
    if not np.isfinite(effect).all():
        raise DataError("The draws have missing or infinite values.")
    rows = []
    for draws in effect.values:
        on = draws != 0
        share, size = on.mean(), on.size / _AUTOCORRELATION_TIME
        if 0 < share < 1:
            measured = array_stats.ess(on.astype(float), method="mean")
            few = np.diff(on).sum() < _FEW_FLIPS
            size = min(size, measured) if few else measured
        # A share of 0 or 1 is still uncertain: add a draw on each side.
        padded = (share * size + 1) / (size + 2)
        error = float(np.sqrt(padded * (1 - padded) / size))
        kept = draws[on] if on.any() else np.array([np.nan])
        ends = np.quantile(kept, [0.025, 0.975])
        rows.append([share, error, kept.mean(), *ends])
    return pd.DataFrame(
        rows,
        index=effect[effect.dims[0]].to_index(),
        columns=["probability", "mcse", "mean", "lower", "upper"],
    )


def enumerate_models(
    response: ArrayLike,
    covariates: pd.DataFrame,
    *,
    noise_sd: float,
    slab_sd: ArrayLike | Mapping[str, float],
    prior: float = 0.5,
) -> pd.Series:
    """Give the exact probability of every subset of a regression's covariates.

    The regression is linear, with normal errors of known SD, a flat prior on
    the intercept, and the prior of :func:`spike_and_slab` on the slopes. Each
    subset's posterior probability follows from its marginal likelihood.

    Parameters
    ----------
    response
        A number for each row of ``covariates``; matched by label if it has
        labels.
    covariates
        A column for each, at most 14, with no missing values.
    noise_sd
        The residual standard deviation.
    slab_sd, prior
        As for :func:`spike_and_slab`.

    Returns
    -------
    pandas.Series
        Probabilities, most probable first, indexed by one True or False for
        each covariate. ``.groupby(name).sum()[True]`` is the probability
        that one is included.

    References
    ----------
    Kuo and Mallick (1998), *Sankhyā B* 60, 65-81.

    Examples
    --------
    >>> z = pd.DataFrame({"ice": [-1, 0, 1, 2], "wind": [1, -1, -1, 1]})
    >>> models = enumerate_models([0, 1, 2, 3], z, noise_sd=0.3, slab_sd=1)
    >>> float(models.groupby("wind").sum()[True].round(2))
    0.13
    """
    _require_probability(prior)
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_frame()
    if not isinstance(covariates, pd.DataFrame):
        raise DataError("Give the covariates as the columns of a DataFrame.")
    noise_sd = _checks.number(noise_sd, "The noise's SD")
    if not 0 < noise_sd < np.inf:
        raise DataError(
            f"The noise's SD must be positive and finite, not {noise_sd}."
        )
    slab = _for_each(slab_sd, covariates.columns, "The slab's SD")
    y = _in_order(response, covariates.index, "The response")
    z = _checks.numbers(covariates, "The covariates")
    rows, columns = z.shape
    if y.shape != (rows,) or rows < 2:
        raise DataError(
            f"The response has shape {y.shape} and the covariates {rows} "
            "rows; they need the same number, and at least two."
        )
    if not (np.isfinite(y).all() and np.isfinite(z).all()):
        raise DataError("Enumeration cannot use missing or infinite values.")
    if not 0 < columns <= _MOST_COVARIATES:
        raise DataError(
            f"Give 1 to {_MOST_COVARIATES} covariates, not {columns}: each "
            "doubles the number of models."
        )
    _labels.require_unique(covariates.columns, "The table of covariates")
    y, z = (y - y.mean()) / noise_sd, (z - z.mean(0)) * slab / noise_sd
    subsets = np.array(list(product([False, True], repeat=columns)))
    scores = np.log(np.where(subsets, prior, 1 - prior)).sum(axis=1)
    for i, subset in enumerate(subsets):
        used = z[:, subset]
        precision, pull = np.eye(subset.sum()) + used.T @ used, used.T @ y
        fit = pull @ np.linalg.solve(precision, pull)
        scores[i] += (fit - np.linalg.slogdet(precision)[1]) / 2
    index = pd.MultiIndex.from_arrays(subsets.T, names=covariates.columns)
    models = pd.Series(special.softmax(scores), index, name="probability")
    return models.sort_values(ascending=False)


def influence(
    included: ArrayLike, excluded: ArrayLike, *, seed: Seed, pairs: int = 5000
) -> np.ndarray:
    """Measure how far trajectories move when a covariate is left out.

    Two draws of one posterior differ too, so compare the answer with
    ``influence(included, included)``.

    Parameters
    ----------
    included, excluded
        Trajectories with and without the covariate, of shape (draw, time).
        Labelled times are matched by label, and chains are pooled.
    seed
        A whole number, a NumPy generator, or None for unrepeatable draws.
    pairs
        How many pairs to draw, one trajectory from each set.

    Returns
    -------
    numpy.ndarray
        Each pair's sum of squared differences (squared Euclidean distance).

    References
    ----------
    Horswill et al. (2016), *Ecology* 97, 1919-1928.

    Examples
    --------
    >>> influence([[1, 2]], [[4, 6]], seed=1, pairs=2).tolist()
    [25.0, 25.0]
    """
    (a, times), (b, others) = map(_trajectories, (included, excluded))
    if a.ndim != 2 or a.shape[1:] != b.shape[1:] or not (a.size and b.size):
        raise DataError(
            "Both sets need the shape (draw, time), with the same times and "
            f"at least one draw; got {a.shape} and {b.shape}."
        )
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise DataError("The trajectories have missing or infinite values.")
    b = _labels.follow(b.T, others, times, "The second set").T
    pairs = _checks.whole(pairs, "pairs")
    rng = generator(seed)
    return ((rng.choice(a, pairs) - rng.choice(b, pairs)) ** 2).sum(axis=1)


def _trajectories(draws: ArrayLike) -> tuple[np.ndarray, list[pd.Index]]:
    """Give an array (draw, time), and the times' labels if it has any."""
    draws = _labels.draws_first(draws)
    values = _checks.numbers(draws, "The trajectories")
    if getattr(draws, "dims", ())[:-1] == ("chain", "draw"):
        values = np.concatenate(values)
    return values, _labels.axes_of(draws)[-1:]


def _in_order(values: object, names: Iterable | None, what: str) -> np.ndarray:
    """Give numbers in the order of the names, if they have labels."""
    values = _labels.as_series(values)
    axes = _labels.axes_of(values)
    if axes and names is None:
        raise DataError(f"{what} has labels, but the effects have no names.")
    wanted = [] if names is None else [pd.Index(list(names))]
    return _labels.follow(_checks.numbers(values, what), axes, wanted, what)


def _for_each(values: object, names: Any, what: str) -> np.ndarray:
    """Check a positive number for all the effects, or one for each."""
    array = _in_order(values, names, what)
    if not (np.isfinite(array) & (array > 0)).all():
        raise DataError(f"{what} must be positive and finite, not {array}.")
    if names is not None and array.shape not in ((), (1,), (len(names),)):
        raise DataError(
            f"{what} has shape {array.shape}, for {len(names)} effects."
        )
    return array


def _require_probability(prior: float) -> None:
    if not 0 < _checks.number(prior, "The prior") < 1:
        raise DataError(f"The prior must lie between 0 and 1, not {prior}.")
