"""What every fit has in common."""

import math
from dataclasses import dataclass
from html import escape

import pandas as pd

from seabirds._core import _checks


class Estimates:
    """Estimates and their uncertainty, which show as a table.

    A subclass supplies the attributes below, and `_title` and `_limits`. As a
    dataclass it needs ``repr=False``.
    """

    params: pd.Series
    standard_errors: pd.Series

    def summary(self, *, prob: float = 0.95) -> pd.DataFrame:
        """Table the estimates with their intervals.

        Parameters
        ----------
        prob
            The intervals' coverage.

        Returns
        -------
        pandas.DataFrame
            A row for each of ``params``: the ``estimate``, its standard error
            ``se``, the ``lower`` and ``upper`` limits, and a ``note`` that
            gives the reason for any missing value.
        """
        _checks.tail(prob)
        table = pd.DataFrame(
            {"estimate": self.params, "se": self.standard_errors}
        ).join(self._limits(prob))
        return table.reindex(
            columns=["estimate", "se", "lower", "upper", "note"], fill_value=""
        )

    def _title(self) -> str:
        """Name the model, in one line."""
        raise NotImplementedError

    def _limits(self, prob: float) -> pd.DataFrame:
        """Give each estimate's ``lower``, ``upper`` and, if any, ``note``."""
        raise NotImplementedError

    def _remarks(self) -> list[str]:
        """Give the lines beneath the table."""
        return []

    def _shown(self) -> pd.DataFrame:
        table = self.summary()
        notes = table.pop("note")
        text = table.map(_figures)
        return text.assign(note=notes) if (notes != "").any() else text

    def __repr__(self) -> str:
        table = self._shown().to_string()
        return "\n".join([self._title(), table, *self._remarks()])

    def _repr_html_(self) -> str:
        return as_html(self._shown(), self._remarks(), self._title())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Estimates):
    """A maximum-likelihood fit, with scores by which to compare models."""

    log_likelihood: float
    n_parameters: int
    n: int

    @property
    def aic(self) -> float:
        """Akaike's information criterion, -2 ln L + 2K. Lower is better."""
        return -2 * self.log_likelihood + 2 * self.n_parameters

    @property
    def aicc(self) -> float:
        """AIC for a small sample, which adds 2K(K + 1) / (n - K - 1).

        It is infinite unless n exceeds K + 1.
        """
        k, spare = self.n_parameters, self.n - self.n_parameters - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, -2 ln L + K ln n."""
        return -2 * self.log_likelihood + self.n_parameters * math.log(self.n)

    def _remarks(self) -> list[str]:
        return [
            f"95% intervals. Log-likelihood {self.log_likelihood:.2f}, "
            f"{self.n_parameters} parameters, n = {self.n:,}, "
            f"AIC {self.aic:.2f}, AICc {self.aicc:.2f}, BIC {self.bic:.2f}."
        ]


def as_html(table: pd.DataFrame, remarks: list[str], title: str = "") -> str:
    """Write a table for a notebook, with any title and the lines beneath."""
    head = f"<p><strong>{escape(title)}</strong></p>" if title else ""
    with pd.option_context("display.max_colwidth", None):
        # The classes stop MathJax from reading a "$" in a user's label.
        return (
            f'<div class="result tex2jax_ignore mathjax_ignore">{head}'
            f'<div class="scroll">{table.to_html(border=0)}</div>'
            f"{''.join(f'<p>{escape(line)}</p>' for line in remarks)}</div>"
        )


def _figures(value: float) -> str:
    if math.isnan(value):
        return ""
    if abs(value) >= 100:
        return f"{value:.1f}"
    return f"{value:.3g}" if 0 < abs(value) < 0.001 else f"{value:z.4f}"
