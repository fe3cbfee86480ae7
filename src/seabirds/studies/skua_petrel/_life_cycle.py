"""The two life cycles, and the regressions that join them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seabirds import ipm
from seabirds._core import _checks, _labels, _series
from seabirds.errors import DataError
from seabirds.ipm._chance import Continuous
from seabirds.studies.skua_petrel import _histories, _shortcut
from seabirds.studies.skua_petrel._data import (
    RATES,
    STATUSES,
    Data,
    require_consecutive,
)
from seabirds.studies.skua_petrel._seasons import Birds, summer, winter

#: Chicks fledged by a pair in each of the last two breeding states.
CHICKS = {"skua": (1, 2), "petrel": (0, 1)}

#: Numbers of adults enter a regression as (adults - centre) / unit.
DENSITY = {"skuas": (105, 10), "petrels": (200, 50)}

# The likelihood of a petrel's two rates of breeding, and of a breeder's
# detection, is a curved ridge. A normal curve is too sure of it, and wider
# hints mix better.
_LOOSE = {("petrel", 2), ("petrel", 3), ("petrel", 8)}


class LifeCycle:
    """The model's process, for :func:`seabirds.ipm.embed` and ``simulate``.

    Parameters
    ----------
    data
        From :func:`load`. Its tables are matched to the years of the counts.
    effects
        ``{rate: covariates}``, such as ``{"skua success": ["SAM",
        "petrels"]}``. A covariate is ``"skuas"`` or ``"petrels"``, meaning
        the estimated number of adults, or a column of that rate's table in
        ``data.covariates``. Each gets one slope for last season's breeders
        (B) and one for its non-breeders (NB).
    species
        Those to model. The effects on any other are left out.
    hints
        Whether to guide the sampler with what the data suggest; see
        :class:`seabirds.ipm.Chance`. The posterior is the same either way.

    Attributes
    ----------
    coords
        Labels for ``pm.Model``: ``species``, ``rate``, ``effect``, ``state``,
        ``stage``, ``year``, and ``step``, the year in which each step ends.
        Labelled parameters are put in these orders.

    Examples
    --------
    >>> from seabirds.studies.skua_petrel import load
    >>> data = load(simulated=True)
    >>> LifeCycle(data, {"skua success": ["petrels"]}).coords["effect"]
    ['skua success B: petrels', 'skua success NB: petrels']
    """

    def __init__(
        self,
        data: Data,
        effects: Mapping[str, Sequence[str]],
        *,
        species: Sequence[str] = ("skua", "petrel"),
        hints: bool = True,
    ) -> None:
        _check(data, effects, species)
        self.data, self.species = data, list(species)
        self._hinted = hints
        self._hints: dict[str, Any] = {}
        self._rates = [
            (s, name, status)
            for s in species
            for name in RATES[s]
            for status in STATUSES
        ]
        self._effects = [
            (row, covariate)
            for row, (s, name, _) in enumerate(self._rates)
            for covariate in effects.get(f"{s} {name}", ())
        ]
        rates = [" ".join(rate) for rate in self._rates]
        self.coords: dict[str, list[Any]] = {
            "species": self.species,
            "rate": rates,
            "effect": [f"{rates[row]}: {x}" for row, x in self._effects],
            "state": list(Birds._fields[4:]),
            "stage": list(Birds._fields),
            "year": list(data.counts.index),
            "step": list(data.counts.index[1:]),
        }
        self._covariates()  # to refuse a faulty table now

    def marked_birds(
        self,
        chance: ipm.Chance,
        *,
        intercept: np.ndarray,
        year_sd: np.ndarray,
        recognition: np.ndarray,
        slope: Sequence[float] | np.ndarray = (),
    ) -> dict[str, list]:
        """Draw the yearly rates alone, with no population behind them.

        Each is a logistic regression with a random year effect.

        Parameters
        ----------
        chance
            The source of random draws, which :mod:`seabirds.ipm` supplies.
        intercept, year_sd, slope
            Of the regressions, by ``rate`` and by ``effect``.
        recognition
            By species and state, the chance that a state is recognised.

        Returns
        -------
        dict
            ``rates`` (step, rate), and for each species the :func:`matrices`
            of its histories, under ``"skua transition"`` and so on.
        """
        draw = _Rates(self, chance, intercept, slope, year_sd)
        for t in range(1, len(self.data.counts)):
            for s in self.species:
                for name in RATES[s]:
                    draw(s, name, t, {})
        return draw.results(recognition)

    def population(
        self,
        chance: ipm.Chance,
        *,
        intercept: np.ndarray,
        year_sd: np.ndarray,
        recognition: np.ndarray,
        young_logit: np.ndarray,
        young_slope: np.ndarray,
        recruitment: np.ndarray,
        first: np.ndarray,
        first_best: np.ndarray,
        count_sd: np.ndarray,
        slope: Sequence[float] | np.ndarray = (),
    ) -> dict[str, list]:
        """Step the rates and the numbers through the years together.

        The parameters from ``recognition`` to ``count_sd`` have a row for each
        species.

        Parameters
        ----------
        chance, intercept, year_sd, slope, recognition
            As for :meth:`marked_birds`.
        young_logit, young_slope
            Juvenile survival: its logit at age 2, and its rise a year.
        recruitment
            By year, the chance that a bird of age breeds for the first time.
        first, first_best
            The first season's numbers in all stages but the last; and the
            mean and SD of a normal prior for the last, which is drawn here
            so that it can take a hint from the first count.
        count_sd
            The error of the counts, used for hints only.

        Returns
        -------
        dict
            What :meth:`marked_birds` does, and also ``numbers``
            (year, species, stage) and ``adults`` (year, species).
        """
        draw = _Rates(self, chance, intercept, slope, year_sd)
        n, years = len(self.species), self.data.counts.index
        _require_shapes(
            young_logit=(young_logit, (n,)),
            young_slope=(young_slope, (n,)),
            recruitment=(recruitment, (n, len(years))),
            first=(first, (n, len(Birds._fields) - 1)),
            first_best=(first_best, (n, 2)),
            count_sd=(count_sd, (n,)),
        )
        counts, immigrants = (
            {s: _column(table, s, years, what) for s in self.species}
            for what, table in (
                ("The counts", self.data.counts),
                ("The immigrants", self.data.immigrants),
            )
        )
        species = list(enumerate(self.species))
        numbers: list[list[Birds]] = [[]]
        for i, s in species:
            *young, of_age, resting, failed, middle = first[i]
            waiting = chance.binomial(of_age, 1 - recruitment[i][0])
            count, sd = self._count(counts[s][0], count_sd[i])
            hint = count - resting - failed - middle, sd
            best = chance.normal(*first_best[i], near=hint)
            numbers[0].append(
                Birds._make([*young, waiting, resting, failed, middle, best])
            )
        adults = [{f"{s}s": sum(numbers[0][i][4:]) for i, s in species}]
        for t in range(1, len(self.data.counts)):
            juveniles, arrivals = {}, {}
            for i, s in species:
                juveniles[s], arrivals[s] = winter(
                    chance,
                    numbers[-1][i],
                    draw(s, "survival", t, adults[-1]),
                    [
                        ipm.expit(young_logit[i] + young_slope[i] * (age - 2))
                        for age in (1, 2, 3, 4)
                    ],
                    recruitment[i][t],
                    CHICKS[s],
                    immigrants[s][t],
                    self._count(counts[s][t], count_sd[i]),
                )
            adults.append({f"{s}s": sum(arrivals[s]) for s in arrivals})
            numbers.append([])
            for s in self.species:
                *rates, _ = (draw(s, n, t, adults[-1]) for n in RATES[s][1:])
                outcome = summer(chance, arrivals[s], *rates)
                numbers[-1].append(Birds(*juveniles[s], *outcome))
        return draw.results(recognition) | {
            "numbers": numbers,
            "adults": [list(year.values()) for year in adults],
        }

    def design(self, adults: pd.DataFrame) -> pd.DataFrame:
        """Give each effect's covariate at each step; zero where missing.

        Parameters
        ----------
        adults
            A row a year and a column a species, like the counts.

        Returns
        -------
        pandas.DataFrame
            The design matrix: a row a ``step``, a column an ``effect``.
        """
        _series.require_table(adults)
        years = self.data.counts.index
        numbers = {
            f"{s}s": _column(adults, s, years, "The adults")
            for s in RATES
            if s in adults
        }
        columns = {}
        for label, (row, name), values in zip(
            self.coords["effect"],
            self._effects,
            self._covariates(),
            strict=True,
        ):
            lag = int(self._rates[row][1] == "survival")
            columns[label] = [
                _covariate(
                    name,
                    values,
                    t,
                    {s: n[t - lag] for s, n in numbers.items()},
                )
                for t in range(1, len(years))
            ]
        index = pd.Index(self.coords["step"], name="step")
        return pd.DataFrame(columns, index=index, dtype=float).fillna(0.0)

    def _covariates(self) -> list[list[float]]:
        """Give each effect's covariate by year; nothing for a density."""
        found = []
        for row, name in self._effects:
            rate = " ".join(self._rates[row][:2])
            table, what = (
                self.data.covariates[rate],
                f"The covariates of {rate}",
            )
            years = self.data.counts.index
            found.append(
                [] if name in DENSITY else _column(table, name, years, what)
            )
        return found

    def _count(self, count: float, sd: Any) -> tuple[float, Any]:
        if self._hinted and math.isfinite(count):
            return count, sd
        return 0.0, np.inf

    def _hint(self, species: str, earlier: list[Any]) -> Any:
        if species not in self._hints:
            found = _shortcut.hints(self.data.histories[species])
            if len(found) != _histories.N_RATES * len(self.coords["step"]):
                raise DataError(
                    f"The {species} histories must have a column for each "
                    f"of the counts' {len(self.coords['year'])} years."
                )
            self._hints[species] = found
        hint = self._hints[species][len(earlier) - _histories.N_RATES]
        value, sd = hint.near(earlier)
        rate = len(earlier) % _histories.N_RATES
        return value, 2 * sd if (species, rate) in _LOOSE else sd


class _Rates:
    """Draws the rates of one run of the model, and keeps them."""

    def __init__(
        self,
        cycle: LifeCycle,
        chance: ipm.Chance,
        intercept: np.ndarray,
        slope: Sequence[float] | np.ndarray,
        year_sd: np.ndarray,
    ) -> None:
        for name, values, dim in (
            ("intercept", intercept, "rate"),
            ("year_sd", year_sd, "rate"),
            ("slope", slope, "effect"),
        ):
            if len(values) != len(cycle.coords[dim]):
                raise DataError(
                    f"{name} has {len(values)} values, but the life cycle "
                    f"has {len(cycle.coords[dim])}, one for each {dim}."
                )
        self.cycle, self.chance = cycle, chance
        self.intercept, self.year_sd = intercept, year_sd
        self.hinted = cycle._hinted and not isinstance(chance, Continuous)
        self.terms: list[list[Any]] = [[] for _ in intercept]  # of each rate
        for (row, name), beta, values in zip(
            cycle._effects, slope, cycle._covariates(), strict=True
        ):
            self.terms[row].append((beta, name, values))
        size = _histories.N_RATES
        self.logits = {  # what a hint may depend on: intercepts, then logits
            species: list(intercept[i * size : (i + 1) * size])
            for i, species in enumerate(cycle.species)
        }
        self.drawn: list[list[Any]] = [
            [None] * len(intercept) for _ in cycle.coords["step"]
        ]

    def __call__(
        self, species: str, name: str, t: int, adults: dict[str, Any]
    ) -> list[Any]:
        """Give a rate for the step into year t, for B and then for NB."""
        cycle = self.cycle
        first = cycle._rates.index((species, name, STATUSES[0]))
        for row in first, first + 1:
            mean = self.intercept[row]
            for beta, covariate, values in self.terms[row]:
                x = _covariate(covariate, values, t, adults)
                mean = mean if x is None else mean + beta * x
            earlier = self.logits[species]
            hint = cycle._hint(species, earlier) if self.hinted else None
            logit = self.chance.normal(mean, self.year_sd[row], near=hint)
            earlier.append(logit)
            self.drawn[t - 1][row] = ipm.expit(logit)
        return self.drawn[t - 1][first : first + 2]

    def results(self, recognition: Any) -> dict[str, Any]:
        _require_shapes(
            recognition=(recognition, (len(self.cycle.species), 4))
        )
        results: dict[str, Any] = {"rates": self.drawn}
        size = _histories.N_RATES
        for i, species in enumerate(self.cycle.species):
            own = [year[i * size : (i + 1) * size] for year in self.drawn]
            for key, value in _histories.matrices(own, recognition[i]).items():
                results[f"{species} {key}"] = value
        return results


def _column(
    table: pd.DataFrame, name: str, years: pd.Index, what: str
) -> list[float]:
    """Give a column's value in each of the years."""
    if name not in table:
        raise DataError(f"{what} have no column {name!r}.")
    values = table[name].to_numpy(object, na_value=np.nan)
    if not table.index.equals(years):
        what = f"{what} need the same years as the counts: the table"
        values = values[
            _labels.positions(table.index, years, what, extra=True)
        ]
    return _checks.numbers(values, f"The column {name!r}").tolist()


def _require_shapes(**given: tuple[Any, tuple[int, ...]]) -> None:
    for name, (values, shape) in given.items():
        if np.shape(values) != shape:
            raise DataError(
                f"{name} has the shape {np.shape(values)}, but this life "
                f"cycle needs {shape}, with a row for each species."
            )


def _covariate(name: str, values: list[float], t: int, adults: Any) -> Any:
    if name not in DENSITY:
        return None if math.isnan(values[t]) else values[t]
    if name not in adults:
        raise DataError(
            f"An effect of {name} needs their estimated numbers: model that "
            "species too, with LifeCycle.population, or drop the effect."
        )
    centre, unit = DENSITY[name]
    return (adults[name] - centre) / unit


def _check(
    data: Data, effects: Mapping[str, Sequence[str]], species: Sequence[str]
) -> None:
    if not 0 < len(species) == len(set(species) & set(RATES)):
        raise DataError(
            f"species must list one or both of {list(RATES)}, not {species!r}."
        )
    for rate, covariates in effects.items():
        if rate not in data.covariates:
            raise DataError(
                f"{rate!r} is not a rate. Choose from {list(data.covariates)}."
            )
        table = data.covariates[rate]
        known = [*DENSITY, *table.columns]
        if len(set(covariates) & set(known)) != len(covariates):
            raise DataError(
                f"The effects on {rate} must be a list of different names "
                f"from {known}, not {covariates!r}. To use a new covariate, "
                f"add it to data.covariates[{rate!r}]."
            )
    require_consecutive(data.counts.index, "The table of counts")
