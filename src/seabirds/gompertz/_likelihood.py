"""The likelihood as a term of a PyMC model."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seabirds._core import _checks, _labels, _series
from seabirds.errors import DataError

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


def log_likelihood(
    log_count: "ArrayLike | Mapping[int, float] | TensorVariable",
    drift: "ArrayLike | Mapping[int, float] | TensorVariable",
    b: "float | TensorVariable",
    sigma_process: "float | TensorVariable",
    sigma_observation: "float | TensorVariable",
    *,
    first_sd: "float | TensorVariable" = 0.4,
    counted: "ArrayLike | Mapping[int, bool] | TensorVariable | None" = None,
) -> "TensorVariable":
    """Give the log-likelihood of log counts, for use in ``pm.Potential``.

    A Kalman filter integrates out the true abundances, so this is the
    marginal likelihood. Any argument may be a PyTensor variable. Those that
    are labelled by year are matched by year.

    Parameters
    ----------
    log_count
        Shape (year,), on consecutive years, NaN in a gap.
    drift
        ``r`` plus the covariates' effects on the step into each year: a
        scalar, or shape (year,).
    b
        The strength of density dependence. If all counts are an even number
        of years apart, only a prior or covariates can tell it from ``2 - b``.
    sigma_process, sigma_observation
        The SDs of the process noise and of the error in a log count.
    first_sd
        The SD of the first state, whose prior is centred on the first count.
    counted
        Shape (year,), false in a gap: for ``pm.Data``, which refuses NaN.

    Returns
    -------
    pytensor.tensor.TensorVariable
        A scalar, with a gradient. ``.eval()`` gives its value.

    References
    ----------
    Dennis, Ponciano, Lele, Taper and Staples (2006), *Ecological Monographs*
    76, 323-341.

    Examples
    --------
    >>> y = np.log([120, 95, np.nan, 140, 110])
    >>> round(float(log_likelihood(y, 0.5, 0.1, 0.2, 0.1).eval()), 2)
    -0.11
    """
    import pytensor.tensor as pt

    from seabirds.gompertz._op import as_tensor

    yearly = _on_the_same_years(
        {"log_count": log_count, "drift": drift, "counted": counted}
    )
    y, drift = pt.as_tensor(yearly["log_count"]), pt.as_tensor(yearly["drift"])
    scalars = [
        pt.as_tensor(_plain(value, "A parameter"))
        for value in (b, sigma_process, sigma_observation, first_sd)
    ]
    if y.ndim != 1 or drift.ndim > 1 or any(x.ndim for x in scalars):
        raise DataError(
            "Give one series of log counts, one drift or one for each year, "
            "and a single value for b and for each SD."
        )
    if counted is not None:
        y = pt.where(yearly["counted"], y, np.nan)
    if drift.ndim == 0:
        drift = pt.full(y.shape, drift)
    return as_tensor(y, drift, pt.stack(scalars))


def _on_the_same_years(given: dict[str, Any]) -> dict[str, Any]:
    """Match labelled arguments by year, and check those that are numbers."""
    years, found = None, {}
    for name, values in given.items():
        if isinstance(values, pd.Series | pd.DataFrame | Mapping) or (
            isinstance(values, xr.DataArray) and values.ndim and values.indexes
        ):
            values = _series.by_year(values, name)
            if name == "log_count":
                values = _series.yearly(values, "The series of log counts")
                years = values.index
            elif years is not None:
                values = _labels.aligned(values, years, name, extra=True)
            elif (np.diff(values.index) == 1).all():
                years = values.index
            else:
                raise DataError(
                    f"The years of {name} are not consecutive and in order, "
                    "and log_count has none to match them to. Give log_count "
                    "as a Series indexed by year."
                )
        found[name] = _plain(values, name)

    known = {k: v for k, v in found.items() if isinstance(v, np.ndarray)}
    sizes = {
        name: len(values) for name, values in known.items() if values.ndim
    }
    if len(set(sizes.values())) > 1:
        raise DataError(
            f"Every year, gaps too, needs a value. The lengths are {sizes}."
        )
    if np.isnan(known.get("counted", 0)).any():
        raise DataError("counted must be true or false in every year.")
    y = known.get("log_count", np.zeros(1))
    if np.isinf(y).any():
        raise DataError(
            f"Log count number {np.isinf(y).argmax() + 1} is infinite: was "
            "the count zero? gompertz.prepare checks counts, and names years."
        )
    # No step leads into the first count, so its drift is never used.
    unknown = ~np.isfinite(known.get("drift", np.zeros(1))).ravel()
    unknown[: np.isfinite(y).argmax() + 1] &= unknown.size == 1
    if unknown.any():
        at = unknown.argmax()
        where = f"at number {at + 1}" if years is None else f"in {years[at]}"
        raise DataError(f"The drift is not a finite number {where}.")
    return found


def _plain(values: Any, what: str) -> Any:
    """Give numbers as an array of floats, and leave a variable as it is."""
    parts = values if isinstance(values, list | tuple) else [values]
    if values is None or any(hasattr(part, "owner") for part in parts):
        return values
    return _checks.numbers(values, what)
