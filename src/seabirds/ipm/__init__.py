"""Population processes for integrated models: written once, run two ways.

A *process* is a plain Python function that steps a population through the
years. Its first argument is a :class:`Chance`, which makes its random draws;
the others are parameters. It returns a dictionary of numbers, lists or arrays.
:func:`simulate` runs it forwards, and :func:`embed` puts it in a PyMC model
with a fast gradient (by reverse-mode automatic differentiation).

Write it for one population, with ``+ - * / **``, ``np.exp``, ``np.log``,
``np.sqrt`` and :func:`expit`. Each parameter arrives as a number or an array
of its own shape, so indexing (``survival[t]``), ``@`` and sums such as
``np.sum`` mean the same in a fit and in a simulation. Loops, lags, helper
functions and several species are all fine. Collect results in lists, or in
arrays made with ``dtype=object``. A process to be fitted may branch on data,
but may not compare, round or branch on a number being estimated.

A process reads its parameters by position. A Series, DataFrame or DataArray
is first put in the order of any ``coords`` with the same labels: those of the
process (or of the object whose method it is), then those of the model. It is
refused if its years do not rise, or its labels conflict with another's.

References
----------
Besbeas, P., Freeman, S. N., Morgan, B. J. T. and Catchpole, E. A. (2002).
Integrating mark-recapture-recovery and census data to estimate animal
abundance and demographic parameters. Biometrics 58, 540-547.

Examples
--------
>>> from seabirds import ipm
>>> def colony(chance, survival, crowding):
...     adults = [100]
...     for t in range(10):
...         success = ipm.expit(-crowding * adults[t])
...         survivors = chance.binomial(adults[t], survival)
...         adults.append(survivors + chance.poisson(adults[t] * success))
...     return {"adults": adults}
>>> draws = {"survival": [0.8] * 500, "crowding": [0.01] * 500}
>>> ipm.simulate(colony, draws, seed=1)["adults"].shape
(500, 11)
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core._seeds import Seed, generator
from seabirds.errors import DataError
from seabirds.ipm import _chance, _inputs, _recording, _simulation
from seabirds.ipm._chance import Chance, expit

if TYPE_CHECKING:
    import xarray as xr
    from pytensor.tensor import TensorLike, TensorVariable

__all__ = ["Chance", "embed", "expit", "replay", "simulate"]


def simulate(
    process: _recording.Process,
    draws: "Mapping[str, ArrayLike] | pd.DataFrame | xr.DataTree",
    *,
    seed: Seed,
    continuous: bool = False,
) -> dict[str, np.ndarray]:
    """Run a process once for each draw of its parameters.

    Parameters
    ----------
    process
        A function ``process(chance, **parameters)``, written for one run.
        Beyond what :func:`embed` allows, it may use comparisons,
        ``np.minimum``, ``np.where``, ``np.round`` and the like. The runs are
        made all at once, unless it does something, such as ``if n > 0``, that
        needs them to be made in turn. That is much slower.
    draws
        Its parameters by name, each of shape (run, ...); or a DataFrame with
        a row a run; or a fit that has variables of those names. A DataArray's
        ``chain`` and ``draw`` become the runs, one chain after another.
    seed
        A whole number, a NumPy generator, or None for unrepeatable runs.
    continuous
        Use the normal approximation of a fit, in place of whole animals.

    Returns
    -------
    dict
        Its results, each of shape (run, ...).

    Notes
    -----
    A process may instead be written for vectors with one entry a run, such as
    ``np.full(chance.runs, 100.0)``. All its numbers are then such vectors,
    and the runs are the last axis of each parameter. If an array of a fixed
    length could hold either the runs or as many years or stages, the likelier
    reading is taken, with a warning.
    """
    given = _inputs.chosen(process, draws)
    arrays = _inputs.drawn(process, given, chains=False)
    kind = _chance.Continuous if continuous else _chance.Whole
    return _simulation.simulate(process, arrays, kind, generator(seed))


def embed(
    process: _recording.Process,
    parameters: Mapping[str, "TensorLike"],
) -> dict[str, "TensorVariable"]:
    """Put a process in the PyMC model being built.

    Each draw becomes its mean plus its SD times a standard normal innovation
    (the non-centred parameterisation; see :class:`Chance`), and the whole
    process becomes one step of the model's graph, however many years it has.
    The innovations are added to the model as one vector, named
    ``innovation``. Further processes in the same model that draw anything
    get ``innovation_2``, ``innovation_3`` and so on.

    Parameters
    ----------
    process
        A function ``process(chance, **parameters)``.
    parameters
        Random variables, ``pm.Data`` or arrays, by name. Their shapes are
        fixed from now on.

    Returns
    -------
    dict
        The results as tensors, for likelihoods and ``pm.Deterministic``.

    Notes
    -----
    Hints add a ``pm.Potential``, which ``pm.sample_prior_predictive``
    ignores. Pass draws from the priors to :func:`simulate` instead.

    References
    ----------
    Papaspiliopoulos, O., Roberts, G. O. and Sköld, M. (2007). A general
    framework for the parametrization of hierarchical models. Statistical
    Science 22, 59-73.
    """
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.compile.mode import Mode

    from seabirds._tape.ops import as_tensor

    model = pm.Model.get_context(error_if_none=False)
    axes = _inputs.Axes(process, model and model.coords)
    tensors = {
        key: pt.as_tensor(axes.plain(value, key))
        for key, value in _inputs.chosen(process, parameters).items()
    }
    for key, tensor in tensors.items():
        if (
            isinstance(tensor, pt.TensorConstant)
            and np.isnan(tensor.data).any()
        ):
            raise DataError(f"{key} has missing values.")
    shapes = {key: tensor.type.shape for key, tensor in tensors.items()}
    # One function finds all the unknown shapes, since each is slow to compile.
    if unknown := {
        k: t.shape for k, t in tensors.items() if None in shapes[k]
    }:
        quick = Mode(linker="py", optimizer="fast_compile")
        found = pytensor.function([], list(unknown.values()), mode=quick)()
        for key, shape in zip(unknown, found, strict=True):
            shapes[key] = tuple(shape.tolist())
    recording = _recording.Recording(process, shapes)
    inputs = [tensor.astype("float64").ravel() for tensor in tensors.values()]
    name, count = _recording.NOISE, 1
    if name in recording.shapes:
        model = pm.modelcontext(model)
        while model.name_for(name) in model.root.named_vars:
            count += 1
            name = f"{_recording.NOISE}_{count}"
        inputs.append(
            pm.Normal(name, shape=recording.shapes[_recording.NOISE])
        )
    size = sum(int(np.prod(s)) for s in recording.shapes.values())
    flat = pt.specify_shape(pt.concatenate(inputs), size)
    outputs = as_tensor(flat, recording._steps)
    results = _recording.split(outputs, recording._results)
    if _recording.COST in results:
        pm.Potential(f"{name}_hints", results.pop(_recording.COST))
    return results


def replay(
    process: _recording.Process,
    draws: "Mapping[str, ArrayLike] | pd.DataFrame | xr.DataTree",
    *,
    keep: Sequence[str],
    innovation: str | None = None,
) -> dict[str, np.ndarray]:
    """Work out a process's results again, from the draws of a fit.

    Large results then need not be stored while sampling.

    Parameters
    ----------
    process
        The one that was embedded, with the same hints.
    draws
        Its parameters and innovations by name, each of shape
        (chain, draw, ...). The fit itself will do, if each parameter was
        embedded under the name that it has in the model.
    keep
        The names of the results to give.
    innovation
        The name of this process's innovations, such as ``"innovation_2"``.
        It is needed only if the draws hold those of several processes.

    Returns
    -------
    dict
        Those results, each of shape (chain, draw, ...).
    """
    noise = _inputs.noise_name(draws, innovation)
    given = _inputs.chosen(process, draws, noise)
    arrays = _inputs.drawn(process, given, chains=True)
    size = next(iter(arrays.values())).shape[:2]
    shapes = {name: a.shape[2:] for name, a in arrays.items()}
    shapes.pop(_recording.NOISE, None)
    keep = [keep] if isinstance(keep, str) else list(keep)
    return _recording.Recording(process, shapes, keep).over(arrays, size)
