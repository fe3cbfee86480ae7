"""The colony as a process of :mod:`seabirds.ipm`: its rates, then its birds.

Only adults are states. No source sees the immatures, and a binomial or Poisson
number of chicks, thinned by survival, is still binomial or Poisson. So each
cohort's recruits are drawn in one step, in the year when they come of age.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from seabirds import ipm
from seabirds._core import _life_history
from seabirds.colony._marked import Hints
from seabirds.colony._study import Study

# Cohorts hatched before the first count are unknown. They differ from what its
# pairs would raise by a common factor, and each by its own, with these CVs.
_FOUNDERS, _COHORT = 0.3, 0.2
# So many adults are always expected, which keeps their logarithm finite.
_FEWEST = 0.02
#: A squared CV that is added to every count's: none is better than 1%.
LEAST_ERROR = 1e-4


def natural(study: Study, rate: str, linked: Any) -> Any:
    """Take a rate from its link scale to its own."""
    return _life_history.natural(rate, linked, study.max_brood, ipm.expit)


def link(study: Study, rate: str, value: Any) -> Any:
    """Take a rate from its own scale to the logit or the log."""
    if rate == "productivity" and study.max_brood:
        return np.log(value / (study.max_brood - value))
    logged = rate in ("productivity", "immigration")
    return np.log(value if logged else value / (1 - value))


class Rates:
    """Each year's rates, drawn when they are first asked for."""

    def __init__(
        self, chance: ipm.Chance, study: Study, hints: Hints, given: Mapping
    ) -> None:
        self.chance, self.study = chance, study
        self.hints, self.given = hints, given
        self.drawn: dict[tuple[str, int], Any] = {}
        self.spreads: list[Any] = []  # the SD of each draw, in order

    def normal(self, mean: Any, sd: Any, near: tuple | None = None) -> Any:
        """Make one of the process's draws. In a fit its SD may have a sign."""
        self.spreads.append(sd)
        return self.chance.normal(mean, sd, near=near)

    def prior(self, rate: str, t: int) -> tuple[Any, Any]:
        """Give a rate's mean and SD in a year, on the link scale."""
        if f"{rate}_by_year" in self.given and t >= 0:  # it is known
            return link(self.study, rate, self.given[f"{rate}_by_year"][t]), 0
        mean = link(self.study, rate, self.given[rate])
        if t < 0:
            return mean, 0
        sd = self.given.get(f"{rate}_sd", 0)
        if rate in self.study.covariates:
            values = self.study.covariates[rate].to_numpy()[t]
            for x, effect in zip(
                values, self.given[f"{rate}_effect"], strict=True
            ):
                if math.isnan(x):  # an unknown value is a standard normal one
                    sd = np.sqrt(sd**2 + effect**2)
                else:
                    mean = mean + effect * x
        return mean, sd

    def belief(self, rate: str, t: int) -> tuple[Any, Any]:
        """Give a rate's rough mean and variance, given its own source."""
        mean, sd = self.prior(rate, t)
        if isinstance(sd, int):
            return mean, 0
        value, precision = (part[t] for part in self.hints[rate])
        variance = sd**2 / (1 + precision * sd**2)
        return mean + variance * precision * (value - mean), variance

    def linked(self, rate: str, t: int, hint: tuple = (0, 0)) -> Any:
        """Draw a rate. A further hint is (value x precision, precision)."""
        if rate == "immature_survival":
            # They share the adults' year effect, and perhaps their mean too.
            x = self.linked("adult_survival", t)
            if rate not in self.study.rates:
                return x
            return x + (
                self.prior(rate, -1)[0] - self.prior("adult_survival", -1)[0]
            )
        if (rate, t) not in self.drawn:
            x, sd = self.prior(rate, t)
            if not isinstance(sd, int):
                value, precision = (part[t] for part in self.hints[rate])
                total = hint[1] + precision + 1e-6
                near = (
                    (hint[0] + value * precision) / total,
                    1 / np.sqrt(total),
                )
                steered = precision or not isinstance(hint[1], int)
                x = self.normal(x, sd, near if steered else None)
            self.drawn[rate, t] = x
        return self.drawn[rate, t]

    def __call__(self, rate: str, t: int) -> Any:
        """Give a rate in a year; before the study began, its typical value."""
        absent = {"breeding_propensity": 1.0, "immigration": 0.0}
        if rate in absent and rate not in self.study.rates:
            return absent[rate]
        return natural(self.study, rate, self.linked(rate, t))


def population(rates: Rates) -> dict[str, Any]:
    """Step the adult females on from the year of the first count."""
    study, given = rates.study, rates.given
    assert study.counts is not None
    grown, start = study.first_breeding, len(study.years) - len(study.census)
    counts = study.counts.reindex(study.years).to_numpy() + 0.5

    def count(t: int, share: Any) -> tuple[Any, Any]:
        """Give the log adults that a count suggests, and its variance."""
        variance = given["count_error"] ** 2 + LEAST_ERROR + 1 / counts[t]
        return np.log(counts[t] / share), variance

    first = given.get("first_pairs")
    if first is None:
        guess, variance = count(start, 1.0)
        vague = math.log(study.counts.iloc[:3].mean() + 0.5), 1.0
        first = np.exp(rates.normal(*vague, near=(guess, variance**0.5)))
    founders = first * np.exp(rates.normal(0, _FOUNDERS)) if grown > 1 else 0
    # The share of the adults that rest starts at its long-run value.
    resting: Any = 0.0
    if study.rests:
        names = "breeding_propensity", "productivity", "adult_survival"
        resting = 1 - 1 / (1 + math.prod(rates(n, start - 1) for n in names))
    pairs = {start: first}
    adults = first / (rates("breeding_propensity", start) * (1 - resting))
    states = [(adults, adults * resting)]

    for t in range(start, len(study.years) - 1):
        hatched = t + 1 - grown
        parents = pairs.get(hatched, founders)
        daughters = study.daughters
        for year in range(hatched + 1, t):
            daughters = daughters * rates("immature_survival", year)
        share = rates("breeding_propensity", t + 1)
        successful = pairs[t] * rates("productivity", t) if study.rests else 0
        counted = not math.isnan(counts[t + 1]) and "first_pairs" not in given
        if counted:
            target = count(t + 1, share * (1 - successful / adults))
            _steer(rates, t, adults, parents * daughters, *target)

        each = daughters * rates("productivity", hatched)
        each = each * rates("first_year_survival", hatched)
        if grown > 1:
            each = each * rates("immature_survival", t)
        survival, recruits = rates("adult_survival", t), parents * each
        arrivals = adults * rates("immigration", t) + _FEWEST
        mean = adults * survival + recruits + arrivals
        variance = adults * survival * (1 - survival) + recruits + arrivals
        if study.max_brood:
            variance = variance - recruits * each / study.max_brood
        if hatched < start:
            variance = variance + (_COHORT * recruits) ** 2
        # A lognormal number with that mean and variance.
        spread = np.log(1 + variance / mean**2)
        near = (target[0], target[1] ** 0.5) if counted else None
        centre = np.log(mean) - spread / 2
        adults = np.exp(rates.normal(centre, np.sqrt(spread), near=near))
        resting = successful * survival / mean
        pairs[t + 1] = adults * (1 - resting) * share
        states.append((adults, adults * resting))
    return {
        "pairs": list(pairs.values()),
        "adults": [adults for adults, _ in states],
        **({"resting": [r for _, r in states]} if study.rests else {}),
        **({"earlier_pairs": founders} if grown > 1 else {}),
    }


def _steer(
    rates: Rates, t: int, adults: Any, young: Any, target: Any, noise: Any
) -> None:
    """Draw the rates that make next year's adults, with its count as a hint.

    Otherwise each year effect would move every later year's population, and
    precise counts would force the sampler to take tiny steps.
    """
    study, delayed = rates.study, rates.study.first_breeding > 1
    hatched = t + 1 - study.first_breeding
    when = {"first_year_survival": hatched}
    if "productivity" in study.unmeasured and not study.rests:
        when["productivity"] = hatched
    else:
        young = young * rates("productivity", hatched)
    for rate in "immigration", "adult_survival":
        when |= {rate: t} if rate in study.rates else {}
    beliefs = {rate: rates.belief(rate, year) for rate, year in when.items()}
    now = {r: natural(study, r, mean) for r, (mean, _) in beliefs.items()}

    def expected() -> tuple[Any, dict[str, Any]]:
        """Give the log adults, and its slope against each rate's link."""
        first, adult = now["first_year_survival"], now["adult_survival"]
        chicks = now.get("productivity", 1.0)
        recruits = young * chicks * first * (adult if delayed else 1.0)
        room = 1 - chicks / study.max_brood if study.max_brood else 1.0
        arrivals = adults * now.get("immigration", 0.0)
        survivors = adults * adult
        mean = survivors + recruits + arrivals + _FEWEST
        return np.log(mean), {
            "first_year_survival": recruits * (1 - first) / mean,
            "productivity": recruits * room / mean,
            "immigration": arrivals / mean,
            "adult_survival": (survivors + recruits * delayed)
            * (1 - adult)
            / mean,
        }

    noise = noise + (1 - now["adult_survival"] ** 2) / adults
    for rate, year in when.items():
        centre, variance = beliefs.pop(rate)
        if isinstance(variance, int):
            continue
        size, slopes = expected()
        rest = noise + sum(slopes[r] ** 2 * v for r, (_, v) in beliefs.items())
        # The line is drawn again at the value to which the count points.
        pull = variance * slopes[rate]
        x = centre + pull * (target - size) / (rest + pull * slopes[rate])
        now[rate] = natural(study, rate, x)
        size, slopes = expected()
        weight = slopes[rate] / rest
        hint = slopes[rate] * x + target - size, slopes[rate]
        drawn = rates.linked(rate, year, (weight * hint[0], weight * hint[1]))
        now[rate] = natural(study, rate, drawn)
