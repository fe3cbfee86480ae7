"""Hand a PyMC model to nutpie as a tape, so that nothing is compiled."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn, Self

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import xarray as xr
from nutpie import compile_pymc
from pymc.initial_point import make_initial_point_fn
from pytensor.compile import SharedVariable
from pytensor.graph import rewrite_graph
from pytensor.graph.traversal import graph_inputs

from seabirds._core import _labels
from seabirds._tape import replay
from seabirds._tape.graph import Value, trace
from seabirds._tape.record import Tape
from seabirds._tape.replay import Steps
from seabirds.errors import DataError


@dataclass(frozen=True, repr=False)
class Compiled(compile_pymc.CompiledPyMCModel):
    """nutpie's compiled model, whose new data are matched by their labels."""

    source: Any = field(kw_only=True)

    def with_data(self, **updates: Any) -> Any:
        """Give the same model with new values for some of its ``pm.Data``."""
        data = self.source.checked(updates)
        return super().with_data(**{v.name: data[v] for v in data})

    # It holds addresses in memory, so it is shared and never duplicated.
    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A compiled model cannot be pickled or sent to another process. "
            "Call compile_model inside the function that runs there."
        )


@dataclass(frozen=True, repr=False)
class Taped(Compiled):
    """A compiled model with two tapes in place of machine code."""

    density: Steps = field(kw_only=True)
    stored: Steps = field(kw_only=True)
    alive: list[Any] = field(kw_only=True)  # what the tapes point to

    def with_data(self, **updates: Any) -> Any:
        """Give the same model with new values for some of its ``pm.Data``."""
        data = self.shared_data | self.source.checked(updates)
        adapt = self._transform_adapt_args
        return replace(self.source.prepare(data), _transform_adapt_args=adapt)


class Source:
    """A model's graphs: its log density, and the values that a fit stores."""

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        self.free = [model.rvs_to_values[rv] for rv in model.free_RVs]
        if not self.free:
            raise DataError("The model has no unknown to sample.")
        if whole := [v.name for v in self.free if "float" not in v.dtype]:
            raise DataError(
                f"The sampler needs continuous unknowns, but {whole} are "
                "discrete. Sum over their values, as pm.Mixture does, or "
                "leave out missing counts."
            )
        names = {variable.name for variable in self.free}
        derived = model.unobserved_value_vars
        self.stored = self.free + [v for v in derived if v.name not in names]
        # nutpie's own rewrites, which keep logs of small numbers exact.
        rewrites = ["canonicalize", "stabilize"]
        rewrites += ["local_remove_check_parameter"] * (not model.check_bounds)
        self.density: Any = rewrite_graph(model.logp(), include=rewrites)
        graphs: list[Any] = [self.density, *self.stored]
        self.data: dict[Any, Any] = {
            variable: variable.get_value()
            for variable in graph_inputs(graphs)
            if isinstance(variable, SharedVariable)
        }
        self.start = compile_pymc._wrap_with_lock(
            make_initial_point_fn(
                model=model,
                jitter_rvs=set(model.free_RVs),
                return_transformed=True,
            )
        )

    def checked(self, updates: Mapping[str, Any]) -> dict[Any, np.ndarray]:
        """Match new data to their variables, and to the labels of those."""
        found = {}
        for name, values in updates.items():
            named = [v for v in self.data if v.name == name]
            if len(named) != 1:
                known = sorted(v.name for v in self.data if v.name)
                raise KeyError(f"{name!r} is not one of the data, {known}.")
            dims = self.model.named_vars_to_dims.get(name, ())
            values = _in_order(values, dims, self.model.coords, name)
            with np.errstate(invalid="ignore"):
                array = np.asarray(values).astype(named[0].dtype, order="C")
            if array.ndim != named[0].ndim:
                raise DataError(
                    f"{name} needs {named[0].ndim} axes, not {array.ndim}."
                )
            if array.dtype.kind != "f" and np.any(
                array != np.asarray(values, float)
            ):
                raise DataError(
                    f"{name} was made with values of type {array.dtype}, "
                    "which cannot hold these. Make its pm.Data from floats."
                )
            found[named[0]] = array
        return found

    def prepare(self, data: Mapping[Any, np.ndarray]) -> Any:
        """Record the model with these data, or else have PyMC compile it."""
        try:
            return self._recorded(data)
        except DataError:
            raise
        except Exception as obstacle:  # if it is the model's, PyMC will say
            warnings.warn(
                f"The quick way to sample cannot take this model ({obstacle})"
                ", so PyMC will compile it. The posterior is the same, but "
                "the wait is longer.",
                stacklevel=3,
            )
        compiled = nutpie.compile_pymc_model(self.model)
        used = {variable.name for variable in compiled.shared_var_keys}
        # PyMC read the model's present data, which pm.set_data may have moved.
        compiled = compiled.with_data(
            **{
                v.name: data[v]
                for v in data
                if v.name
                and v.name in used
                and not np.array_equal(data[v], v.get_value())
            }
        )
        return Compiled(**vars(compiled), source=self)

    def _traced(
        self, data: Mapping, point: Mapping, tape: Tape | None = None
    ) -> list[Value]:
        """Work out the density and stored values, and record on any tape."""
        given = {variable: Value(array) for variable, array in data.items()}
        for variable in self.free:
            here = point[variable.name]
            stand_in = tape.inputs(here.shape) if tape else None
            given[variable] = Value(here, stand_in)
        with np.errstate(all="ignore"):
            return trace(tape or Tape(), [self.density, *self.stored], given)

    def _recorded(self, data: Mapping[Any, np.ndarray]) -> Taped:
        if any(variable.dtype != "float64" for variable in self.free):
            raise NotImplementedError("a parameter in single precision")
        tape, point = Tape(), self.start(0)
        density, *stored = self._traced(data, point, tape)
        tapes = [
            tape.finish([n for value in values for n in value.numbers.flat])
            for values in ([density], stored)
        ]
        # A second point shows up whatever was mistaken for a constant.
        other = self.start(1)
        for at, values in [
            (point, [density, *stored]),
            (other, self._traced(data, other)),
        ]:
            x = np.concatenate([np.ravel(here) for here in at.values()])
            ours = np.concatenate([replay.forward(x, *t)[0] for t in tapes])
            theirs = np.concatenate([np.ravel(v.here) for v in values])
            near = np.isclose(ours, theirs, 1e-9, 1e-9, equal_nan=True)
            if at is other:  # unrecorded, zero times NaN stays NaN
                near |= np.isnan(theirs)
            if not near.all():
                raise NotImplementedError("a step on which it and PyMC differ")

        names = [variable.name for variable in self.stored]
        shapes = [np.shape(value.here) for value in stored]
        layout = names, [None] * len(names), shapes
        transformed = [
            value.name
            for rv, value in zip(self.model.free_RVs, self.free, strict=True)
            if self.model.rvs_to_transforms.get(rv) is not None
        ]
        dims, coords = compile_pymc._prepare_dims_and_coords(
            self.model, layout, transformed
        )
        for_density, for_stored = replay.for_nutpie()
        return Taped(
            dims=dims,
            reparameterized_names=transformed,
            compiled_logp_func=for_density,
            compiled_expand_func=for_stored,
            initial_point_func=compile_pymc._rv_dict_to_flat_array_wrapper(
                self.start, list(point), shapes[: len(point)]
            ),
            shared_data=dict(data),
            shared_var_keys={variable: variable for variable in data},
            user_data=replay.addresses(*tapes[0], *tapes[1]),
            n_expanded=len(tapes[1].wanted),
            shape_info=layout,
            logp_func=None,
            expand_func=None,
            _n_dim=len(x),
            _shapes=dict(zip(names, shapes, strict=True)),
            _coords=coords,
            source=self,
            density=tapes[0],
            stored=tapes[1],
            alive=tape.alive,
        )


def _in_order(values: Any, dims: Sequence, coords: Mapping, name: str) -> Any:
    """Put each labelled axis in the order of the model's own labels."""
    if isinstance(values, Mapping) and len(dims) == 1:
        return _labels.aligned(values, coords.get(dims[0]) or (), name)
    if isinstance(values, xr.DataArray):
        if set(values.dims) == set(dims):
            values = values.transpose(*dims)
        axes = [values.get_index(dim) for dim in values.dims]
    elif isinstance(values, pd.Series | pd.DataFrame):
        axes = values.axes
    else:
        return values
    for axis, (given, dim) in enumerate(zip(axes, dims, strict=False)):
        labels = coords.get(dim)
        if labels is None or given.equals(pd.Index(list(labels))):
            continue
        try:
            order = _labels.positions(given, labels, name)
            values = np.take(np.asarray(values), order, axis)
        except DataError:  # another colony's years, perhaps
            if not _labels.are_row_numbers(given):
                warnings.warn(
                    f"The labels of {name} are not the model's for {dim!r}, "
                    "so its values are taken in order, and the fit keeps the "
                    "model's labels. Pass an array if you mean that.",
                    stacklevel=4,
                )
    return values
