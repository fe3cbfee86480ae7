"""What a fitted colony hands over, so that its future can be projected."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from scipy import special

#: The rates that have year effects of their own, independent of each other.
YEAR_EFFECTS = (
    "first_year_survival",
    "adult_survival",
    "productivity",
    "breeding_propensity",
    "immigration",
)
RATES = (*YEAR_EFFECTS, "immature_survival")


def natural(
    rate: str,
    linked: Any,
    max_brood: int | None,
    expit: Callable = special.expit,
) -> Any:
    """Take a rate from its link scale, logit or log, to its own.

    A process passes the ``expit`` that can take its stand-ins for numbers.
    """
    if rate == "productivity" and max_brood:
        return max_brood * expit(linked)
    logged = rate in ("productivity", "immigration")
    return np.exp(linked) if logged else expit(linked)


@dataclass(frozen=True)
class LifeHistory:
    """A colony's rates and its last numbers: one row a posterior draw.

    Only females are followed, so a pair is one breeding female, and a loss of
    n birds of both sexes is a loss of n / 2. They are counted just before
    they breed (a pre-breeding census), at ages 1 to a - 1 and as adults, where
    a is ``first_breeding``. From the census of one year to the next, with the
    first year's `rates`::

        pairs     ~ Binomial(adults - resting, breeding_propensity)
        chicks    ~ Binomial(pairs * max_brood, productivity / max_brood),
                    or Poisson(pairs * productivity) if max_brood is None
        age 1     ~ Binomial(chicks, daughters * first_year_survival)
        age k + 1 ~ Binomial(age k, immature_survival)
        adults    = Binomial(adults, adult_survival) + those now of age a
                    + Poisson(adults * immigration)

    ``resting`` stays 0 unless ``rests_after_success``. Then ``max_brood`` is
    1, and next year's resting females are those among the surviving adults
    that raised a chick: Binomial(chicks, adult_survival) of them.

    Attributes
    ----------
    first_breeding, max_brood, rests_after_success
        As above.
    daughters
        The share of chicks that are female.
    last_year
        The year of the census that ``females`` describes. That year's
        breeding is still to come.
    females
        Whole birds, shape (draw, a): ages 1 to a - 1, then adults.
    resting
        How many of those adults sit out ``last_year``, shape (draw,).
    mean, sd
        For each of `RATES`, shape (draw,): its value in a typical year and
        its SD between years, on the link scale (see `natural`). Without
        skipping the mean of ``breeding_propensity`` is inf, and without
        immigration that of ``immigration`` is -inf. Covariates are held at
        their means, and the variation that they caused is included in ``sd``.
    unmeasured
        The rates that no source measured, which rest on their priors.
    last
        Draws of those rates of ``last_year`` that the data measured.
    """

    first_breeding: int
    max_brood: int | None
    rests_after_success: bool
    daughters: float
    last_year: int
    females: np.ndarray
    resting: np.ndarray
    mean: Mapping[str, np.ndarray]
    sd: Mapping[str, np.ndarray]
    unmeasured: tuple[str, ...] = ()
    last: Mapping[str, np.ndarray] = field(default_factory=dict)

    def rates(
        self,
        rows: np.ndarray,
        rng: np.random.Generator | None,
        first: bool = False,
    ) -> dict[str, np.ndarray]:
        """Draw one year's `RATES` for these draws; typical ones if no ``rng``.

        Immatures share the adults' year effect. The ``first`` year of a
        projection is ``last_year``, which keeps the rates measured in it.
        """
        shape = len(YEAR_EFFECTS), len(rows)
        scores = np.zeros(shape) if rng is None else rng.standard_normal(shape)
        z = dict(zip(YEAR_EFFECTS, scores, strict=True))
        z["immature_survival"] = z["adult_survival"]
        drawn = {
            name: natural(
                name,
                self.mean[name][rows] + self.sd[name][rows] * z[name],
                self.max_brood,
            )
            for name in RATES
        }
        return drawn | {k: v[rows] for k, v in self.last.items() if first}


class ColonyFit(Protocol):
    """The result of `colony.fit`, as far as a projection needs it."""

    @property
    def converged(self) -> bool: ...

    def _life_history(self, pairs: float | None = None) -> LifeHistory: ...
