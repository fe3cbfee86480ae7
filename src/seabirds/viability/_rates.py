"""A life history typed by hand or taken from tables, and its checks."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks, _labels
from seabirds.errors import DataError
from seabirds.files import registry


@dataclass(frozen=True)
class Rates:
    """A population's mean vital rates, and how they vary between years.

    Parameters
    ----------
    first_breeding
        The age at first breeding, in years.
    productivity
        Chicks of both sexes fledged by a breeding pair in a year.
    survival
        Yearly survival at each age from 0 (the first year) to
        ``first_breeding`` (adults). A Series or dict is matched by age.
    max_brood
        The most chicks that a pair can fledge. None sets no limit.
    survival_sd, productivity_sd
        Standard deviations between years (environmental stochasticity), not
        standard errors. Give survival's by age, or one for all ages.
    breeding
        The share of adults that breed in a year.
    """

    first_breeding: int
    productivity: float
    survival: Sequence[float]
    max_brood: int | None = None
    _: KW_ONLY
    survival_sd: Sequence[float] | float = 0.0
    productivity_sd: float = 0.0
    breeding: float = 1.0

    def __post_init__(self) -> None:
        age = _checks.whole(self.first_breeding, "first_breeding")
        if self.max_brood is not None:
            _checks.whole(self.max_brood, "max_brood")
        sds = self.survival_sd
        if not isinstance(sds, Mapping) and np.ndim(sds) == 0:
            sds = [sds] * (age + 1)  # type: ignore[list-item]
        tidy: dict[str, Any] = {
            "survival": by_age(self.survival, "survival", age),
            "survival_sd": by_age(sds, "survival_sd", age),
        }
        for name in "productivity", "productivity_sd", "breeding":
            tidy[name] = _checks.number(getattr(self, name), name)
        vars(self).update(tidy)  # the class is frozen

        faults = [
            _fault(name, mean, sd, most)
            for (name, mean, sd), most in zip(
                self.summary().itertuples(),
                ceilings(age, self.max_brood),
                strict=True,
            )
        ] + [_fault("breeding", self.breeding, 0, 1)]
        if any(faults):
            raise DataError(
                "These rates cannot be used: "
                f"{'; '.join(filter(None, faults))}."
            )

    @classmethod
    def of(
        cls, species: str, **changes: ArrayLike | Mapping[int, float] | None
    ) -> "Rates":
        """Take the default rates of one of 15 British seabirds.

        They are those of Natural England's PVA tool, from Horswill and
        Robinson (2015) and the Seabird Monitoring Programme, and are
        downloaded on first use. Only the gannet's, guillemot's and shag's are
        complete. For the others, an error names what you must supply. Birds
        of breeding age all take the adults' survival.

        Parameters
        ----------
        species
            An English name, or enough of one, such as ``"gannet"``.
        changes
            Arguments of :class:`Rates`, to replace the defaults. For
            ``survival`` and ``survival_sd``, a dict replaces only the ages
            that it names, as in ``survival_sd={0: 0.05}``.

        Returns
        -------
        Rates
            The defaults, with your changes.
        """
        name, given = _defaults(species, changes)
        try:
            return cls(**given)
        except DataError as error:
            raise DataError(
                f"{name}. {error} Supply your own, as in "
                f"Rates.of({species!r}, survival_sd={{0: 0.05}}), by age."
            ) from None

    def summary(self) -> pd.DataFrame:
        """Table the rates.

        Returns
        -------
        pandas.DataFrame
            The ``mean`` and ``sd`` of each survival, and of productivity.
        """
        return pd.DataFrame(
            {
                "mean": [*self.survival, self.productivity],
                "sd": np.append(self.survival_sd, self.productivity_sd),
            },
            index=rate_names(self.first_breeding),
        )


def rate_names(first_breeding: int) -> list[str]:
    """Name the survival from each age, 0 to adult, and then productivity."""
    young = [f"survival at age {age}" for age in range(1, first_breeding)]
    return ["first-year survival", *young, "adult survival", "productivity"]


def ceilings(first_breeding: int, max_brood: int | None) -> np.ndarray:
    """Give the largest that each of those rates can be."""
    return np.append(np.ones(first_breeding + 1), max_brood or math.inf)


def by_age(
    given: ArrayLike | Mapping[int, float], what: str, adult: int
) -> tuple[float, ...]:
    """Check one number for each age, from the first year to the adults."""
    ages = range(adult + 1)
    if isinstance(given, Mapping | pd.Series):
        given = _labels.aligned(given, ages, f"{what}, given by age,")
    values = _checks.numbers(given, what)
    if values.shape != (len(ages),):
        raise DataError(
            f"With first breeding at {adult}, {what} needs {len(ages)} values "
            f"and has {values.size}: one for each age from 0 (the first year) "
            f"to {adult} (adults)."
        )
    return tuple(values.tolist())


def _fault(name: str, mean: float, sd: float, most: float) -> str:
    if math.isnan(mean):
        return f"{name} is missing"
    if not 0 <= mean <= most or math.isinf(mean):
        return f"{name} is {mean:g}, outside 0 to {most:g}"
    if math.isnan(sd):
        return f"the SD of {name} is missing"
    widest = math.sqrt(mean * (most - mean)) if mean else 0
    if sd < 0:
        return f"the SD of {name} is negative"
    if sd > 0 and sd >= widest:
        return (
            f"the SD of {name} is {sd:.3g}, but a rate between 0 and {most:g} "
            f"with a mean of {mean:.3g} has an SD below {widest:.3g}"
        )
    return ""


def _defaults(
    species: str, changes: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """Read a species' name and rates from the tables; NaN where missing."""
    about = _table("spmeta")
    found = [n for n in about.index if _words(species) <= _words(n)]
    if len(found) != 1:
        raise DataError(
            f"{species!r} names {len(found)} of the species with default "
            f"rates. Choose from {', '.join(found or about.index)}."
        )
    (name,) = found
    adult = changes.get("first_breeding", int(about.at[name, "AFB"]))
    adult = _checks.whole(adult, "first_breeding")
    broods = _table("BS").query("Regclass == 'Global'").loc[name]
    rows = _table("surv").query("Source == 'National'").loc[[name]]
    ends = rows["Age.hi"].fillna(np.inf)
    listed = [
        rows[(rows["Age.lo"] <= age) & (age < ends)].squeeze()
        for age in range(adult)
    ] + [rows[np.isinf(ends)].squeeze()]
    given = {
        "first_breeding": adult,
        "max_brood": int(about.at[name, "MBS"]),
        "productivity": broods["BS.mean"],
        "productivity_sd": broods["BS.sd"],
        **changes,
    }
    for key, column in ("survival", "SV.mean"), ("survival_sd", "SV.SD"):
        change = changes.get(key, {})
        if isinstance(change, Mapping | pd.Series):
            usual = {age: row[column] for age, row in enumerate(listed)}
            given[key] = usual | dict(change)
    return name, given


def _table(name: str) -> pd.DataFrame:
    path = registry.fetch(f"viability/lookup-{name}.csv")
    return pd.read_csv(path, encoding="latin-1", index_col="Species")


def _words(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", str(name).lower()))
