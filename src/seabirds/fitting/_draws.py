"""Run nutpie, check a tape at some of its draws, and label them for ArviZ.

nutpie's own labelling takes nearly as long as sampling a small model.
"""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seabirds._core._warn import warn
from seabirds._tape import private
from seabirds._tape.model import Compiled
from seabirds.errors import DataError

# With these, or a ``store_`` option, nutpie has more to give than we label.
_UNUSUAL = {"blocking", "return_raw_trace", "save_warmup", "zarr_store"}
_KEYWORDS = "seed draws tune chains cores target_accept progress ensure"
_KEYWORDS += " initvals var_names adaptation maxdepth"
_FREE = "unconstrained_posterior"


def run(model: Any, **options: Any) -> xr.DataTree:
    """Give the draws of one run of nutpie, and the data behind them."""
    fit = _labelled(model, options)
    if not isinstance(fit, xr.DataTree):
        return fit
    if isinstance(model, Compiled):
        if model.taped and fit["posterior"].sizes["draw"]:
            try:
                for point in _telling_draws(fit):
                    model.taped.check(point)
            except Exception as mismatch:
                model.leave_tape(mismatch)
                return run(model, **options)
        if model.var_names is not None:  # nutpie keeps every unknown
            fit["posterior"] = fit["posterior"].to_dataset()[model.var_names]
        for group, arrays in model.given().items():
            if arrays:
                fit[group] = _given(arrays, model)
    if options.get("store_unconstrained"):
        return fit
    return fit.drop_nodes([_FREE, f"warmup_{_FREE}"], errors="ignore")


def _labelled(model: Any, options: dict[str, Any]) -> Any:
    if not any(o in _UNUSUAL or o.startswith("store_") for o in options):
        trace = _sample(model, return_raw_trace=True, **options)
        try:
            return _tree(model, *private.columns(trace, options["tune"]))
        except Exception as error:
            warn(
                f"This nutpie stores its draws in a new way ({error}), so the "
                "model is sampled again for nutpie to label them."
            )
    if options.get("blocking", True):  # the check of a tape needs these
        options = options | {"store_unconstrained": True}
    return _sample(model, **{"save_warmup": False} | options)


def _sample(model: Any, **options: Any) -> Any:
    try:
        return private.nutpie().sample(model, **options)
    except AttributeError as error:
        if not (odd := [o for o in options if str(error).endswith(f" {o}")]):
            raise
    known = _KEYWORDS.split()
    close = difflib.get_close_matches(odd[0], known, 1)
    raise DataError(
        f"sample has no option {odd[0]!r}. "
        + (f"Did you mean {close[0]!r}? " if close else "")
        + f"It takes {', '.join(known)}, and the settings of nutpie.sample."
    )


def _tree(
    model: Any, draws: list[private.Column], stats: list[private.Column]
) -> xr.DataTree:
    hidden = set(model.reparameterized_names or ())
    groups = {
        "posterior": [column for column in draws if column[0] not in hidden],
        _FREE: [column for column in draws if column[0] in hidden],
        "sample_stats": stats,
    }
    tree = xr.DataTree.from_dict(
        {group: _dataset(part, model.coords) for group, part in groups.items()}
    )
    tree["sample_stats"].attrs |= {
        "inference_library": "nutpie",
        "inference_library_version": private.nutpie().__version__,
    }
    return tree


def _dataset(columns: list[private.Column], labels: Mapping) -> xr.Dataset:
    sizes: dict[str, int] = {}
    variables = {}
    for name, dims, chains in columns:
        length = max(map(len, chains))
        shape = len(chains), length, *chains[0].shape[1:]
        # An interrupted run has chains of unequal length.
        gap = np.nan if chains[0].dtype.kind == "f" else 0
        values = np.full(shape, gap, chains[0].dtype)
        for row, chain in zip(values, chains, strict=True):
            row[: len(chain)] = chain
        if name not in ("chain", "draw"):
            variables[name] = ["chain", "draw", *dims], values
            sizes |= dict(zip(variables[name][0], shape, strict=True))
    coords = {
        dim: pd.Index(labels[dim]) if dim in labels else np.arange(size)
        for dim, size in sizes.items()
    }
    return xr.Dataset(variables, coords, {"sample_dims": ["chain", "draw"]})


def _given(arrays: Mapping[str, np.ndarray], model: Compiled) -> xr.Dataset:
    """Label data, along those axes that still have the model's lengths."""
    variables, coords = {}, {}
    for name, array in arrays.items():
        named = dict(enumerate(model.model.named_vars_to_dims.get(name, ())))
        dims = []
        for axis, size in enumerate(array.shape):
            dim = named.get(axis)
            if dim not in model.coords or len(model.coords[dim]) != size:
                dim = f"{name}_dim_{axis}"
            coords[dim] = model.coords.get(dim, np.arange(size))
            dims.append(dim)
        variables[name] = dims, array
    return xr.Dataset(variables, coords)


def _telling_draws(fit: Any) -> list[dict[str, np.ndarray]]:
    """Give the least and most probable draws, and any with a value missing."""
    groups = [fit[g].data_vars for g in ("posterior", _FREE) if g in fit]
    arrays = {n: v.values for group in groups for n, v in group.items()}
    logp = fit["sample_stats"]["logp"].values
    chosen = {np.nanargmin(logp), np.nanargmax(logp)}
    for array in arrays.values():
        totals = array.reshape(logp.size, -1).sum(axis=1)
        odd = np.isfinite(logp.ravel()) & ~np.isfinite(totals)
        chosen.update(np.flatnonzero(odd)[:1])
    places = [np.unravel_index(i, logp.shape) for i in chosen]
    return [{n: a[place] for n, a in arrays.items()} for place in places]
