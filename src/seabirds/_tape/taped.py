"""Tape a PyMC model, and hold the tape to PyTensor's own evaluation."""

import functools
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pytensor.compile.mode import Mode
from pytensor.graph import Variable, node_rewriter, rewrite_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import applys_between

from seabirds._tape import private, replay
from seabirds._tape.graph import Value, Walk
from seabirds._tape.record import Tape

type Data = Mapping[Variable, np.ndarray]

# Compiling costs about as much as taping, and sampling, this many operations
# on single numbers: some for any model, and some more for each of its steps.
_BUDGET, _BUDGET_A_STEP = 20_000, 150
# How far from the start the tape is tried, on the sampler's own scale.
_WIDE = 0, 4, -4, 25, -25


class Graphs:
    """A model's graphs: each term of its log density, and what is stored."""

    def __init__(
        self,
        model: pm.Model,
        data: Iterable[Variable],
        initvals: Mapping | None,
        var_names: Iterable[str] | None,
    ) -> None:
        self.model, self.data = model, list(data)
        self.free = [model.rvs_to_values[rv] for rv in model.free_RVs]
        if single := [v.name for v in self.free if v.dtype != "float64"]:
            raise NotImplementedError(f"{single[0]!r} is in single precision")
        stored = {variable.name: variable for variable in self.free}
        for variable in model.unobserved_value_vars:
            if var_names is None or variable.name in var_names:
                stored.setdefault(variable.name, variable)
        terms = [*model.basic_RVs, *model.potentials]
        logps: Any = model.logp(terms, sum=False)
        sums = {v.name: p.sum() for v, p in zip(terms, logps, strict=True)}
        self.terms = _rewritten(sums, model)
        self.stored = _rewritten(stored, model)
        # Every set of data shares these functions, which are not reentrant.
        self.lock = threading.Lock()
        self._start = make_initial_point_fn(
            model=model,
            overrides=dict(initvals or {}),
            jitter_rvs=set(model.free_RVs),
            return_transformed=True,
        )

    def start(self, seed: int | None) -> dict[str, np.ndarray]:
        """Give a random starting point, on the sampler's own scale."""
        with self.lock:
            return self._start(seed)

    @functools.cached_property
    def by_pytensor(self) -> Callable:
        """Give the density, its gradient and the stored values, uncompiled."""
        density = pt.sum(list(self.terms.values()))
        slopes: Any = pt.grad(density, self.free, disconnected_inputs="ignore")
        new = {variable: variable.type() for variable in self.data}
        return pytensor.function(
            [*self.free, *new.values()],
            [density, *slopes, *self.stored.values()],
            givens=new,
            mode=Mode("py", "None"),
            on_unused_input="ignore",
        )


def _rewritten(graphs: dict[str, Any], model: pm.Model) -> dict[str, Any]:
    """Make PyMC's own rewrites, which keep logs of small numbers exact."""
    checks = "local_remove_check_parameter"
    if model.check_bounds:
        checks = "local_check_parameter_to_ninf_switch"
    found: Any = rewrite_graph(
        list(graphs.values()),
        include=["canonicalize", "stabilize", checks],
        custom_rewrite=in2out(_narrowed),
        clone=True,
    )
    return dict(zip(graphs, found, strict=True))


@node_rewriter([pt.add, pt.mul])
def _narrowed(_: Any, node: Any) -> Any:
    """Split a sum or product of more terms than NumPy can take at once."""
    if len(node.inputs) < 30:
        return None
    first = node.inputs[0].astype(node.out.dtype)
    return [functools.reduce(node.op, node.inputs[1:], first)]


class Taped:
    """A model and one set of its data as two tapes, ready for nutpie.

    NotImplementedError says what cannot be taped, or where the tape differs.
    """

    def __init__(self, graphs: Graphs, data: Data) -> None:
        self.graphs, self.data = graphs, [data[v] for v in graphs.data]
        tape, point = Tape(), graphs.start(0)
        given = {variable: Value(array) for variable, array in data.items()}
        for variable in graphs.free:
            here = point[variable.name]
            given[variable] = Value(here, tape.inputs(here.shape))
        steps = len(list(applys_between([], graphs.terms.values())))
        walk = Walk(tape, given, _BUDGET + _BUDGET_A_STEP * steps)
        stored = _recorded(walk, graphs.stored)
        terms = _recorded(walk, graphs.terms)
        density = sum(term.item() for term in terms.values())
        self.shapes = {name: array.shape for name, array in stored.items()}
        self.density = tape.finish([tape.summed(density)])
        self.stored = tape.finish([n for a in stored.values() for n in a.flat])
        self.sampler = private.for_sampler(
            graphs.model,
            graphs.start,
            self.shapes,
            (self.density, self.stored),
            tape.alive,
        )
        rng = np.random.default_rng(0)
        way = {n: rng.uniform(-1, 1, x.shape) for n, x in point.items()}
        for step in _WIDE:
            self.check(
                {
                    n: x + step * (way[n] + np.sign(way[n])) / 2
                    for n, x in point.items()
                }
            )

    def check(self, point: Mapping[str, Any]) -> None:
        """Compare with PyTensor at a point on the sampler's own scale."""
        names = [variable.name for variable in self.graphs.free]
        values = [np.array(point[name], float) for name in names]
        x = np.concatenate([array.ravel() for array in values])
        (density,), memory = replay.forward(x, *self.density)
        try:
            with np.errstate(all="ignore"), self.graphs.lock:
                theirs, *arrays = self.graphs.by_pytensor(*values, *self.data)
        except (AssertionError, ValueError):  # the model's own checks
            theirs = np.nan
        if not np.isfinite(theirs) and not np.isfinite(density):
            return  # the sampler never stays here
        (error,) = replay.rounding(memory, self.density)[self.density.wanted]
        if not _near(density, theirs, error):
            raise NotImplementedError("its log density differs from PyMC's")

        slopes = replay.backward(x, memory, np.ones(1), *self.density)
        theirs = np.concatenate([a.ravel() for a in arrays[: len(names)]])
        known = np.isfinite(theirs)  # PyTensor may multiply zero by infinity
        error += 1e-8 * abs(theirs[known]).max(initial=0)
        near = _near(slopes, theirs, error) | ~known
        self._require(near, "the gradient by")

        stored, memory = replay.forward(x, *self.stored)
        error = replay.rounding(memory, self.stored)[self.stored.wanted]
        theirs = np.concatenate([np.ravel(a) for a in arrays[len(names) :]])
        self._require(_near(stored, theirs, error), "the value of")

    def _require(self, near: np.ndarray, what: str) -> None:
        if not near.all():
            sizes = [
                np.prod(shape, dtype=int) for shape in self.shapes.values()
            ]
            name = np.repeat(list(self.shapes), sizes)[near.argmin()]
            raise NotImplementedError(f"{what} '{name}' differs from PyMC's")


def _recorded(walk: Walk, graphs: Mapping[str, Any]) -> dict[str, np.ndarray]:
    found = {}
    for name, graph in graphs.items():
        try:
            with np.errstate(all="ignore"):
                found[name] = walk.value(graph).numbers
        except NotImplementedError as step:
            raise NotImplementedError(f"{name!r} needs {step}") from None
    return found


def _near(ours: Any, theirs: Any, error: Any) -> Any:
    """Allow for rounding, some of it in single precision by PyTensor."""
    slack = np.nan_to_num(1e-10 + 100 * error, posinf=1e300)
    return np.isclose(ours, theirs, 1e-6, slack, equal_nan=True)
