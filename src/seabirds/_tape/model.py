"""Make a PyMC model ready for nutpie: on a tape, or else compiled by PyMC."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, ancestors, clone_replace

from seabirds._core import _labels
from seabirds._core._warn import warn
from seabirds._tape import private
from seabirds._tape.record import TooLarge
from seabirds.errors import DataError

if TYPE_CHECKING:
    from seabirds._tape.taped import Graphs, Taped


class Compiled:
    """A model with its data. It stands in for nutpie's own compiled model."""

    sampler: Any = None  # nutpie's
    graphs: "Graphs | None" = None
    taped: "Taped | None" = None
    adaptation: Mapping[str, Any] = {}

    def __init__(
        self,
        model: pm.Model,
        initvals: Mapping[Any, Any] | None = None,
        var_names: list[str] | None = None,
        data: Mapping[Any, np.ndarray] | None = None,
    ) -> None:
        if not model.free_RVs:
            raise DataError("The model has no unknown to sample.")
        if whole := [v.name for v in model.discrete_value_vars]:
            raise DataError(
                f"The sampler needs continuous unknowns, but {whole} are "
                "discrete. Sum over their values, as pm.Mixture does, or "
                "leave out missing counts."
            )
        self.model, self.initvals, self.var_names = model, initvals, var_names
        self.labels = dict(model.coords)
        used = [*model.named_vars.values(), *model.rvs_to_values.values()]
        self.data = data or {
            variable: variable.get_value()
            for variable in ancestors(used)
            if isinstance(variable, SharedVariable)
            and hasattr(variable, "dtype")  # not a random generator
        }
        self._tape()

    def _tape(self) -> None:
        try:
            from seabirds._tape.taped import Graphs, Taped

            self.graphs = self.graphs or Graphs(
                self.model, self.data, self.initvals, self.var_names
            )
            self.taped = Taped(self.graphs, self.data)
            self.sampler = self.taped.sampler
        except DataError:
            raise
        except TooLarge:
            self.leave_tape(None)
        except Exception as obstacle:  # if it is the model's, PyMC will say
            self.leave_tape(obstacle)

    def leave_tape(self, reason: Exception | None) -> None:
        """Have PyMC compile the model, and give the user any reason."""
        if reason is not None:
            warn(
                f"The quick way to sample cannot take this model ({reason}), "
                "so PyMC will compile it. You get PyMC's own answer, after a "
                "longer wait."
            )
        self.taped = None
        # PyMC reads the data, and their shapes, from the model itself.
        with contextlib.ExitStack() as afterwards:
            for variable, values in self.data.items():
                afterwards.callback(variable.set_value, variable.get_value())
                variable.set_value(values)
            self.sampler = private.nutpie().compile_pymc_model(
                self.model,
                initial_points=self.initvals,
                var_names=self.var_names,
            )

    def with_data(self, **updates: ArrayLike) -> Self:
        """Give the same model with new values for some of its ``pm.Data``."""
        if any(self.model.coords[d] != c for d, c in self.labels.items()):
            warn(
                "The model's coords have changed since compile_model, so they "
                "may not be those of the data that it kept. Call it again."
            )
        changed = dict(map(self._checked, updates, updates.values()))
        new = self._with(data={**self.data, **changed})
        resized = any(
            a.shape != self.data[v].shape for v, a in changed.items()
        )
        if self.taped or resized:
            new._tape()
        else:
            for variable, values in changed.items():
                with contextlib.suppress(KeyError):  # the fit does not use it
                    update = {variable.name: values}
                    new.sampler = new.sampler.with_data(**update)
        if self.adaptation:
            return new.with_transform_adapt(**self.adaptation)
        return new

    def with_transform_adapt(self, **options: Any) -> Self:
        """Give the same model with options for nutpie's normalising flows."""
        sampler = self.sampler.with_transform_adapt(**options)
        return self._with(sampler=sampler, adaptation=options)

    def _with(self, **changes: Any) -> Self:
        new = object.__new__(type(self))
        vars(new).update(vars(self), **changes)
        return new

    def _checked(self, name: str, values: Any) -> tuple[Any, np.ndarray]:
        """Match new data to their variable, and to the labels of that."""
        named = [v for v in self.data if v.name == name]
        if len(named) != 1:
            known = sorted(v.name for v in self.model.data_vars)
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
        return named[0], array

    def given(self) -> dict[str, dict[str, np.ndarray]]:
        """Give the arrays of ``observed_data`` and ``constant_data``."""
        model = self.model
        seen = {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs}
        behind = set(ancestors(seen.values()))
        others = {v.name: v for v in model.data_vars if v not in behind}
        return {
            group: {name: self._values(v) for name, v in variables.items()}
            for group, variables in [
                ("observed_data", seen),
                ("constant_data", others),
            ]
        }

    def _values(self, variable: Any) -> np.ndarray:
        if variable in self.data:
            return self.data[variable].copy()
        if isinstance(variable, Constant):
            return np.array(variable.data)
        known = {v: v.type.make_constant(a) for v, a in self.data.items()}
        return clone_replace(variable, known).eval(mode="FAST_COMPILE")

    # nutpie's functions take this as they would the model inside it.
    def __getattr__(self, name: str) -> Any:
        return getattr(self.sampler, name)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(self.sampler)

    # It holds addresses in memory, so it is shared and never duplicated.
    def __deepcopy__(self, memo: Any = None) -> Self:
        return self

    __copy__ = __deepcopy__

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A compiled model cannot be pickled or sent to another process. "
            "Call compile_model inside the function that runs there."
        )


def ready(
    model: Any, initvals: Mapping | None, var_names: list[str] | None
) -> Any:
    """Compile a model, unless it is compiled and needs no change."""
    data = None
    if initvals is None and var_names is None:
        return Compiled(model) if isinstance(model, pm.Model) else model
    if isinstance(model, Compiled):
        model, data = model.model, model.data
    if not isinstance(model, pm.Model):
        raise DataError("initvals and var_names need the pm.Model itself.")
    if not isinstance(initvals, Mapping | None):
        raise DataError("initvals must be one dictionary, for all the chains.")
    for what, given, variables in [
        ("initvals", initvals, model.free_RVs),
        ("var_names", var_names, model.unobserved_RVs),
    ]:
        known = names(variables)
        if odd := [name for name in names(given or ()) if name not in known]:
            raise DataError(f"{what} has {odd}, which are not among {known}.")
    return Compiled(model, initvals, var_names, data)


def names(variables: Iterable) -> list[str]:
    """List the names of some variables, given as such or by name."""
    if isinstance(variables, str):
        return [variables]
    return [getattr(variable, "name", variable) for variable in variables]


def _in_order(values: Any, dims: Sequence, coords: Mapping, name: str) -> Any:
    """Put each labelled axis in the order of the model's own labels."""
    if isinstance(values, Mapping) and len(dims) == 1:
        return _labels.aligned(values, coords.get(dims[0]) or (), name)
    if _labels.is_data_array(values) and set(values.dims) == set(dims):
        values = values.transpose(*dims)
    axes = _labels.axes_of(values)
    for axis, (given, dim) in enumerate(zip(axes, dims, strict=False)):
        try:
            if coords.get(dim) is not None:
                values = _labels.aligned(values, coords[dim], name, axis=axis)
        except DataError:  # another colony's years, perhaps
            if not _labels.are_row_numbers(given):
                warn(
                    f"The labels of {name} are not the model's for {dim!r}, "
                    "so its values are taken in order, and the fit keeps the "
                    "model's labels. Pass an array if you mean that."
                )
    return values
