"""Random expressions and models, held to PyMC at ties, edges and far tails.

The tape's own check is switched off while they are compared, so that a fall
back cannot hide a fault. It is then held to raise no false alarm.
SEABIRDS_RESEED=1, 2, ... builds other models.
"""

import math
import os
from unittest import mock

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode, get_mode

from seabirds._tape import graph, replay
from seabirds._tape.taped import Taped
from seabirds.fitting import sampling

pytestmark = pytest.mark.slow

SHIFT = int(os.environ.get("SEABIRDS_RESEED") or 0)
# PyMC's usual rewrites, run by Python in place of machine code.
PYMC = Mode("py", get_mode("FAST_RUN").provided_optimizer).excluding(
    "fusion", "inplace", "BlasOpt", "numba"
)
NUMBERS = [0, 1, -1, 2, 3, 7, 10, 49, 0.1, 0.3, 0.5, -2.5]
ONE = [
    *(pt.exp, pt.expm1, pt.tanh, pt.sin, pt.cos, pt.erf, pt.abs, pt.neg),
    *(pt.sigmoid, pt.softplus, pt.sign, pt.floor, pt.ceil, pt.round),
    *(pt.trunc, pt.sqr, pt.cumsum, pt.flip),
    lambda a: pt.round(a, "half_away_from_zero"),
    lambda a: pt.sqrt(pt.maximum(a, 0)),
    lambda a: pt.log10(1 + abs(a)),
    lambda a: pt.log2(2 + a * a),
    lambda a: pt.log(a + 7),
    lambda a: pt.gammaln(1 + abs(a)),
    lambda a: pt.log(1 - pt.sigmoid(a)),
    lambda a: pt.log(1 + pt.exp(a)),
    lambda a: pt.exp(a) / pt.exp(a).sum(),
    lambda a: pt.log(pt.exp(a).sum()) - a,
    lambda a: a - a.max(),
    lambda a: a[[0, 0, 2]],
    lambda a: a**3,
]
TWO = [
    *(pt.add, pt.sub, pt.mul, pt.maximum, pt.minimum) * 2,
    lambda a, b: a / (1 + abs(b)),
    lambda a, b: (1 + abs(a)) ** pt.tanh(b),
    lambda a, b: pt.clip(a, -3, 3) ** pt.switch(b > 0, 2.0, 3.0),
    lambda a, b: pt.switch(a >= b, a, 2 * b),
    lambda a, b: pt.switch(pt.eq(pt.sign(a), pt.sign(b)), a, b),
    lambda a, b: pt.switch((a > 0) | (b <= 1), b, 0),
]


def pick(rng, options):
    return options[rng.integers(len(options))]


def share(rng, a):
    """Give a value from 0 to 1 that often lies on one of those edges."""
    low, width = pick(rng, NUMBERS), pick(rng, [3, 6, 7, 10, 49, 0.3])
    return (pt.clip(a + pick(rng, NUMBERS), low, low + width) - low) / width


def expression(rng, leaves, depth):
    if depth == 0:
        return pick(rng, leaves)
    a, kind = expression(rng, leaves, depth - 1), rng.integers(6)
    if kind < 2:
        return pick(rng, ONE)(a)
    if kind < 4:
        return pick(rng, TWO)(a, expression(rng, leaves, rng.integers(depth)))
    if kind == 4:
        return a * rng.choice(NUMBERS, 3) + pick(rng, NUMBERS)
    return share(rng, a)


def random_model(rng):
    priors = [
        lambda n: pm.HalfNormal(n, 2, shape=3),
        lambda n: pm.Uniform(n, -1, 6, shape=3),
        lambda n: pm.StudentT(n, 3, shape=3),
        lambda n: pm.Dirichlet(n, [1, 2, 3]),
        lambda n: pm.TruncatedNormal(n, 1, 3, lower=0, shape=3),
    ]
    counts = rng.choice([0, 2, 5], 3)
    likelihoods = [
        lambda a: pm.Binomial("y", 5, share(rng, a), observed=counts),
        lambda a: pm.Bernoulli("y", share(rng, a), observed=counts > 0),
        lambda a: pm.Bernoulli("y", pt.sigmoid(a), observed=counts > 0),
        lambda a: pm.Poisson("y", pt.maximum(a, 0), observed=counts),
        lambda a: pm.Normal("y", a, 1 + abs(a[0]), observed=counts),
        lambda a: pm.Laplace("y", a, 2, observed=counts),
        lambda a: pm.Uniform("y", -1, 6 + abs(a), observed=counts),
        lambda a: pm.NegativeBinomial(
            "y", mu=1 + abs(a), alpha=pt.exp(leaves[0] / 2), observed=counts
        ),
    ]
    with pm.Model() as model:
        leaves = [pm.Normal("a", 0, 9, shape=3), pick(rng, priors)("b")]
        for i in range(3):
            value = expression(rng, leaves, rng.integers(1, 4))
            leaves.append(pm.Deterministic(f"value_{i}", value))
            edge = share(rng, value)
            pm.Deterministic(f"edge_{i}", (edge >= 1) | (edge <= 0))
        pick(rng, likelihoods)(leaves[-1])
    return model


def close(ours, theirs, error):
    slack = np.nan_to_num(1e-9 + 100 * error)
    return np.isclose(ours, theirs, 1e-7, slack, equal_nan=True)


def faults(seed):
    """Yield what differs from PyMC in one model, and where."""
    rng = np.random.default_rng([seed, SHIFT])
    model = random_model(rng)
    with mock.patch.object(Taped, "check"):
        taped = sampling.compile_model(model).taped
    values = {v.name: v for v in model.unobserved_value_vars}
    by_pymc = model.compile_fn(
        [model.logp(), model.dlogp(), *map(values.get, taped.shapes)],
        inputs=model.value_vars,
        mode=PYMC,
    )
    for scale in [0.5, 2, 2, 5, 5, 10, 30, 30]:
        point = {
            v.name: scale * rng.normal(size=taped.shapes[v.name])
            for v in model.value_vars
        }
        x = np.concatenate(list(point.values()))
        with np.errstate(all="ignore"):
            logp, gradient, *stored = by_pymc(point)
        (ours,), memory = replay.forward(x, *taped.density)
        (error,) = replay.rounding(memory, taped.density)[taped.density.wanted]
        if np.isfinite([ours, logp]).any() and not close(ours, logp, error):
            yield "density", point, ours, logp
        if np.isfinite(logp):
            ours = replay.backward(x, memory, np.ones(1), *taped.density)
            known = np.isfinite(gradient)
            error += 1e-9 * abs(gradient[known]).max(initial=0)
            if not close(ours, gradient, error)[known].all():
                yield "gradient", point, ours, gradient
            ours, memory = replay.forward(x, *taped.stored)
            error = replay.rounding(memory, taped.stored)[taped.stored.wanted]
            stored = np.concatenate(stored)
            if not close(ours, stored, error).all():
                yield "stored", point, ours, stored
        try:
            taped.check(point)
        except NotImplementedError as alarm:
            yield "false alarm", point, alarm


@pytest.mark.filterwarnings("error:The quick way")
@pytest.mark.parametrize("seed", range(12))
def test_density_gradient_and_stored_values_are_pymcs(seed):
    assert list(faults(seed)) == []


@pytest.mark.parametrize(
    "planted",
    [
        {"Clip": lambda a, low, high: a},
        {"Mul": lambda *parts: math.prod(parts) * (1 + 2e-16)},
    ],
    ids=["an edge ignored", "a product rounded otherwise"],
)
def test_a_planted_fault_is_found(planted, monkeypatch):
    right = graph._rules
    monkeypatch.setattr(graph, "_rules", lambda tape: right(tape) | planted)
    assert any(True for seed in range(99) for _ in faults(seed))
