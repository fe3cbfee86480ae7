"""The priors: each is a family, a mean and a standard deviation."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pymc.distributions.shape_utils import change_dist_size
from pytensor.tensor import TensorVariable

from seabirds._core import _checks
from seabirds.colony._marked import REPEAT, RESIDENTS, RETURN, YOUNG
from seabirds.colony._study import Study
from seabirds.errors import DataError


class Prior(NamedTuple):
    """One unknown's prior. ``own`` is a user's PyMC distribution."""

    family: str
    mean: float
    sd: float
    top: float = np.inf  # the largest value possible
    own: TensorVariable | None = None

    @property
    def exponential(self) -> bool:
        """Whether this is a gamma prior whose SD equals its mean."""
        return self.family == "Gamma" and self.mean == self.sd

    def distribution(self) -> TensorVariable:
        """Give the PyMC distribution; a beta one runs from 0 to 1."""
        mean, sd, top = self.mean, self.sd, self.top
        if self.own is not None:
            return self.own
        if self.family == "Normal":
            return pm.Normal.dist(mean, sd)
        if self.family == "Student t":
            return pm.StudentT.dist(nu=3, mu=mean, sigma=sd / 3**0.5)
        if self.family == "Gamma":
            return pm.Gamma.dist((mean / sd) ** 2, mean / sd**2)
        size = mean * (top - mean) / sd**2 - 1
        return pm.Beta.dist(size * mean / top, size * (1 - mean / top))

    def add(self, name: str, dim: str | None = None) -> TensorVariable:
        """Put the unknown in the model being built."""
        model = pm.modelcontext(None)
        size = (len(model.coords[dim] or ()),) if dim else ()
        fresh = change_dist_size(self.distribution(), size)
        if self.own is None and 1 < self.top < np.inf:
            share = model.register_rv(fresh, f"{name}_share")
            return pm.Deterministic(name, self.top * share)
        return model.register_rv(fresh, name, dims=(dim,) if dim else None)


def defaults(study: Study) -> dict[str, Prior]:
    """Give a prior for each unknown of the study's model."""
    eggs, flat = study.max_brood, Prior("Beta", 0.5, 12**-0.5, top=1)
    usual = {
        "productivity": Prior("Gamma", 1.5, 1.5),
        "breeding_propensity": Prior("Beta", 0.75, 0.15, top=1),
        "immigration": Prior("Gamma", 0.25, 0.25),
        YOUNG: Prior("Normal", -2, 2),
        RETURN: Prior("Student t", 0, 0.5),
        REPEAT: Prior("Normal", 0, 2),
    }
    if eggs:
        usual["productivity"] = Prior(
            "Beta", eggs * flat.mean, eggs * flat.sd, eggs
        )
    if "adult_survival" in study.unmeasured:
        # Birds that start late live long. A flat prior would let smooth counts
        # be explained by adults that never die.
        mean = float(np.exp(-0.45 / study.first_breeding))
        sd = (1 - mean) * (mean / (5 - mean)) ** 0.5
        usual["adult_survival"] = Prior("Beta", mean, sd, top=1)
    priors = {rate: usual.get(rate, flat) for rate in study.rates}
    for rate in study.varying:
        spread = 0.7 if rate == "detection" else 0.4
        priors[f"{rate}_sd"] = Prior("Gamma", spread, spread)
        if rate in study.unmeasured:  # no data would rule out 0, or 2
            priors[f"{rate}_sd"] = Prior("Gamma", 0.3, 0.12)
    for rate in study.covariates:
        priors[f"{rate}_effect"] = Prior("Normal", 0, 1)
    if study.counts is not None:
        priors["count_error"] = Prior("Gamma", 0.2, 0.2)
    if (marked := study.marked) is not None:
        has = {
            YOUNG: marked.young,
            RETURN: RETURN in marked.kinds,
            RESIDENTS: marked.transients,
            REPEAT: REPEAT in marked.kinds,
        }
        priors |= {name: usual.get(name, flat) for name in has if has[name]}
    return priors


def chosen(study: Study, given: Mapping[str, Any]) -> dict[str, Prior]:
    """Put a user's priors in the place of the defaults."""
    priors = defaults(study)
    for name, value in given.items():
        _checks.one_of(name, priors, "A name in priors")
        priors[name] = _replaced(priors[name], value, f"The prior of {name}")
    return priors


def _replaced(prior: Prior, value: Any, what: str) -> Prior:
    low = 0 if prior.family in ("Beta", "Gamma") else -np.inf
    if getattr(value, "owner", None) is not None:
        if value.ndim or value.name:
            raise DataError(f"{what} must be of one number, made by .dist().")
        draws = pm.draw(change_dist_size(value, (10_000,)), random_seed=0)
        if ((draws < low) | (draws > prior.top)).any():
            raise DataError(f"{what} must lie from {low} to {prior.top}.")
        family = value.owner.op._print_name[0]
        return Prior(family, draws.mean(), draws.std(), prior.top, value)
    pair = _checks.numbers(value, what)
    if pair.shape != (2,):
        raise DataError(f"{what} must be (mean, SD) or a PyMC distribution.")
    mean = _checks.amount(
        pair[0], f"{what}: its mean", above=low, below=prior.top
    )
    most = (mean * (prior.top - mean)) ** 0.5 if low == 0 else np.inf
    sd = _checks.amount(pair[1], f"{what}: its SD", above=0, below=most)
    return prior._replace(mean=mean, sd=sd)
