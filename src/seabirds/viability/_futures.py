"""Project a colony with and without each impact, and report its futures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from seabirds._core import _checks, _seeds
from seabirds._core._life_history import ColonyFit
from seabirds._core._result import as_html
from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.viability import _impact, _world
from seabirds.viability._impact import Impact, Together
from seabirds.viability._projection import Projection, project
from seabirds.viability._rates import Rates, rate_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASELINE = "no impact"
_RATIOS = ["size_ratio", "growth_ratio"]
# Warn if more than this share of an impact is impossible, or of the runs die.
_NOTICEABLE = 0.05

type Scenario = Impact | Together


def compare(
    rates: Rates | ColonyFit,
    pairs: float | None = None,
    years: int = 30,
    impact: Scenario
    | Mapping[str, Scenario]
    | Sequence[Scenario]
    | None = None,
    runs: int = 5000,
    seed: _seeds.Seed = None,
    *,
    year: int | None = None,
    birds: ArrayLike | Mapping[int, float] | None = None,
    density_dependence: Mapping[str, float] | None = None,
    demographic: bool = True,
) -> "Futures":
    """Project matched futures of a colony, with and without an impact.

    Parameters
    ----------
    rates
        :class:`Rates`, or the result of :func:`seabirds.colony.fit`, whose
        uncertainty is then carried into the futures.
    pairs
        Breeding pairs at the start, in the stable age structure. A fit starts
        from its own last year, unless this rescales it.
    years
        How many years to project.
    impact
        An :class:`Impact`, or a sum of them. For several scenarios, give a
        dict by name or a list. None is no impact.
    runs
        How many futures to draw for each scenario.
    seed
        Repeats the random draws.
    year
        The starting year: by default 0, or a fit's last year. To start a fit
        in another year, give that year's ``pairs`` too.
    birds
        In place of ``pairs``: the numbers of chicks, of each age before first
        breeding, and of adults, of both sexes.
    density_dependence
        By rate, its change for each tenfold rise in adults, such as
        ``{"productivity": -0.2}``. At the starting size, rates are as given.
    demographic
        False drops the chance in each bird's fate (demographic stochasticity)
        and allows fractions of birds.

    Returns
    -------
    Futures
        The counterfactuals, risks, a table and a figure.
    """
    world = _world.build(rates, pairs, birds, years, year, runs, seed)
    slopes = _impact.slopes(density_dependence, world)
    several = isinstance(impact, Mapping | list | tuple)
    scenarios = {
        name: _impact.forces(given, repr(name), world)
        for name, given in _named(impact).items()
    }
    projected = {
        name: project(world, forces, slopes, demographic)
        for name, forces in {BASELINE: [], **scenarios}.items()
    }
    starts = {
        name: min(int(np.argmax(force.timing > 0)) for force in forces)
        for name, forces in scenarios.items()
    }
    doubts = _doubts(world, projected)
    warn(*doubts)
    doubts += world.doubts
    return Futures(world.years, projected, starts, several, doubts)


class Futures:
    """What :func:`compare` gives. It shows as a table in a notebook.

    Attributes
    ----------
    params
        The median ``size_ratio`` and ``growth_ratio`` (see :meth:`summary`).
        A Series; or for several scenarios a DataFrame, with a row for each.
    draws
        An xarray Dataset, by scenario, year and run, of ``adults`` (both
        sexes), breeding ``pairs``, and all ``birds`` of a year old or more.
    """

    def __init__(
        self,
        years: np.ndarray,
        projected: dict[str, Projection],
        starts: dict[str, int],
        several: bool,
        doubts: list[str],
    ) -> None:
        axes = ("scenario", "year", "run")
        self.draws = xr.Dataset(
            {
                name: (axes, np.array([one[k] for one in projected.values()]))
                for k, name in enumerate(["adults", "pairs", "birds"])
            },
            {"scenario": list(projected), "year": years},
        )
        self._projected, self._starts = projected, starts
        self._doubts = doubts
        medians = self.summary()["estimate"].unstack()
        medians = medians.loc[list(starts), _RATIOS].rename_axis(columns=None)
        self.params: pd.Series | pd.DataFrame = (
            medians if several else medians.iloc[0]
        )

    def summary(self, *, prob: float = 0.95) -> pd.DataFrame:
        """Table each scenario's last year, and its counterfactuals.

        Parameters
        ----------
        prob
            The share of the runs between the limits.

        Returns
        -------
        pandas.DataFrame
            The median (``estimate``) and the ``lower`` and ``upper`` limits,
            by scenario, of the last year's ``pairs`` and ``adults``; the
            adults' yearly ``growth_rate`` from the start; ``size_ratio``, the
            last year's adults with the impact over those without; and
            ``growth_ratio``, the like ratio of their yearly growth since the
            year before the impact. A run with no adults in either future has
            no ratios.
        """
        tail, rows = _checks.tail(prob), {}
        for name, one in self._projected.items():
            years = len(one.adults) - 1
            change = ratio(one.adults[-1], one.adults[0])
            found = {
                "pairs": one.pairs[-1],
                "adults": one.adults[-1],
                "growth_rate": change ** (1 / years),
            }
            if name != BASELINE:
                size = self._size_ratios(name)[-1]
                found["size_ratio"] = size
                span = years - self._starts[name] + 1
                found["growth_ratio"] = size ** (1 / span)
            for quantity, values in found.items():
                rows[name, quantity] = limits(values, tail)
        table = pd.DataFrame(rows, index=["estimate", "lower", "upper"]).T
        return table.rename_axis(["scenario", "quantity"])

    def risk(
        self, *, pairs: float | None = None, adults: float | None = None
    ) -> pd.DataFrame:
        """Give the chance of falling below a threshold (quasi-extinction).

        Parameters
        ----------
        pairs, adults
            The threshold, in one of the two.

        Returns
        -------
        pandas.DataFrame
            By scenario, the share of runs below it in the ``last_year``, and
            in ``any_year`` after the start.
        """
        if (pairs is None) == (adults is None):
            raise DataError("Give the threshold as `pairs` or as `adults`.")
        unit = "adults" if pairs is None else "pairs"
        least = _checks.number(adults if pairs is None else pairs, unit)
        if not least > 0:
            raise DataError(
                f"{unit} is {least:g}, and no run can fall below that. For "
                "the risk of having no adults, give adults=1."
            )
        below = self.draws[unit].to_numpy()[:, 1:] < least
        return pd.DataFrame(
            {
                "last_year": below[:, -1].mean(axis=1),
                "any_year": below.any(axis=1).mean(axis=1),
            },
            index=self.draws.indexes["scenario"],
        )

    def plot(self, *, prob: float = 0.95) -> "Figure":
        """Draw the pairs in each scenario, and its size ratio, by year.

        Parameters
        ----------
        prob
            The share of the runs inside each band. Lines are medians.

        Returns
        -------
        matplotlib.figure.Figure
            Two panels. Save it with ``.savefig("futures.png")``.
        """
        import matplotlib.pyplot as plt

        tail, years = _checks.tail(prob), self.draws["year"].to_numpy()
        fig, axes = plt.subplots(
            1, 2, figsize=(7.5, 3.8), layout="constrained"
        )
        colours = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7"]
        dashes: list[Any] = ["-", "--", "-.", (0, (1, 1))]
        lines = []
        for i, (name, one) in enumerate(self._projected.items(), -1):
            colour = colours[i % 5] if i >= 0 else "#6b7280"
            panels = [one.pairs, self._size_ratios(name)]
            for ax, values in zip(axes, panels, strict=True):
                middle, low, high = np.transpose(
                    [limits(row, tail) for row in values]
                )
                ax.fill_between(years, low, high, fc=colour, alpha=0.15)
                style = dashes[max(i, 0) % 4]
                (line,) = ax.plot(years, middle, color=colour, ls=style)
            lines.append(line)
        label = "Year" if years[0] else "Years from now"
        axes[0].set(xlabel=label, ylabel="Breeding pairs", ylim=(0, None))
        axes[1].set(xlabel=label, ylabel="Adults, with impact ÷ without")
        for ax in axes:
            ax.locator_params("x", integer=True, nbins=5, steps=[1, 2, 5, 10])
        names = [str(name).replace("$", r"\$") for name in self._projected]
        fig.legend(
            lines, names, loc="outside upper center", ncols=3, frameon=False
        )
        # Closed, it shows once in a notebook and can still be saved.
        plt.close(fig)
        return fig

    def _size_ratios(self, name: str) -> np.ndarray:
        runs = self._projected
        return ratio(runs[name].adults, runs[BASELINE].adults)

    def _shown(self) -> tuple[pd.DataFrame, list[str]]:
        digits = {"pairs": 0, "adults": 0, "size_ratio": 3}
        rows: dict[Any, dict[str, str]] = {}
        for (name, quantity), values in self.summary().iterrows():
            places = digits.get(quantity, 4)
            middle, low, high = (f"{v:,.{places}f}" for v in values)
            text = f"{middle} ({low} to {high})"
            rows.setdefault(name, {})[quantity.replace("_", " ")] = text
        table = pd.DataFrame(rows).fillna("")
        first, last = self.draws["year"].to_numpy()[[0, -1]]
        note = (
            f"Year {last}, from a start in year {first}. Medians, and limits "
            f"that hold 95% of {self.draws.sizes['run']:,} matched runs."
        )
        return table, [note, *self._doubts]

    def __repr__(self) -> str:
        table, notes = self._shown()
        return "\n".join([table.to_string(), *notes])

    def _repr_html_(self) -> str:
        return as_html(*self._shown())


def _named(impact: Any) -> dict[str, Scenario]:
    if isinstance(impact, list | tuple):
        impact = {f"scenario {i}": one for i, one in enumerate(impact, 1)}
    if not isinstance(impact, Mapping):
        return {"impact": Impact() if impact is None else impact}
    if not impact or BASELINE in impact:
        raise DataError(
            f"Give at least one scenario, and call none {BASELINE!r}: that "
            "one is always run."
        )
    return dict(impact)


def _doubts(
    world: _world.World, projected: dict[str, Projection]
) -> list[str]:
    found = [
        f"In {name!r}, {one.cut[k] / one.asked[k]:.0%} of the change in "
        f"{rate_names(world.first_breeding)[k]} is not applied, for it would "
        f"take some years outside 0 to {world.most[k]:g}."
        for name, one in projected.items()
        for k in map(int, np.flatnonzero(one.cut > _NOTICEABLE * one.asked))
    ]
    found += [
        f"In {name!r}, {one.missed:.0%} of the birds killed or saved are not "
        "applied, for in some years there are too few to kill or to save."
        for name, one in projected.items()
        if one.missed > _NOTICEABLE
    ]
    gone = np.mean(projected[BASELINE].adults[-1] == 0)
    if gone > _NOTICEABLE:
        found.append(
            f"{gone:.0%} of runs end with no adults even without an impact. "
            "The ratios leave out runs in which both futures do so, and may "
            "mislead: use .risk()."
        )
    return found


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Divide, giving NaN for 0 / 0 and inf for more over 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return top / bottom


def limits(values: np.ndarray, tail: float) -> list[float]:
    """Give the median and two limits, less any NaN. Infinities may stay."""
    values = values[~np.isnan(values)]
    if not values.size:
        return [np.nan] * 3
    shares = [0.5, tail, 1 - tail]
    return np.quantile(values, shares, method="inverted_cdf").tolist()
