"""Run a Ricker equation forward, and score what it predicts."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from seabirds._core import _labels, _years
from seabirds._core._seeds import Seed, generator
from seabirds.errors import DataError
from seabirds.ricker._diagnose import log_counts
from seabirds.ricker._fit import Fit
from seabirds.ricker._model import Model, columns


def forecast(
    model: Model | Fit,
    parameters: Mapping[str, float] | pd.Series | Fit | None = None,
    counts: pd.Series | pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    *,
    years: Iterable[int],
    free_running: bool = False,
) -> pd.Series:
    """Predict counts from fitted or published parameters, without noise.

    With a fit, call ``forecast(fit, counts, covariates, years=...)``.

    Parameters
    ----------
    model, parameters
        A :class:`Model`, and a value for each of its ``parameter_names``. One
        :class:`Fit` can stand in place of the two, or of ``parameters``.
    counts, covariates
        By year. The covariates, a competitor's counts too, are taken as known.
    years
        The consecutive years to predict.
    free_running
        By default each prediction is one step ahead of last year's count. If
        True, only the count just before ``years`` is used, and each
        prediction feeds the next.

    Returns
    -------
    pandas.Series
        Counts by year: NaN where last year's count or a covariate is missing
        and, in a free run, from then on.

    Examples
    --------
    >>> model, parameters = Model(max_rate=0.5), {"a": 1, "C": math.log(0.005)}
    >>> run = forecast(
    ...     model, parameters, pd.Series({2000: 40}),
    ...     years=range(2001, 2004), free_running=True,
    ... )
    >>> run.round().to_dict()
    {2001: 54.0, 2002: 68.0, 2003: 80.0}
    """
    if isinstance(model, Fit):
        counts, covariates = _after_a_fit(parameters, counts, covariates)
        model, parameters = model.model, model
    index = _consecutive(years)
    equation = _Equation(model, parameters, covariates, index)
    before = log_counts(counts).reindex(index - 1).to_numpy()
    if not free_running:
        logs = equation.step(before, slice(None))
    elif np.isnan(before[0]):
        raise DataError(
            f"A free run from {index[0]} starts from the count of "
            f"{index[0] - 1}, which is missing."
        )
    else:
        logs = equation.run(before[0], np.zeros(index.size))
    return pd.Series(np.exp(logs), pd.Index(index, name="year"))


def simulate(
    model: Model | Fit,
    parameters: Mapping[str, float]
    | pd.Series
    | pd.DataFrame
    | Fit
    | None = None,
    covariates: pd.DataFrame | None = None,
    *,
    years: Iterable[int],
    initial: float,
    sigma: float | None = None,
    seed: Seed,
) -> pd.Series:
    """Simulate a population with process noise, counted without error.

    With a fit, call ``simulate(fit, covariates, years=..., ...)``.

    Parameters
    ----------
    model, parameters
        A :class:`Model`, and a value for each of its ``parameter_names``. One
        :class:`Fit` can stand in place of the two, or of ``parameters``.
    covariates
        By year, known for every year but the first.
    years
        Consecutive years.
    initial
        The count in the first year.
    sigma
        The standard deviation of the noise in the growth rate. By default,
        the fit's.
    seed
        A whole number, a ``numpy.random.Generator``, or None.

    Returns
    -------
    pandas.Series
        Counts by year.
    """
    if isinstance(model, Fit):
        (covariates,) = _after_a_fit(parameters, covariates)
        model, parameters = model.model, model
    if sigma is None:
        if not isinstance(parameters, Fit):
            raise DataError("Without a fit, give sigma zero or more.")
        sigma = parameters.sigma
    index = _consecutive(years)
    numbers = all(isinstance(value, Real) for value in (initial, sigma))
    if not (numbers and 0 < initial < math.inf and 0 <= sigma < math.inf):
        raise DataError(
            "initial must be positive and sigma zero or more, not "
            f"{initial!r} and {sigma!r}."
        )
    equation = _Equation(model, parameters, covariates, index[1:])
    for term, values in equation.columns.items():
        if np.isnan(values).any():
            year = index[1:][np.isnan(values)][0]
            raise DataError(
                f"Cannot simulate {year}: {term.covariate} is missing in "
                f"{year - term.lag}."
            )
    noise = generator(seed).normal(0, sigma, index.size - 1)
    later = np.exp(equation.run(math.log(initial), noise))
    return pd.Series([initial, *later], pd.Index(index, name="year"), float)


def skill(observed: pd.Series, predicted: pd.Series) -> pd.Series:
    """Score predicted counts on the log scale, in the years that have both.

    Parameters
    ----------
    observed, predicted
        Positive counts, matched by year.

    Returns
    -------
    pandas.Series
        ``n``; ``rmse``, the root mean square error; ``bias``, positive when
        the predictions are too high; and Pearson's ``correlation``, which is
        NaN for under three years or a constant series.

    Examples
    --------
    >>> observed = pd.Series({2001: 100, 2002: 80, 2003: 50})
    >>> skill(observed, 2 * observed).round(2).to_dict()
    {'n': 3.0, 'rmse': 0.69, 'bias': 0.69, 'correlation': 1.0}
    """
    logs = [log_counts(series) for series in (observed, predicted)]
    both = pd.concat(logs, axis=1).dropna().to_numpy()
    if not len(both):
        raise DataError("No year has both a count and a prediction.")
    error = both[:, 1] - both[:, 0]
    varies = len(both) > 2 and both.std(axis=0).min() > 1e-10
    return pd.Series(
        {
            "n": len(both),
            "rmse": np.sqrt(np.mean(error**2)),
            "bias": error.mean(),
            "correlation": np.corrcoef(both.T)[0, 1] if varies else np.nan,
        }
    )


def _after_a_fit(*arguments: Any) -> list[Any]:
    """Move arguments along by one, as a fit fills the first two places."""
    given = [argument for argument in arguments if argument is not None]
    # The last place is the covariates', and only a table belongs there.
    last = given[len(arguments) - 2 :]
    if len(last) > 1 or any(isinstance(x, Mapping | pd.Series) for x in last):
        raise DataError(
            "A fit brings its own parameters: leave them out. Give any "
            "covariates as a DataFrame."
        )
    return given + [None] * (len(arguments) - 1 - len(given))


def _consecutive(years: Iterable[int]) -> np.ndarray:
    index = np.array(_years.listed(years, "years"))
    if (np.diff(index) != 1).any():
        raise DataError(
            "years must list every year in order, such as range(2001, 2007)."
        )
    return index


class _Equation:
    """Each year's maximum rate, ``a`` and ``C``, once perturbed."""

    def __init__(
        self,
        model: Model,
        parameters: object,
        covariates: pd.DataFrame | None,
        years: np.ndarray,
    ) -> None:
        self.columns = columns([model], covariates, years)
        if isinstance(parameters, Fit):
            if parameters.model != model:
                raise DataError(
                    f"The fit is of another model: {parameters.model!r}."
                )
            parameters = parameters.params
        values = _labels.by_name(parameters, "Without a fit, the parameters")
        if set(values) != set(model.parameter_names):
            raise DataError(
                f"The model's parameters are {model.parameter_names}, but "
                f"values were given for {list(values)}."
            )
        for name, value in values.items():
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise DataError(f"{name} must be a number, not {value!r}.")
        self.max_rate, self.a, self.c = (
            np.full(years.size, value, dtype=float)
            for value in (
                values.get("max_rate", model.max_rate),
                values["a"],
                values["C"],
            )
        )
        moved = {"vertical": self.max_rate, "nonlinear": self.a}
        for term, column in self.columns.items():
            target = moved.get(term.kind, self.c)
            target += values[str(term)] * column

    def step(self, before: np.ndarray | float, at: int | slice) -> np.ndarray:
        # A crash may overflow: the log count is then -inf, and the count 0.
        with np.errstate(over="ignore", invalid="ignore"):
            crowding = np.exp(self.a[at] * before + self.c[at])
            return before + self.max_rate[at] - crowding

    def run(self, start: float, noise: np.ndarray) -> np.ndarray:
        logs = np.empty(noise.size)
        for t, shock in enumerate(noise):
            start = logs[t] = self.step(start, t) + shock
        return logs
