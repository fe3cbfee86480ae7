"""A fitted model, and an honest account of what the data can tell."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from seabirds._core import _checks
from seabirds._core._histories import Histories
from seabirds._core._result import Result
from seabirds._core._seeds import Seed
from seabirds.errors import DataError
from seabirds.recapture._design import Rate
from seabirds.recapture._maximum import Maximum

_NOTES = {"ok": "", "boundary": "boundary: profile interval"}
# A logit's standard error is about 1 when it rests on a single bird's fate.
# Beyond that, the log-likelihood is too far from a parabola for Wald limits.
WALD_UP_TO = 1


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A capture-recapture model fitted by maximum likelihood.

    Attributes
    ----------
    params : pandas.Series
        The rates (MARK's real parameters), by names such as
        ``survival[1981]``. A continuous individual covariate is held at its
        mean: see :meth:`rate` for other values.
    standard_errors : pandas.Series
        Their standard errors, multiplied by the square root of ``c_hat``.
    log_likelihood : float
        The maximum, conditional on first capture.
    n_parameters : int
        How many parameters the histories can separate. Those on a boundary
        count, fixed ones do not, and two that appear only as a product count
        once, as in MARK.
    n : int
        The number of releases before the last occasion: MARK's effective
        sample size.
    coefficients : pandas.DataFrame
        The ``estimate`` and ``se`` of each term on the logit scale (MARK's
        betas), missing where the term is infinite or not identifiable.
    c_hat : float
        The overdispersion that was allowed for; 1 is none.
    model : Model
        The model that was fitted. Its ``notes`` say what it assumed.
    """

    model: Any  # a Model, whose module imports this one
    params: pd.Series
    standard_errors: pd.Series
    coefficients: pd.DataFrame
    c_hat: float
    _maximum: Maximum

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each rate's ``estimate``, ``se``, 95% limits and ``status``.

        Where the status is ``"ok"``, ``lower`` and ``upper`` come from the
        logit scale (Wald limits), or from the profile likelihood if the
        standard error on that scale is over 1, as :meth:`summary` then notes.
        A rate on the ``"boundary"``, at 0 or 1, has a
        profile-likelihood interval but no standard error, and the others'
        errors are conditional on it. One that is ``"not identifiable"`` has
        no estimate. The rest are ``"fixed"``.
        """
        return self._table(0.95).drop(columns="note")

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The sampling covariance of ``params``, by the delta method."""
        estimate, _, _, spread = _describe(self._maximum)
        spread *= (estimate * (1 - estimate) * math.sqrt(self.c_hat))[:, None]
        errors, names = self.standard_errors.to_numpy(), self.params.index
        missing = 0 * np.add.outer(errors, errors)
        return pd.DataFrame(spread @ spread.T + missing, names, names)

    @property
    def deviance(self) -> float:
        """Minus twice the log-likelihood."""
        return -2 * self.log_likelihood

    @property
    def qaicc(self) -> float:
        """AICc with -2 ln L divided by ``c_hat``, which adds nothing to K."""
        return self.aicc - self.deviance * (1 - 1 / self.c_hat)

    def rate(
        self, name: str, *, prob: float = 0.95, **values: ArrayLike
    ) -> pd.DataFrame:
        """Give one rate's rows of the table, with their times, groups etc.

        Parameters
        ----------
        name
            Such as ``"survival"``.
        prob
            The intervals' coverage.
        **values
            Values at which to predict, for any continuous individual
            covariate: ``weight=[350, 400, 450]``. By default, its mean.

        Returns
        -------
        pandas.DataFrame
            The columns of the model's ``cells``, then those of :attr:`table`.
        """
        rates = self._maximum.likelihood.named
        _checks.one_of(name, rates, "The rate")
        cells, table = self._rows(rates[name], prob, values)
        return pd.concat([cells, table.drop(columns="note")], axis=1)

    def simulate(self, *, seed: Seed) -> Histories:
        """Draw histories at the estimates: a parametric bootstrap sample.

        Parameters
        ----------
        seed
            A whole number or a NumPy generator.

        Returns
        -------
        Histories
            As from :meth:`Model.simulate`.
        """
        return self.model.simulate(self, seed=seed)

    @property
    def _rates(self) -> list[Rate]:
        return self._maximum.likelihood.rates

    def _rows(
        self, rate: Rate, prob: float, values: dict[str, ArrayLike]
    ) -> list[pd.DataFrame]:
        z = -special.ndtri(_checks.tail(prob))
        cells, link, _ = rate.at(**values)
        estimate, status, error, _ = self._maximum.describe(rate.name, link)
        skewed = error > WALD_UP_TO
        error *= math.sqrt(self.c_hat)
        limits = special.expit(
            special.logit(estimate) + np.outer([-z, z], error)
        )
        drop = self.c_hat * z**2 / 2
        for cell in np.flatnonzero(skewed | (status == "boundary")).tolist():
            limits[:, cell] = [
                end
                if estimate[cell] == end
                else self._maximum.limit(
                    rate.name, link, cell, drop, upper=end == 1
                )
                for end in (0, 1)
            ]
        notes = [_NOTES.get(word, word) for word in status]
        table = {
            "estimate": estimate,
            "se": error * estimate * (1 - estimate),
            "lower": limits[0],
            "upper": limits[1],
            "status": status,
            "note": np.where(skewed, "profile interval", notes),
        }
        return [cells, pd.DataFrame(table, cells.index)]

    def _table(self, prob: float) -> pd.DataFrame:
        return pd.concat(self._rows(r, prob, {})[1] for r in self._rates)

    def _limits(self, prob: float) -> pd.DataFrame:
        return self._table(prob)[["lower", "upper", "note"]]

    def _title(self) -> str:
        return " ".join(f"{r.name}({r.formula})" for r in self._rates)

    def _remarks(self) -> list[str]:
        remarks = super()._remarks()
        if self.c_hat != 1:
            remarks.append(
                f"Errors and intervals allow for a c-hat of {self.c_hat:.3g}. "
                f"QAICc {self.qaicc:.2f}."
            )
        if means := {c for rate in self._rates for c in rate.continuous}:
            remarks.append(
                f"Rates are at the birds' mean {' and '.join(sorted(means))}. "
                "See .coefficients for slopes, and .rate() for other values."
            )
        return remarks + self.model.notes


def make_fit(model: Any, maximum: Maximum, c_hat: float) -> Fit:
    """Gather a maximum's estimates, with errors widened by ``c_hat``."""
    rates = maximum.likelihood.rates
    names = [label for rate in rates for label in rate.at()[0].index]
    estimate, _, error, _ = _describe(maximum)
    error *= estimate * (1 - estimate) * math.sqrt(c_hat)
    coefficients = pd.DataFrame(
        maximum.coefficients() * [1, math.sqrt(c_hat)],
        [f"{rate.name}: {term}" for rate in rates for term in rate.estimated],
        ["estimate", "se"],
    )
    return Fit(
        model,
        pd.Series(estimate, names, name="estimate"),
        pd.Series(error, names, name="se"),
        coefficients,
        c_hat,
        maximum,
        log_likelihood=-maximum.loss,
        n_parameters=maximum.n_parameters,
        n=maximum.likelihood.study.releases,
    )


def check_c_hat(c_hat: object) -> float:
    """Accept an overdispersion factor."""
    if not isinstance(c_hat, Real) or not 1 <= float(c_hat) < math.inf:
        raise DataError(
            f"c_hat is {c_hat!r}; give a number, 1 or more. By convention an "
            "estimate below 1 is taken as 1."
        )
    return float(c_hat)


def _describe(maximum: Maximum) -> list[np.ndarray]:
    """Describe every rate in turn, with covariates at their means."""
    rates = maximum.likelihood.rates
    each = [maximum.describe(rate.name, rate.at()[1]) for rate in rates]
    return [np.concatenate(part) for part in zip(*each, strict=True)]
