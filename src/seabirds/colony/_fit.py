"""From a user's three sources to one posterior."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from seabirds._core import _checks as checks
from seabirds._core._histories import Histories
from seabirds._core._seeds import Seed, integer
from seabirds._core._warn import warn
from seabirds.colony import _checks, _derived, _model, _priors, _study
from seabirds.colony._result import Fit
from seabirds.errors import DataError
from seabirds.fitting import _convergence, sampling

type Birds = Histories | pd.DataFrame

_CONFLICT = 0.01  # a p value
_STUCK = 1.3  # an R-hat


def fit(
    counts: pd.Series | None = None,
    histories: Birds | Sequence[Birds] | Mapping[str, Birds] | None = None,
    broods: pd.DataFrame | None = None,
    *,
    first_breeding: int,
    max_brood: int | None = None,
    skipping: bool | Literal["after success"] = False,
    immigration: bool = False,
    daughters: float = 0.5,
    year_effects: Iterable[str] | None = None,
    covariates: Mapping[str, pd.Series | pd.DataFrame] | None = None,
    priors: Mapping[str, tuple[float, float] | TensorVariable] | None = None,
    extend: Callable[[pm.Model], object] | None = None,
    seed: Seed = None,
    **options: Any,
) -> Fit:
    """Fit one colony's counts, marked birds and broods in one model.

    The sources are matched by year. They may cover different years, with
    gaps, and any of them may be None. Chains that miss the book's standard of
    convergence are run again, longer or from new starts. A warning says if
    they still miss it, or if the sources contradict each other.

    Parameters
    ----------
    counts
        Breeding pairs (or occupied nests), a Series by year. A zero is a
        count; a year without one is NaN or absent.
    histories
        A :class:`~seabirds.recapture.Histories` of live sightings whose
        occasions are years, with age at marking in ``covariates["age"]`` (0
        for a chick). Or a list of them, or ``{"chicks": ..., "adults": ...}``.
        For m-arrays see :meth:`~seabirds.recapture.Histories.from_m_array`.
    broods
        A table by year: ``nests`` followed, failures included, and chicks
        ``fledged`` from them.
    first_breeding
        The age at which birds first breed, from 1.
    max_brood
        The most chicks that a pair can raise in a year: 1 for a petrel. Chicks
        are then binomial. By default they are Poisson, without a limit.
    skipping
        True if only some adults breed each year (``breeding_propensity``).
        ``"after success"`` if, besides, a pair that raises its one chick takes
        the next year off. With either, an adult's detection depends on whether
        it was seen the year before.
    immigration
        Whether adults join from elsewhere, at a yearly rate per resident
        adult. No source measures it: it is the growth that the other rates
        leave unexplained, and so takes in their biases too.
    daughters
        The share of ``fledged`` that is female; 1 if only they were counted.
    year_effects
        The rates that vary at random between years, from among
        ``first_year_survival``, ``adult_survival``, ``productivity``,
        ``detection``, ``breeding_propensity`` and ``immigration``. By default
        the first four, and any with covariates.
    covariates
        For any of those rates, a Series or DataFrame by year. Each column is
        standardised, and acts on the logit or log scale. Survival from one
        year to the next takes the first year's value.
    priors
        Replacements for any of :attr:`Fit.priors`, each as ``(mean, sd)`` or
        as a PyMC distribution such as ``pm.Beta.dist(60, 40)``. A prior for
        ``immature_survival`` gives it a mean apart from the adults'.
    extend
        A function of the ``pm.Model``, called inside it before sampling, that
        adds further data or variables.
    seed
        A whole number or a NumPy generator, for repeatable draws.
    options
        For :func:`seabirds.fitting.sampling.sample`, such as ``draws``.

    Returns
    -------
    Fit
        The posterior, with its summary, checks, figure and forecast.

    References
    ----------
    Besbeas, Freeman, Morgan and Catchpole (2002), *Biometrics* 58, 540-547.

    Schaub and Kéry (2022), *Integrated Population Models*, Academic Press.
    """
    seed, given = integer(seed), {} if priors is None else priors
    if not isinstance(given, Mapping):
        raise DataError("priors must be a dict: {name: (mean, sd)}.")
    if "var_names" in options:
        raise DataError("A colony's fit needs every variable: drop var_names.")
    doubts: list[str] = []
    remarks: list[str] = []
    study = _study.read(
        counts,
        histories,
        broods,
        first_breeding=checks.whole(first_breeding, "first_breeding"),
        max_brood=max_brood,
        skipping=skipping,
        immigration=immigration,
        daughters=daughters,
        own_immatures="immature_survival" in given,
        year_effects=year_effects,
        covariates=covariates,
        doubts=doubts,
        remarks=remarks,
    )
    chosen = _priors.chosen(study, given)
    doubts = list(dict.fromkeys(doubts))
    warn(*doubts)

    model = _model.build(study, chosen, signed=True)
    watched = [name for name in chosen if not name.endswith("_detection")]
    watched += ["growth_rate", *(f"{rate}_by_year" for rate in study.varying)]
    if extend is not None:
        ours = len(model.free_RVs)
        with model:
            extend(model)
        watched += [unknown.name for unknown in model.free_RVs[ours:]]
    draws = _sample(study, model, watched, seed, options)
    convergence = sampling.check(draws, watched)
    found = Fit(draws, convergence, study, chosen)
    found = replace(found, _agreement=_agreement(found, seed))
    late = _misgivings(found)
    warn(*late)
    if study.unmeasured:
        remarks.insert(0, f"No source measures {', '.join(study.unmeasured)}.")
    return replace(found, _said=[*doubts, *late, *remarks])


def _sample(
    study: _study.Study,
    model: pm.Model,
    watched: list[str],
    seed: int,
    options: dict[str, Any],
) -> xr.DataTree:
    """Sample until the standard is met, four times at most."""
    names = (variable.name for variable in model.unobserved_RVs)
    kept = [n for n in names if not n.startswith(f"{_model.SIGNED}::")]
    # Where the counts alone pin a rate, longer steps would often diverge.
    pinned = {"adult_survival", "immigration"} & set(study.unmeasured)
    accept = 0.9 if pinned else 0.85
    options = {"draws": 1000, "tune": 200, "target_accept": accept, **options}
    for _ in range(sampling.size(4, 1)):
        draws = sampling.sample(model, seed=seed, var_names=kept, **options)
        _derived.add_growth(study, draws)
        worst = _convergence.worst(draws, watched)
        if worst["converged"] == "yes":
            break
        if not worst["largest R-hat"] < _STUCK:
            seed += 1  # a stuck chain needs a new start, not more draws
            continue
        options["draws"] *= 2
        options["tune"] *= 2
        options["target_accept"] = (1 + options["target_accept"]) / 2
    return draws


def _agreement(found: Fit, seed: int) -> _checks.Check | None:
    """Fit again without the counts, briefly, to predict their trend."""
    study = found._study
    if study.counts is None or study.marked is None or len(study.counts) < 3:
        return None
    priors = {k: v for k, v in found._priors.items() if k != "count_error"}
    model = _model.build(replace(study, counts=None), priors, signed=True)
    alone = sampling.sample(
        model,
        seed=seed,
        draws=500,
        tune=200,
        chains=2,
        target_accept=0.8,
        progress=False,
    )
    full, rest = _derived.pooled(found.draws), _derived.pooled(alone)
    return _checks.agreement(study, full, rest, np.random.default_rng(seed))


def _misgivings(found: Fit) -> list[str]:
    """Say what, in the results, a user must not overlook."""
    said, study = [], found._study
    if found._agreement and _checks.p_value(found._agreement) < _CONFLICT:
        real, new = map(np.median, found._agreement[2:])
        causes = (
            "Birds may be arriving (try immigration=True), or rings are lost."
            if real > new
            else "Adults may be skipping years (try skipping=True), or young "
            "birds start later or survive worse than the model allows."
        )
        said.append(
            f"The sources disagree: the counts change by {real - 1:+.1%} a "
            f"year, but the rates alone predict {new - 1:+.1%}. The estimates "
            f"are a compromise between them. {causes}"
        )
    spread = found.params.get("productivity_sd", 0)
    if study.max_brood is None and study.broods is not None and spread > 0.6:
        said.append(
            "Productivity varies so much that forecasts will include "
            "impossibly good years. Give max_brood to limit it."
        )
    return said
