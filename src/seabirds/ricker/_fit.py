"""Fit one Ricker model by least squares, or rank many by BIC."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from seabirds._core import _years
from seabirds._core._result import Result
from seabirds.errors import ConvergenceError, DataError
from seabirds.ricker._diagnose import log_counts
from seabirds.ricker._model import Model, columns, terms
from seabirds.ricker._solve import profile_limit, solve


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A least-squares fit, as :func:`fit` returns it.

    :meth:`summary` gives Student's t intervals. Like the standard errors,
    they linearise the model, and take the counts as exact and the model as
    chosen in advance. A free ``max_rate`` is too skewed for that, and gets
    profile t limits: often the counts set no upper one.

    Attributes
    ----------
    params : pandas.Series
        The estimates, named as in :attr:`Model.parameter_names`.
    standard_errors : pandas.Series
        Of the same, and rough for a short series.
    log_likelihood : float
        Of the growth rates, with normal errors.
    n_parameters : int
        The coefficients, and one for the error variance.
    n : int
        The number of growth rates used.
    model : Model
        The equation fitted.
    sigma : float
        The residual standard error, on ``n`` less the number of coefficients.
    r_squared : float
        The share of the growth rates' variance explained. A poor choice of
        ``max_rate`` can make it negative.
    """

    model: Model
    sigma: float
    r_squared: float
    _estimates: np.ndarray
    _errors: np.ndarray
    _residuals: np.ndarray
    _years: np.ndarray
    _problem: tuple[np.ndarray, np.ndarray, np.ndarray]

    # Built on demand, as rank makes hundreds of fits that nobody reads.
    @property
    def params(self) -> pd.Series:
        return pd.Series(self._estimates, self.model.parameter_names)

    @property
    def standard_errors(self) -> pd.Series:
        return pd.Series(self._errors, self.model.parameter_names)

    @property
    def residuals(self) -> pd.Series:
        """Observed less fitted growth rates, in the years that were used."""
        return pd.Series(self._residuals, pd.Index(self._years, name="year"))

    def _title(self) -> str:
        rate = self.model.max_rate
        fixed = "" if rate is None else f", max_rate {rate:g}"
        return f"Ricker model: {self.model}{fixed}"

    def _limits(self, prob: float) -> pd.DataFrame:
        df = self.n - self._estimates.size
        t = stdtrit(df, (1 + prob) / 2)
        half = t * self.standard_errors
        table = pd.DataFrame(
            {
                "lower": self.params - half,
                "upper": self.params + half,
                "note": "",
            }
        )
        if self.model.max_rate is None and self.sigma > 1e-8:  # not exact
            ends = [
                profile_limit(
                    *self._problem,
                    start=self.params["max_rate"],
                    step=side * min(half["max_rate"], self.sigma) / 4,
                    squares=self.sigma**2 * (df + t**2),
                )
                for side in (-1, 1)
            ]
            note = "the counts set no limit" if np.isinf(ends).any() else ""
            if np.isnan(ends).any():
                note = "no limit found: a refit did not converge"
            table.loc["max_rate"] = [*ends, note]
        return table

    def _remarks(self) -> list[str]:
        return [
            *super()._remarks(),
            f"Least squares on growth rates: residual SD {self.sigma:.3g}, "
            f"R-squared {self.r_squared:.2f}.",
        ]


def fit(
    counts: pd.Series,
    model: Model,
    covariates: pd.DataFrame | None = None,
    *,
    years: Iterable[int] | None = None,
) -> Fit:
    """Fit a Ricker model to growth rates by nonlinear least squares.

    It needs no starting values. A year is used if it and the year before were
    counted, and the model's covariates are known. The index of
    :attr:`Fit.residuals` lists them.

    Parameters
    ----------
    counts
        Positive counts by year.
    model
        The equation to fit.
    covariates
        By year, with a column for each name in the model.
    years
        Use only these years' growth rates, such as ``range(1984, 2001)``.

    Returns
    -------
    Fit
        The estimates and residuals. Print it for a table.

    Raises
    ------
    DataError
        The input is faulty, or has too few years for the model.
    ConvergenceError
        The sum of squares has no minimum that could be found.

    References
    ----------
    Lima and Estay (2013), *Population Ecology* 55.

    Examples
    --------
    >>> from seabirds import ricker
    >>> model = ricker.Model(max_rate=0.5)
    >>> counts = ricker.simulate(
    ...     model, {"a": 1.0, "C": -7.0}, years=range(1500, 2000),
    ...     initial=500, sigma=0.1, seed=1,
    ... )
    >>> print(f"{ricker.fit(counts, model).params['a']:.0f}")
    1
    """
    return _Sample(counts, [model], covariates, years).fit(model)


def rank(
    counts: pd.Series,
    models: Iterable[Model],
    covariates: pd.DataFrame | None = None,
    *,
    years: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Fit candidates to the same years, and order them by BIC.

    BIC compares models only on the same data, so a year that any candidate
    cannot use is left out of all.

    Parameters
    ----------
    counts, covariates, years
        As in :func:`fit`.
    models
        The candidates, such as those from :func:`candidates`.

    Returns
    -------
    pandas.DataFrame
        A row for each candidate, best first, indexed by its description:
        ``n``, ``parameters`` (with the error variance), ``log_likelihood``,
        ``bic``, ``delta_bic``, ``weight``, ``r_squared``, the ``fit`` itself,
        and ``problem``. A candidate that could not be fitted comes last with
        the reason in ``problem``, and has no share of the weights. If none
        could be fitted, the first one's error is raised.

    Examples
    --------
    >>> from seabirds import ricker
    >>> ice = pd.DataFrame({"ice": np.sin(range(40))}, index=range(1980, 2020))
    >>> counts = ricker.simulate(
    ...     ricker.Model(max_rate=0.5, lateral=[("ice", 1)]),
    ...     {"a": 1.0, "C": -7.0, "lateral ice(t-1)": -0.8},
    ...     ice, years=ice.index, initial=500, sigma=0.03, seed=1,
    ... )
    >>> models = ricker.candidates(["ice"], max_rate=0.5)
    >>> ricker.rank(counts, models, ice).index[0]
    'lateral ice(t-1)'
    """
    models = list(models) if isinstance(models, Iterable) else [models]
    if not models:
        raise DataError("There are no candidate models to rank.")
    sample = _Sample(counts, models, covariates, years)
    several_rates = len({m.max_rate for m in models} - {None}) > 1
    rows, errors = {}, []
    for model in models:
        name = str(model)
        if several_rates and model.max_rate is not None:
            name += f", max_rate {model.max_rate}"
        if name in rows:
            raise DataError(
                f"The candidate '{name}' is listed twice, which would "
                "double its weight."
            )
        row = {
            "n": sample.years.size,
            "parameters": len(model.parameter_names) + 1,
        }
        try:
            result = sample.fit(model)
        except (ConvergenceError, DataError) as error:
            errors.append(error)
            rows[name] = row | {"fit": None, "problem": str(error)}
        else:
            rows[name] = row | {
                "log_likelihood": result.log_likelihood,
                "bic": result.bic,
                "r_squared": result.r_squared,
                "fit": result,
                "problem": "",
            }
    if len(errors) == len(models):
        raise errors[0]
    table = pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"))
    table["delta_bic"] = table["bic"] - table["bic"].min()
    support = np.exp(-table["delta_bic"] / 2)
    table["weight"] = support / support.sum()
    order = ["n", "parameters", "log_likelihood", "bic", "delta_bic"]
    order += ["weight", "r_squared", "fit", "problem"]
    return table.sort_values("bic", kind="stable")[order]


class _Sample:
    """The growth rates and covariates of the years that all models can use."""

    def __init__(
        self,
        counts: pd.Series,
        models: list[Model],
        covariates: pd.DataFrame | None,
        years: Iterable[int] | None,
    ) -> None:
        logs = log_counts(counts)
        index, now = logs.index.to_numpy(), logs.to_numpy()
        before = logs.shift().to_numpy()
        values = columns(models, covariates, index)
        usable = np.isfinite([now, before, *values.values()]).all(axis=0)
        if years is not None:
            usable &= np.isin(index, _years.listed(years, "years"))
        self.years = index[usable]
        self.rates, self.before = (now - before)[usable], before[usable]
        self.columns = {term: z[usable] for term, z in values.items()}

    def fit(self, model: Model) -> Fit:
        names, n = model.parameter_names, self.years.size
        size = len(names) + 1
        if n <= size:
            raise DataError(
                f"Too few years for '{model}': its {size} parameters, the "
                f"error variance among them, need at least {size + 1} growth "
                f"rates, and there are {n}. A growth rate needs counts in "
                "two years running, and every covariate."
            )
        outside = {"max_rate": np.ones(n)} if model.max_rate is None else {}
        inside = {"C": np.ones(n), "a": self.before}
        for term in terms(model):
            factor = self.before if term.kind == "nonlinear" else 1
            side = outside if term.kind == "vertical" else inside
            side[str(term)] = self.columns[term] * factor
        problem = (
            self.rates - (model.max_rate or 0),
            np.array(list(outside.values())).reshape(-1, n).T,
            np.array(list(inside.values())).T,
        )
        try:
            estimates, errors, residuals = solve(*problem)
        except (ConvergenceError, DataError) as error:
            advice = " Try fixing max_rate." * (model.max_rate is None)
            message = f"Could not fit '{model}': {error}.{advice}"
            raise type(error)(message) from None
        order = [[*outside, *inside].index(name) for name in names]
        # The floor keeps the likelihood of an exact fit finite.
        squares = max(float(residuals @ residuals), 1e-24)
        total = max(n * float(self.rates.var()), 1e-24)
        log_likelihood = -n / 2 * (np.log(2 * np.pi * squares / n) + 1)
        return Fit(
            model=model,
            n=n,
            sigma=float(np.sqrt(squares / (n - len(names)))),
            log_likelihood=float(log_likelihood),
            n_parameters=size,
            r_squared=1 - squares / total,
            _estimates=estimates[order],
            _errors=errors[order],
            _residuals=residuals,
            _years=self.years,
            _problem=problem,
        )
