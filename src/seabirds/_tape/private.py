"""All that we use of nutpie and PyTensor that they do not promise to keep.

`pyproject.toml` bounds their versions. Each name is looked up only when it is
used, by a caller that warns and takes the public route if that fails.
"""

import importlib
import sys
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numba
from numba.extending import is_jitted

from seabirds._core._warn import warn
from seabirds._tape import replay
from seabirds._tape.replay import Steps

#: A name, its own dimensions, and an array of draws for each chain.
type Column = tuple[str, list[str], list[Any]]


def nutpie() -> Any:
    """Import nutpie, which would import ArviZ, and so pyplot, at once.

    They take a second, and are needed only if nutpie labels the draws.
    """
    if "nutpie" not in sys.modules and "arviz" not in sys.modules:
        later: Any = ModuleType("arviz")
        later.__getattr__ = lambda name: _from_arviz(later, name)
        sys.modules["arviz"] = later
        try:
            importlib.import_module("nutpie")
        finally:
            _withdraw(later)
    return importlib.import_module("nutpie")


def _withdraw(stand_in: ModuleType) -> None:
    if sys.modules.get("arviz") is stand_in:
        del sys.modules["arviz"]


def _from_arviz(stand_in: ModuleType, name: str) -> Any:
    if name in ("__file__", "__path__"):  # asked of every module, by inspect
        raise AttributeError(name)
    _withdraw(stand_in)
    return getattr(importlib.import_module("arviz"), name)


def for_sampler(
    model: Any,
    start: Callable,
    shapes: Mapping[str, tuple[int, ...]],
    tapes: Sequence[Steps],
    alive: Any,
) -> Any:
    """Give nutpie two tapes where it expects a PyMC model's machine code.

    ``shapes`` are those of the stored values, of which the unknowns are first.
    """
    theirs = nutpie().compile_pymc
    free = {model.rvs_to_values[rv].name: rv for rv in model.free_RVs}
    transformed = [n for n in free if model.rvs_to_transforms.get(free[n])]
    layout = list(shapes), [None] * len(shapes), list(shapes.values())
    dims, coords = theirs._prepare_dims_and_coords(model, layout, transformed)
    flat_start = theirs._rv_dict_to_flat_array_wrapper(
        start, list(free), [shapes[n] for n in free]
    )
    density, expand = replay.for_nutpie()
    return theirs.CompiledPyMCModel(
        dims=dims,
        reparameterized_names=transformed,
        compiled_logp_func=density,
        compiled_expand_func=expand,
        initial_point_func=flat_start,
        shared_data={},
        shared_var_keys={},
        user_data=replay.addresses(*tapes[0], *tapes[1]),
        n_expanded=len(tapes[1].wanted),
        shape_info=layout,
        logp_func=(tapes, alive),  # never called: it keeps the arrays alive
        expand_func=None,
        _n_dim=len(flat_start(0)),
        _shapes=dict(shapes),
        _coords=coords,
    )


def jitted(kernel: Callable) -> Callable:
    """Compile a kernel as PyTensor would, unless numba has it already."""
    if is_jitted(kernel):
        return kernel
    return numba.njit(kernel, error_model="numpy")


def cacheable(source: str, name: str, names: dict, key: str) -> Callable:
    """Make a function from its text, such that numba can cache it."""
    from pytensor.link.numba.cache import compile_numba_function_src

    names = {"__name__": __name__, **names}
    return compile_numba_function_src(source, name, names, cache_key=key)


def register(kind: type) -> None:
    """Let a graph that PyMC compiles call the kernels of a kind of Op."""
    try:
        from pytensor.link.numba.dispatch import basic

        basic.register_funcify_and_cache_key(kind)(
            lambda op, **_: (jitted(op.kernel()), op.cache_key())
        )
    except Exception as error:
        warn(
            f"This version of PyTensor cannot compile our likelihoods ({error}"
            "). A model that PyMC compiles will call them through Python, "
            "which is slower."
        )


def columns(trace: Any, tune: int) -> list[list[Column]]:
    """Read nutpie's raw trace: the kept draws, and their statistics."""
    import pyarrow as pa

    def column(field: Any, chains: list[Any]) -> Column:
        notes = field.metadata or {}
        dims, shape = (
            notes[key].decode().split(",") if notes.get(key) else []
            for key in (b"dims", b"shape")
        )
        rows = []
        for chain in chains:
            values = chain[field.name]
            if dims:
                values = values.flatten()
            elif pa.types.is_integer(values.type) and values.null_count:
                values = values.fill_null(0)
            values = values.to_numpy(zero_copy_only=False)
            rows.append(values.reshape(len(chain), *map(int, shape)))
        return field.name, dims, rows

    draws, stats = (
        [pa.record_batch(chain).slice(tune) for chain in part]
        for part in trace.get_arrow_trace()
    )
    single = [f for f in stats[0].schema if not pa.types.is_nested(f.type)]
    return [
        [column(field, draws) for field in draws[0].schema],
        [column(field, stats) for field in single],
    ]
