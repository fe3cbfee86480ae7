"""The PyMC model: priors, the process, and a likelihood for each source.

The sampler is given the model in a *signed* form, which has the same
posterior. Few data can tell a small SD from 0, so its logarithm has a long
tail, which is slow to explore. In the signed form the SD is the size of a
number that passes smoothly through 0. That number and its innovations can
change sign together with no effect, so their own draws mean nothing. They are
named with the prefix `SIGNED`, and are not kept.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from seabirds import ipm
from seabirds.colony._marked import YOUNG, Hints
from seabirds.colony._priors import Prior
from seabirds.colony._process import LEAST_ERROR, Rates, population
from seabirds.colony._study import Study

SIGNED = "signed"
# The ends of the names of unknowns that the data may not tell from 0.
_NEAR_ZERO = "_sd", "count_error", "immigration"


def build(
    study: Study, priors: Mapping[str, Prior], *, signed: bool = False
) -> pm.Model:
    """Write the study's model, in its plain form or for the sampler."""
    coords = {"year": study.years}
    coords |= {f"{r}_covariate": list(x) for r, x in study.covariates.items()}
    dims = {f"{rate}_effect": f"{rate}_covariate" for rate in study.covariates}
    if study.marked is not None and study.marked.young:
        coords["young"], dims[YOUNG] = study.marked.young, "young"
    if study.counts is not None:
        coords |= {"census": study.census, "counted": study.counts.index}
    if study.broods is not None:
        coords["followed"] = study.broods.index

    with pm.Model(coords=coords) as model:
        unknown = {}
        for name, prior in priors.items():
            if signed and name.endswith(_NEAR_ZERO) and prior.exponential:
                unknown[name] = _with_sign(name, prior.mean)
            elif not (name == "adult_survival" and _by_trend(study, prior)):
                unknown[name] = prior.add(name, dims.get(name))
        if "adult_survival" not in unknown:
            survival = _survival(study, priors["adult_survival"], unknown)
            unknown["adult_survival"] = survival
        with pm.Model(SIGNED if signed else "") as inner:
            results = ipm.embed(_process(study), unknown)
        if (spreads := results.pop("spreads", None)) is not None and signed:
            signs = pt.sign(spreads)
            pm.Deterministic("innovation", inner["innovation"] * signs)
        if study.marked is not None:
            pm.Potential("histories", results.pop("histories"))
        for name, value in results.items():
            dim = "year" if name.endswith("_by_year") else "census"
            pm.Deterministic(name, value, dims=dim if value.ndim else None)
        if study.counts is not None:
            pm.NegativeBinomial(
                "counts",
                mu=results["pairs"][
                    study.census.get_indexer(study.counts.index)
                ],
                alpha=1 / (unknown["count_error"] ** 2 + LEAST_ERROR),
                observed=study.counts.to_numpy(),
                dims="counted",
            )
        if study.broods is not None:
            at = study.years.get_indexer(study.broods.index)
            each = results["productivity_by_year"][at]
            nests, chicks = study.broods.to_numpy().T
            data = {"observed": chicks, "dims": "followed"}
            if eggs := study.max_brood:
                pm.Binomial("fledged", nests * eggs, each / eggs, **data)
            else:
                pm.Poisson("fledged", nests * each, **data)
    return model


def _with_sign(name: str, mean: float) -> TensorVariable:
    """Add an unknown whose prior is exponential. Give an SD with its sign."""
    score = pm.Normal(f"{SIGNED}::{name}")
    # The chance of a larger score is uniform, so its logarithm is exponential.
    size = -mean * pt.log(pt.erfc(abs(score) / 2**0.5))
    size = pm.Deterministic(name, size)
    return size * pt.sign(score) if name.endswith("_sd") else size


def _process(study: Study) -> Callable[..., dict[str, Any]]:
    """Give the process whose parameters are the model's unknowns."""
    years, hints = range(len(study.years)), _hints(study)

    def colony(chance: ipm.Chance, **given: Any) -> dict[str, Any]:
        rates = Rates(chance, study, hints, given)
        results = {} if study.counts is None else population(rates)
        for rate in study.rates:
            results[f"{rate}_by_year"] = [rates(rate, t) for t in years]
        if study.marked is not None:
            value = study.marked.log_likelihood(rates.linked, given)
            results["histories"] = value
        return results | ({"spreads": rates.spreads} if rates.spreads else {})

    return colony


def _hints(study: Study) -> Hints:
    """Give what the broods and the marked birds say of each year's rates.

    These rough values speed the sampler, and change no posterior.
    """
    size = len(study.years)
    found = {rate: (np.zeros(size), np.zeros(size)) for rate in study.rates}
    if study.marked is not None:
        found |= study.marked.hints
    if study.broods is not None:
        at = study.years.get_indexer(study.broods.index)
        nests, chicks = study.broods.to_numpy().T
        chicks, (value, precision) = chicks + 0.5, found["productivity"]
        if study.max_brood:
            failures = nests * study.max_brood + 1 - chicks
            value[at] = np.log(chicks / failures)
            precision[at] = 1 / (1 / chicks + 1 / failures)
        else:
            value[at], precision[at] = np.log(chicks / nests), chicks
    return found


def _by_trend(study: Study, prior: Prior) -> bool:
    """Say whether the counts are all that bears on adult survival."""
    counted = study.counts is not None and len(study.counts) > 2
    alone = counted and "adult_survival" in study.unmeasured
    return alone and prior.family == "Beta"


def _survival(
    study: Study, prior: Prior, unknown: Mapping[str, TensorVariable]
) -> TensorVariable:
    """Add adult survival, as a departure from what the counts' trend needs.

    The trend confines the rates to a thin, curved ridge. This straightens it
    for the sampler, and changes neither the prior nor the posterior.
    """
    counts, grown = study.counts, study.first_breeding
    assert counts is not None
    growth = np.exp(np.polyfit(counts.index, np.log(counts + 0.5), 1)[0])
    # Weigh trend and prior by their rough variances, on the logit scale.
    slope = prior.mean * (1 - prior.mean)
    by_trend = (0.2 + 2 / (slope * counts.mean())) / len(counts)
    weight = 1 / (1 + by_trend * (slope / prior.sd) ** 2)

    def needed(chance: ipm.Chance, **r: Any) -> dict[str, Any]:
        chicks = r["productivity"] * r.get("breeding_propensity", 1.0)
        chicks = chicks / (1 + chicks * study.rests)
        young = chicks * study.daughters * r["first_year_survival"]
        s, kept = growth, growth - r.get("immigration", 0.0)
        for _ in range(4):  # Newton's method, on the Euler-Lotka equation
            later = r.get("immature_survival", s)
            recruits = young * (later / growth) ** (grown - 1)
            gain = recruits * (grown - 1) / s if later is s else 0.0
            s = s - (s + recruits - kept) / (1 + gain)
        live, die = (x + np.sqrt(x**2 + 0.02**2) for x in (s, 1 - s))
        return {"logit": np.log(live / die)}

    rates = {name: unknown[name] for name in unknown if name in study.rates}
    logit = weight * ipm.embed(needed, rates)["logit"]
    logit += (1 - weight) * np.log(prior.mean / (1 - prior.mean))
    s = pm.math.sigmoid(logit + pm.Flat("adult_survival_departure"))
    density = pm.logp(prior.distribution(), s) + pm.math.log(s * (1 - s))
    pm.Potential("adult_survival_prior", density)
    return pm.Deterministic("adult_survival", s)
