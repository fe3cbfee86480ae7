"""A fitted colony, and the questions that can be put to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from seabirds._core import _checks as checks
from seabirds._core._life_history import LifeHistory
from seabirds._core._result import Estimates
from seabirds._core._seeds import Seed, generator
from seabirds.colony import _checks, _derived, _model
from seabirds.colony._priors import Prior
from seabirds.colony._study import Study
from seabirds.errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIRST = (
    "first_year_survival",
    "adult_survival",
    "productivity",
    "immigration",
    "growth_rate",
    "growth_rate_all_ages",
    "asymptotic_growth_rate",
)
_POOR = 0.05
_LABELS = {
    "adult_survival": "Adult survival",
    "first_year_survival": "First-year survival",
    "productivity": "Chicks fledged per pair",
}


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Estimates):
    """The posterior of an integrated population model, from :func:`fit`.

    Attributes
    ----------
    params, standard_errors
        Posterior medians and SDs. A rate is that of a typical year, and
        ``productivity`` is chicks per pair, as ``fledged`` counts them.
        ``growth_rate`` is the adults' mean yearly growth from the first count
        to the last, and ``growth_rate_all_ages`` includes the immatures.
        ``asymptotic_growth_rate`` is λ, the long-run growth in typical years,
        which is also the ``growth_rate`` if there are not two counts.
    draws
        The ``posterior`` and ``sample_stats``, for ArviZ. Each rate has its
        ``_by_year`` form. ``pairs``, ``adults`` and ``females`` (of all ages)
        are by ``census`` year, and all count females only.
    convergence
        The worst R-hat, effective sample sizes and divergences of ``params``,
        and of each year's value of the rates that vary.
    converged
        Whether they meet the book's standard.
    priors
        A table of the priors, by the names under which they can be replaced.
    unmeasured
        The rates that no source measures. They rest on their priors, and on
        what is needed to explain the counts.
    model
        A fresh copy of the ``pm.Model``, without what ``extend`` added.
    """

    draws: xr.DataTree
    convergence: pd.DataFrame
    _study: Study
    _priors: Mapping[str, Prior]
    _said: list[str] = field(default_factory=list)
    _agreement: _checks.Check | None = None

    def _scalars(self) -> pd.DataFrame:
        """Give the draws of each of ``params``, a column each."""
        draws = _derived.pooled(self.draws)
        draws.setdefault("immigration", 0 * draws["adult_survival"])
        table = {}
        for name in dict.fromkeys([*_FIRST, *self._priors]):
            if name.endswith("_effect"):
                labels = list(self._study.covariates[name[: -len("_effect")]])
                for label, values in zip(labels, draws[name], strict=True):
                    table[f"{name}[{label}]"] = values
            elif name in draws and not name.endswith("_detection"):
                table[name] = draws[name]
        return pd.DataFrame(table)

    @property
    def params(self) -> pd.Series:
        """The posterior medians."""
        return self._scalars().median()

    @property
    def standard_errors(self) -> pd.Series:
        """The posterior standard deviations."""
        return self._scalars().std()

    @property
    def converged(self) -> bool:
        """Whether the chains meet the book's standard."""
        return bool((self.convergence["converged"] == "yes").all())

    @property
    def unmeasured(self) -> tuple[str, ...]:
        """The rates that no source measures."""
        return self._study.unmeasured

    @property
    def priors(self) -> pd.DataFrame:
        """Each prior's family, mean and standard deviation."""
        rows = {name: prior[:3] for name, prior in self._priors.items()}
        return pd.DataFrame.from_dict(
            rows, orient="index", columns=["family", "mean", "sd"]
        )

    @property
    def model(self) -> pm.Model:
        """A fresh copy of the PyMC model."""
        return _model.build(self._study, self._priors)

    def check(self, *, seed: Seed = 0) -> pd.DataFrame:
        """Ask whether the model could have made each source, and all together.

        These are posterior predictive checks. The last, made if there are
        counts and histories, fits the other sources without the counts and
        asks whether their rates predict the counts' trend. With immigration,
        or any unmeasured rate, it can fail only if they disagree grossly.

        Parameters
        ----------
        seed
            For the replicated data.

        Returns
        -------
        pandas.DataFrame
            A row for each source and question: the median statistic of the
            ``data`` and of their ``replicas``; the Bayesian ``p`` value, the
            share of replicas that are as extreme; and whether the ``fit`` is
            "poor", which it is if p is under 0.05. Scatter and m-arrays are
            judged by the Freeman-Tukey statistic.

        References
        ----------
        Schaub and Kéry (2022), *Integrated Population Models*, Academic Press.
        """
        study, rng = self._study, generator(seed)
        draws = _derived.pooled(self.draws)
        step = max(1, len(draws["adult_survival"]) // 1000)
        draws = {name: values[..., ::step] for name, values in draws.items()}
        found = [
            row
            for source, make in [
                (study.counts, _checks.of_counts),
                (study.marked, _checks.of_marked),
                (study.broods, _checks.of_broods),
            ]
            if source is not None
            for row in make(study, draws, rng)
        ]
        found += [self._agreement] if self._agreement else []
        table = pd.DataFrame(
            [
                (*row[:2], *map(np.median, row[2:]), _checks.p_value(row))
                for row in found
            ],
            columns=["source", "question", "data", "replicas", "p"],
        )
        table["fit"] = np.where(table["p"] < _POOR, "poor", "adequate")
        return table.set_index(["source", "question"]).round(3)

    def drivers(self, *, prob: float = 0.95) -> pd.DataFrame:
        """Say which rates drove the changes in growth from year to year.

        This is a transient life table response experiment (LTRE), on the
        growth of females of all ages between the first count and the last.
        It explains the ups and downs, not the average trend: a rate that is
        always low contributes nothing.

        Parameters
        ----------
        prob
            The probability inside each interval.

        Returns
        -------
        pandas.DataFrame
            For each cause, largest first, its posterior mean ``contribution``
            to the variance of growth, ``lower`` and ``upper`` limits, and its
            ``share`` of the total. ``adult_survival`` includes the immatures'.

        References
        ----------
        Koons, Iles, Schaub and Caswell (2016), *Ecology Letters* 19,
        1023-1031.
        """
        tail, counts = checks.tail(prob), self._study.counts
        if counts is None or len(counts) < 4:
            raise DataError("The drivers of growth need at least 4 counts.")
        parts = pd.DataFrame(
            _derived.contributions(self._study, _derived.pooled(self.draws))
        )
        table = pd.DataFrame(
            {
                "contribution": parts.mean(),
                "lower": parts.quantile(tail),
                "upper": parts.quantile(1 - tail),
                "share": parts.mean() / parts.mean().sum(),
            }
        )
        table["note"] = self._notes().reindex(table.index, fill_value="")
        return table.sort_values("share", ascending=False)

    def forecast(
        self,
        years: int = 20,
        *,
        pairs: float | None = None,
        runs: int = 10_000,
        prob: float = 0.95,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """Project the colony in whole birds, if the future is like the past.

        Each run takes one posterior draw, new year effects, and binomial and
        Poisson births and deaths. It starts from the last year's breeding, if
        that was measured. Covariates vary about their past means, and nothing
        depends on density. To change the future, give the fit to
        :mod:`seabirds.viability`.

        Parameters
        ----------
        years
            How far to go beyond the last year of the data.
        pairs
            The pairs in that year, in place of the fit's own estimate. Needed
            if there were no counts.
        runs
            The number of futures.
        prob
            The probability inside each interval.
        seed
            A whole number or a NumPy generator.

        Returns
        -------
        pandas.DataFrame
            By year: the median breeding ``pairs`` with ``lower`` and ``upper``
            limits, the chance that they are ``fewer`` than at the start, and
            the chance that the colony is ``extinct``, with no female left.
        """
        tail, life = checks.tail(prob), self._life_history(pairs)
        years, runs = checks.whole(years, "years"), checks.whole(runs, "runs")
        nesting, females = _derived.project(life, years, runs, generator(seed))
        limits = np.quantile(
            nesting, [0.5, tail, 1 - tail], axis=1, method="nearest"
        )
        return pd.DataFrame(
            dict(zip(["pairs", "lower", "upper"], limits, strict=True))
            | {
                "fewer": (nesting < nesting[0]).mean(axis=1),
                "extinct": (females == 0).mean(axis=1),
            },
            pd.RangeIndex(
                life.last_year, life.last_year + years + 1, name="year"
            ),
        )

    def plot(self, *, forecast: int = 0) -> "Figure":
        """Draw the pairs and the main rates by year, beside the data.

        Parameters
        ----------
        forecast
            The number of years of :meth:`forecast` to add.

        Returns
        -------
        matplotlib.figure.Figure
            Posterior medians and 95% intervals.
        """
        future = self.forecast(forecast) if forecast else None
        return _draw(self._study, _derived.pooled(self.draws), future)

    def _life_history(self, pairs: float | None = None) -> LifeHistory:
        if pairs is not None:
            pairs = checks.amount(pairs, "pairs", above=0, below=1e12)
        elif self._study.counts is None:
            raise DataError(
                "This fit had no counts, so give the number of pairs from "
                "which to start, as pairs=."
            )
        draws = _derived.pooled(self.draws)
        return _derived.life_history(self._study, draws, pairs)

    def _title(self) -> str:
        study = self._study
        sources = {
            "counts": study.counts,
            "histories": study.marked,
            "broods": study.broods,
        }
        used = ", ".join(k for k, v in sources.items() if v is not None)
        return (
            f"Integrated population model of {used}, {study.years[0]} to "
            f"{study.years[-1]}; first breeding at {study.first_breeding}"
        )

    def _notes(self) -> pd.Series:
        """Say which of ``params`` owe much to their priors."""
        middle, spread, study = self.params, self.standard_errors, self._study
        notes = pd.Series("", spread.index)
        for name in notes.index:
            prior = self._priors.get(name.partition("[")[0])
            unmoved = prior and abs(middle[name] - prior.mean) < prior.sd
            if prior and unmoved and spread[name] > 0.7 * prior.sd:
                notes[name] = "mostly the prior"
        counted = study.counts is not None and len(study.counts) > 1
        rests = "rests on the prior" + " and the counts" * counted
        for rate in self.unmeasured:
            notes[notes.index.isin([rate, f"{rate}_sd"])] = rests
        if self.unmeasured and not counted:
            notes[["growth_rate", "asymptotic_growth_rate"]] = rests
        if "immigration" not in study.rates:
            notes["immigration"] = "fixed"
        return notes

    def _limits(self, prob: float) -> pd.DataFrame:
        tail, table = checks.tail(prob), self._scalars()
        lower, upper = table.quantile(tail), table.quantile(1 - tail)
        notes = self._notes()
        return pd.DataFrame({"lower": lower, "upper": upper, "note": notes})

    def _remarks(self) -> list[str]:
        worst = self.convergence.iloc[0]
        ess = min(worst["least bulk ESS"], worst["least tail ESS"])
        return [
            "Posterior medians, SDs and 95% credible intervals. "
            f"{'Converged' if self.converged else 'NOT CONVERGED'}: R-hat "
            f"{worst['largest R-hat']:.3f}, effective sample size {ess:,}, "
            f"{worst['divergent (%)']}% divergent.",
            *self._said,
        ]


def _draw(
    study: Study, draws: _derived.Draws, future: pd.DataFrame | None
) -> "Figure":
    """Draw medians and 95% intervals, with the data as dots."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    def band(ax: Any, years: Any, limits: Any, color: str, label: str) -> None:
        low, middle, high = limits
        ax.fill_between(years, low, high, color=color, alpha=0.2, lw=0)
        ax.plot(years, middle, color=color, label=label)

    def limits(name: str) -> np.ndarray:
        return np.quantile(draws[name], [0.025, 0.5, 0.975], axis=1)

    top = study.counts is not None
    layout: Any = [["pairs"] * 3] * top + [list(_LABELS)]
    figure, axes = plt.subplot_mosaic(
        layout, figsize=(7.5, 2.6 + 2.6 * top), layout="constrained"
    )
    if study.counts is not None:
        ax = axes["pairs"]
        band(ax, study.census, limits("pairs"), "C0", "Fitted, 95% interval")
        if future is not None:
            ahead = future[["lower", "pairs", "upper"]].to_numpy().T
            band(ax, future.index, ahead, "C1", "Forecast")
        ax.plot(study.counts, "o", color="0.15", ms=4, label="Counted")
        ax.set(ylabel="Breeding pairs", ylim=(0, None))
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    for rate, label in _LABELS.items():
        ax, unmeasured = axes[rate], rate in study.unmeasured
        # No survival is measured beyond the last year.
        shown = slice(None if rate == "productivity" else -1)
        values = limits(f"{rate}_by_year")[:, shown]
        band(ax, study.years[shown], values, "0.5" if unmeasured else "C0", "")
        ax.set(ylabel=label, title="Not measured" if unmeasured else "")
    if study.broods is not None:
        seen = study.broods["fledged"] / study.broods["nests"]
        axes["productivity"].plot(seen, "o", color="0.15", ms=3)
    for name, ax in axes.items():
        ticks = 9 if name == "pairs" else 3
        ax.xaxis.set_major_locator(
            MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10])
        )
        ax.set_xlabel("Year")
    return figure
