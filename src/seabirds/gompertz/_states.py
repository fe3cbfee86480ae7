"""What given parameters say about the hidden abundance."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seabirds._core import _checks, _labels
from seabirds._core._seeds import Seed, generator
from seabirds.errors import DataError
from seabirds.gompertz import _kalman
from seabirds.gompertz._ml import SCALARS, Fit

type Parameters = (
    Fit
    | xr.DataTree
    | xr.Dataset
    | pd.Series
    | Mapping[str, ArrayLike | Mapping[str, float]]
)


def predict(
    data: xr.Dataset, parameters: Parameters, *, first_sd: float = 0.4
) -> xr.Dataset:
    """Predict each year's log count from the counts before it.

    These are the Kalman filter's one-step-ahead predictions. After the last
    count they are a forecast.

    Parameters
    ----------
    data
        Counts and covariates, from :func:`prepare`.
    parameters
        A fit, a posterior or a mapping: see :mod:`seabirds.gompertz`.
    first_sd
        The SD of the first state, which is centred on the first count.

    Returns
    -------
    xarray.Dataset
        The prediction's ``mean`` and ``sd``, and the ``log_density`` of the
        count that was made. Each has the parameters' dimensions, then
        ``year``. The densities sum to :func:`log_likelihood`, which differs
        from that of :func:`fit_ml` in how it treats the first state.
    """
    draws = Draws(data, parameters, first_sd)
    mean, var, density = draws.one_step()
    return xr.Dataset(
        {
            "mean": draws.label(mean),
            "sd": draws.label(np.sqrt(var)),
            "log_density": draws.label(density),
        }
    )


def smooth(
    data: xr.Dataset,
    parameters: Parameters,
    *,
    seed: Seed,
    draws: int | None = None,
    first_sd: float = 0.4,
) -> xr.DataArray:
    """Draw paths of the true log abundance, given all the counts.

    This is a simulation smoother: forward filtering, backward sampling. Each
    path is random, so average many to estimate the abundance.

    Parameters
    ----------
    data
        Counts and covariates, from :func:`prepare`.
    parameters
        A fit, a posterior or a mapping: see :mod:`seabirds.gompertz`.
    seed
        A whole number, a ``numpy.random.Generator``, or None.
    draws
        For a single set of parameters, such as a fit by :func:`fit_ml`, the
        number of paths. They leave out the doubt about the parameters.
    first_sd
        The SD of the first state, which is centred on the first count.

    Returns
    -------
    xarray.DataArray
        A path for each draw of the parameters: their dimensions, then
        ``year``. Years after the last count are a forecast, and years before
        the first are NaN.

    References
    ----------
    Carter and Kohn (1994), *Biometrika* 81, 541-553.
    """
    given = Draws(data, parameters, first_sd, draws)
    paths = _kalman.backward_sample(
        given.moments(), given.scalars[:, 0], generator(seed)
    )
    return given.label(paths).rename("log_abundance")


def simulate(
    data: xr.Dataset,
    parameters: Parameters,
    *,
    seed: Seed,
    draws: int | None = None,
    first_sd: float = 0.4,
) -> xr.Dataset:
    """Simulate new series, as for a prior or posterior predictive check.

    Only the first count, the gaps and the covariates are taken from ``data``.

    Parameters
    ----------
    data
        Counts and covariates, from :func:`prepare`.
    parameters
        A fit, a posterior or a mapping: see :mod:`seabirds.gompertz`.
    seed
        A whole number, a ``numpy.random.Generator``, or None.
    draws
        For a single set of parameters, such as a fit by :func:`fit_ml`, the
        number of paths. They leave out the doubt about the parameters.
    first_sd
        The SD of the first state, which is centred on the first count.

    Returns
    -------
    xarray.Dataset
        ``log_abundance`` and ``log_count`` for each draw of the parameters:
        their dimensions, then ``year``.
    """
    given = Draws(data, parameters, first_sd, draws)
    b, process, observation, _ = given.scalars.T
    shocks, errors = generator(seed).standard_normal((2, *given.drift.shape))
    start = _kalman.first_count(given.y)
    x = np.full_like(given.drift, np.nan)
    x[:, start] = given.y[start] + first_sd * shocks[:, start]
    for t in range(start + 1, given.y.size):
        x[:, t] = given.drift[:, t] + (1 - b) * x[:, t - 1]
        x[:, t] += process * shocks[:, t]
    y = np.where(np.isnan(given.y), np.nan, x + observation[:, None] * errors)
    return xr.Dataset(
        {"log_abundance": given.label(x), "log_count": given.label(y)}
    )


def as_dataset(data: xr.Dataset, parameters: Parameters) -> xr.Dataset:
    """Take the parameters out of a fit or a mapping, and check them."""
    if not isinstance(data, xr.Dataset) or not {"log_count", "z"} <= set(data):
        raise DataError("`data` must come from gompertz.prepare.")
    given: Any = getattr(parameters, "params", parameters)
    if isinstance(given, xr.DataTree):
        given = (given["posterior"] if given.children else given).dataset
    if not isinstance(given, Mapping | pd.Series | pd.DataFrame):
        raise DataError(
            "The parameters must be a fit, or give each value by name, not "
            f"be a {type(given).__name__}."
        )
    wanted = SCALARS + ["effect"] * bool(data["z"].values.any())
    if missing := [name for name in wanted if name not in given]:
        raise DataError(f"The parameters lack {', '.join(missing)}.")
    if isinstance(given, pd.Series):
        _labels.require_unique(given.index, "The series of parameters")
    values = {name: given[name] for name in wanted}
    for name in SCALARS:
        if isinstance(given[name], list | np.ndarray) and np.ndim(given[name]):
            values[name] = ("draw", given[name])
    if "effect" in values:
        values["effect"] = _effects(given["effect"], data.indexes["covariate"])
    try:
        checked = xr.Dataset(values).astype(float)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The parameters must be numbers, with equally many draws: {error}"
        ) from error
    for name in wanted:
        _checks.finite(checked[name].values, f"The parameter {name}")
    return checked


def _effects(effect: Any, names: pd.Index) -> xr.DataArray:
    """Give the covariates' effects along ``covariate``, in their order."""
    if not isinstance(effect, xr.DataArray):
        ordered = np.atleast_1d(_labels.aligned(effect, names, "`effect`"))
        effect = xr.DataArray(ordered, dims="covariate")
    if effect.sizes.get("covariate") != len(names):
        raise DataError(
            f"`effect` needs a dimension 'covariate' that matches "
            f"{list(names)}."
        )
    if "covariate" not in effect.coords:
        return effect
    axis = effect.dims.index("covariate")
    return _labels.aligned(effect, names, "`effect`", axis=axis)


class Draws:
    """A series and parameter draws, flattened for the filter.

    ``y`` is (year,), ``drift`` is (draw, year), and ``scalars`` is (draw, 4):
    b and the three SDs. ``sizes`` gives the dimensions that were flattened.
    """

    def __init__(
        self,
        data: xr.Dataset,
        parameters: Parameters,
        first_sd: float,
        repeats: int | None = None,
    ) -> None:
        given = as_dataset(data, parameters)
        self.y = np.ascontiguousarray(data["log_count"].values, dtype=float)
        if np.isnan(self.y).all() or (np.diff(data["year"].values) != 1).any():
            raise DataError(
                "`data` needs consecutive years and at least one count. Leave "
                "a year out by making it NaN."
            )
        self.sizes = {d: n for d, n in given.sizes.items() if d != "covariate"}
        if repeats is not None:
            if self.sizes:
                raise DataError("These parameters have draws of their own.")
            self.sizes = {"draw": _checks.whole(repeats, "draws")}
        r, b, process, observation = (
            given[name].variable.set_dims(self.sizes).values.ravel()
            for name in SCALARS
        )
        if (process < 0).any() or (observation < 0).any() or not first_sd >= 0:
            raise DataError("A standard deviation cannot be negative.")
        self.drift = np.repeat(r[:, None], self.y.size, axis=1)
        if "effect" in given:
            shape = {**self.sizes, "covariate": data.sizes["covariate"]}
            effect = given["effect"].variable.set_dims(shape).values
            # Not @, whose threads would spin on, and slow the next fit.
            rows = effect.reshape(r.size, -1)
            self.drift += np.einsum("dc,yc->dy", rows, data["z"].values)
        self.scalars = np.column_stack(
            [b, process, observation, np.full_like(b, first_sd)]
        )
        self._coords = {
            dim: given[dim].values for dim in self.sizes if dim in given.coords
        } | {"year": data["year"].values}

    def moments(self) -> np.ndarray:
        return _kalman.forward_many(self.y, self.drift, self.scalars)

    def one_step(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give each log count's predictive mean, variance and log density."""
        moments = self.moments()
        mean = moments[..., 0]
        var = moments[..., 1] + self.scalars[:, [2]] ** 2
        density = -0.5 * (np.log(2 * np.pi * var) + (self.y - mean) ** 2 / var)
        return mean, var, density

    def label(self, values: np.ndarray) -> xr.DataArray:
        """Give (draw, year) the parameters' own dimensions again."""
        return xr.DataArray(
            values.reshape(*self.sizes.values(), -1),
            dims=(*self.sizes, "year"),
            coords=self._coords,
        )
