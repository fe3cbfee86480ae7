"""The form of a Ricker model: which covariate acts where, at which lag."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from seabirds._core import _checks, _series
from seabirds.errors import DataError

KINDS = ("vertical", "lateral", "nonlinear")


class Term(NamedTuple):
    kind: str
    covariate: str
    lag: int

    def __str__(self) -> str:
        when = f"t-{self.lag}" if self.lag else "t"
        return f"{self.kind} {self.covariate}({when})"


@dataclass(frozen=True, kw_only=True)
class Model:
    """One candidate equation, without values for its parameters.

    Parameters
    ----------
    max_rate
        The maximum growth rate, fixed from the life history. None estimates
        it, which only a long series that visits low densities can do.
    vertical
        Pairs of (covariate, lag) that add to the growth rate at any density.
        They are not centred, so ``max_rate`` is the maximum when they are
        zero: with a fixed ``max_rate``, a change of origin changes the model.
    lateral
        Pairs that add to ``C``, and so move the carrying capacity. A
        *negative* slope means that the covariate is good for the population.
    nonlinear
        Pairs that add to ``a``, and so change the curve's shape. Their fit
        depends on the unit in which the population is counted.
    competitor
        The covariate that holds another species' counts. The log of last
        year's count enters laterally (Lima & Estay 2013, equation 6).

    Examples
    --------
    >>> model = Model(max_rate=0.5, lateral=[("food", 0), ("ice", 1)])
    >>> model.parameter_names
    ['a', 'C', 'lateral food(t)', 'lateral ice(t-1)']
    >>> print(model)
    lateral food(t) + lateral ice(t-1)
    """

    max_rate: float | None = None
    vertical: Sequence[tuple[str, int]] = ()
    lateral: Sequence[tuple[str, int]] = ()
    nonlinear: Sequence[tuple[str, int]] = ()
    competitor: str | None = None

    def __post_init__(self) -> None:
        rate = self.max_rate
        if rate is not None and not (
            isinstance(rate, Real) and 0 < float(rate) < math.inf
        ):
            raise DataError(
                f"max_rate must be a positive number or None, not {rate!r}."
            )
        if not isinstance(self.competitor, str | None):
            raise DataError(
                "competitor must be the name of the covariate that holds "
                "the other species' counts."
            )
        for kind in KINDS:
            object.__setattr__(self, kind, _pairs(kind, getattr(self, kind)))

    @property
    def parameter_names(self) -> list[str]:
        """The coefficients to estimate, in the order that fits give them."""
        free = ["max_rate"] if self.max_rate is None else []
        return [*free, "a", "C", *map(str, terms(self))]

    def __str__(self) -> str:
        text = " + ".join(map(str, terms(self))) or "density only"
        return text if self.max_rate else f"{text}, free max_rate"


def terms(model: Model) -> list[Term]:
    found = [
        Term(kind, *pair) for kind in KINDS for pair in getattr(model, kind)
    ]
    if model.competitor is not None:
        found.append(Term("competitor", model.competitor, 1))
    return found


def columns(
    models: list[Model], covariates: pd.DataFrame | None, years: np.ndarray
) -> dict[Term, np.ndarray]:
    """Give the value of each of the models' terms in each year."""
    if not all(isinstance(model, Model) for model in models):
        raise DataError("A model must be made with ricker.Model(...).")
    wanted = dict.fromkeys(term for model in models for term in terms(model))
    lagged = {
        (name, lag): _series.lagged(
            _covariate(covariates, name), lag, pd.Index(years)
        ).to_numpy()
        for name, lag in dict.fromkeys(term[1:] for term in wanted)
    }
    found = {term: lagged[term.covariate, term.lag] for term in wanted}
    for term, values in found.items():
        if term.kind == "competitor":
            if (values <= 0).any():
                raise DataError(
                    "The competitor's counts must be positive, but "
                    f"{term.covariate} is not in {years[values <= 0][0] - 1}."
                )
            found[term] = np.log(values)
    return found


def _covariate(covariates: pd.DataFrame | None, name: str) -> pd.Series:
    if covariates is None:
        raise DataError(
            f"The model uses {name!r}, but no covariates were given."
        )
    _series.require_table(covariates)
    if list(covariates).count(name) != 1:
        raise DataError(
            f"The model needs exactly one covariate called {name!r}, and "
            f"the columns are {list(covariates)}."
        )
    return covariates[name]


def _pairs(kind: str, given: object) -> tuple[tuple[str, int], ...]:
    """Check the terms of one kind, and sort them: equal models compare so."""
    pairs = []
    for pair in given if isinstance(given, Iterable) else [given]:
        match pair:
            case (str(name), Integral() as lag) if int(lag) >= 0:
                pairs.append((name, int(lag)))
            case _:
                raise DataError(
                    f"{kind} must list pairs of a covariate and a lag of 0 or "
                    f"more whole years, such as [('ice', 1)], not {given!r}."
                )
    if len(set(pairs)) < len(pairs):
        raise DataError(f"{kind} lists the same term twice: {given!r}.")
    return tuple(sorted(pairs))


def candidates(
    covariates: Iterable[str],
    *,
    max_rate: float | None = None,
    lags: Iterable[int] = (0, 1),
    kinds: Iterable[str] = ("vertical", "lateral"),
    max_terms: int = 1,
) -> list[Model]:
    """List the density-only model and all with up to ``max_terms`` terms.

    Parameters
    ----------
    covariates
        The covariates' names.
    max_rate
        As in :class:`Model`; the same for every candidate.
    lags, kinds
        Every covariate is tried at each lag, as each kind of perturbation:
        ``"vertical"``, ``"lateral"`` or ``"nonlinear"``.
    max_terms
        The most terms in one model.

    Returns
    -------
    list of Model
        The candidate set for :func:`rank`, smallest first.

    Examples
    --------
    >>> for model in candidates(["ice"], max_rate=0.5, lags=[1]):
    ...     print(model)
    density only
    vertical ice(t-1)
    lateral ice(t-1)
    """
    lists = {"covariates": covariates, "lags": lags, "kinds": kinds}
    for option, given in lists.items():
        if not isinstance(given, Iterable):
            raise DataError(f"{option} must be a list, not {given!r}.")
    names = [covariates] if isinstance(covariates, str) else covariates
    kinds = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in kinds:
        _checks.one_of(kind, KINDS, "A kind of perturbation")
    max_terms = _checks.whole(max_terms, "max_terms", least=0)
    pool = list(dict.fromkeys(itertools.product(kinds, names, lags)))

    def of(kind: str, chosen: tuple) -> list[tuple[str, int]]:
        return [(name, lag) for how, name, lag in chosen if how == kind]

    return [
        Model(
            max_rate=max_rate,
            vertical=of("vertical", chosen),
            lateral=of("lateral", chosen),
            nonlinear=of("nonlinear", chosen),
        )
        for size in range(max_terms + 1)
        for chosen in itertools.combinations(pool, size)
    ]
