"""The book's sampling defaults and its standard of convergence.

Progress bars show in a live notebook only. Under the tests, chains are cut
short and a fit need not converge; under ``make run`` it must.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from seabirds._core import _checks, _settings
from seabirds._core._seeds import Seed, integer
from seabirds._core._warn import warn
from seabirds.errors import ConvergenceError, ConvergenceWarning, DataError
from seabirds.fitting import _convergence

if TYPE_CHECKING:
    import pymc as pm
    from numpy.typing import ArrayLike

    from seabirds._tape.model import Compiled

__all__ = ["check", "compile_model", "sample", "size", "summary"]


def size(full: int, test: int, *, one_core: int | None = None) -> int:
    """Give ``full`` repetitions to a reader, and ``test`` to the tests.

    A reader on Binder, or on any single core, gets ``one_core`` if that is
    given, and is told so.

    Parameters
    ----------
    full, test, one_core
        Numbers of draws, chains or simulations.

    Returns
    -------
    int
        The one that suits this run.
    """
    if one_core and _settings.mode() == "live" and _settings.cores() == 1:
        print(
            f"This machine has about one core, so we take {one_core:,} in "
            f"place of {full:,}. The hardest quantities may fall short of the "
            "book's standard of convergence."
        )
        return one_core
    return min(full, test) if _settings.mode() == "test" else full


@contextlib.contextmanager
def _no_collecting() -> Iterator[None]:
    """Pause the garbage collector, which scans new modules again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def compile_model(model: pm.Model) -> Compiled:
    """Make a model ready for the sampler, once, to sample it many times.

    PyMC's own log density is copied onto a tape, a list of steps that one
    cached routine runs and differentiates (reverse-mode automatic
    differentiation). That takes about a second. The tape is compared with
    PyTensor's own evaluation at widely spread points, and again at some draws
    of each fit. If they differ, or the model has a step that the tape lacks,
    such as a scan or a matrix inverse, PyMC compiles it instead, and a warning
    says why. PyMC also compiles a model of thousands of rows, since that is
    quicker.

    Parameters
    ----------
    model
        A PyMC model whose unknowns are all continuous.

    Returns
    -------
    nutpie.sample.CompiledModel
        For :func:`sample`. Its ``with_data(name=values)`` gives the same model
        with new values for a ``pm.Data``, matched by label if they have any.
        It cannot be pickled, so compile in the process that samples.
    """
    with _no_collecting():
        from seabirds._tape.model import Compiled

        return Compiled(model)


def sample(
    model: pm.Model | Compiled,
    *,
    seed: Seed = None,
    draws: int = 1000,
    tune: int = 600,
    chains: int = 4,
    target_accept: float = 0.9,
    progress: bool = True,
    ensure: Sequence[str] = (),
    initvals: Mapping[str, ArrayLike] | None = None,
    var_names: Sequence[str] | None = None,
    **options: Any,
) -> xr.DataTree:
    """Draw from a posterior with nutpie's No-U-Turn sampler (NUTS).

    Parameters
    ----------
    model
        A ``pm.Model``, or the result of :func:`compile_model`.
    seed
        A whole number, or a NumPy generator, that makes the draws repeatable.
        PyMC's name for it, ``random_seed``, works too.
    draws, tune
        Kept and warm-up iterations of each chain.
    chains
        The number of independent chains.
    target_accept
        The acceptance rate to which the step size is tuned. Nearer 1 gives
        smaller steps: slower, with fewer divergences.
    progress
        Set to False for fits in a loop.
    ensure
        Variables that must meet the standard of :func:`check`. While they do
        not, the fit is run again with chains twice as long and smaller steps,
        up to three times. Meant for many quick fits that nobody watches.
    initvals
        Starting values for some unknowns, by name. As in PyMC, each chain
        starts a small random step away from them.
    var_names
        The variables to keep, with any in ``ensure``. By default, all.
    options
        Passed on to ``nutpie.sample``. If one makes that return no draws, as
        ``blocking=False`` does, the tape is checked before sampling only.

    Returns
    -------
    xarray.DataTree
        The ``posterior`` and the ``sample_stats``, with any ``observed_data``
        and ``constant_data``, as ArviZ reads them.

    References
    ----------
    Hoffman and Gelman (2014), *Journal of Machine Learning Research* 15,
    1593-1623.
    """
    if seed is not None and "random_seed" in options:
        raise DataError("Give seed or random_seed, and not both.")
    seed = integer(options.pop("random_seed", seed))
    if tune < 1:
        raise DataError(f"The sampler needs a warm-up, but tune is {tune}.")
    with _no_collecting():
        from seabirds._tape.model import names, ready
        from seabirds.fitting import _draws

        if var_names is not None:
            var_names = list(dict.fromkeys(names(var_names) + names(ensure)))
        model = ready(model, initvals, var_names)

    # nutpie would count the cores of a hub's host, and not our share.
    options.setdefault("cores", min(size(chains, 2), _settings.cores()))

    def draw(attempt: int) -> xr.DataTree:
        _return_free_memory()
        return _draws.run(
            model,
            seed=seed,
            draws=size(draws, 250) * 2**attempt,
            tune=size(tune, 300) * 2**attempt,
            chains=size(chains, 2),
            target_accept=1 - (1 - target_accept) / 2**attempt,
            progress_bar=progress and _settings.watched() is not None,
            **options,
        )

    retries = size(3, 0) if ensure else 0
    for attempt in range(retries):
        fit = draw(attempt)
        made = fit["sample_stats"]["logp"].count()
        if made < size(chains, 2) * size(draws, 250) * 2**attempt:
            return fit  # the user interrupted it
        if _convergence.worst(fit, ensure)["converged"] == "yes":
            return fit
        del fit  # a tree of draws is a cycle, so only the collector frees it
        gc.collect()
    return draw(retries)


def _return_free_memory() -> None:
    """Make glibc give back what earlier fits' threads have freed.

    It would otherwise keep that memory, and a notebook grow with each fit.
    """
    if sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # not in musl
        if trim is not None:
            trim(ctypes.c_size_t(0))


def summary(
    fit: xr.DataTree, var_names: Sequence[str], *, prob: float = 0.95
) -> pd.DataFrame:
    """Summarise a posterior, one row a quantity.

    Parameters
    ----------
    fit
        From :func:`sample`.
    var_names
        The variables to summarise.
    prob
        The probability inside each interval.

    Returns
    -------
    pandas.DataFrame
        The ``mean``, ``sd``, the ``lower`` and ``upper`` ends of the
        highest-density interval, and ``mcse``, the mean's Monte Carlo error.
    """
    import arviz_stats as azs

    _checks.tail(prob)
    table = azs.summary(
        fit,
        var_names=_convergence.names(fit, var_names),
        ci_prob=prob,
        ci_kind="hdi",
        round_to="none",
    )
    lower, upper = (c for c in table.columns if c.startswith("hdi"))
    names = {lower: "lower", upper: "upper", "mcse_mean": "mcse"}
    table = table.rename(columns=names)
    return table[["mean", "sd", "lower", "upper", "mcse"]].astype(float)


def check(
    fits: xr.DataTree | Mapping[str, xr.DataTree], var_names: Sequence[str]
) -> pd.DataFrame:
    """Hold one fit, or several by name, to the book's standard.

    That is R-hat at most 1.01 and bulk and tail effective sample sizes (ESS)
    of at least 400 for each of ``var_names``, with under 0.5% of draws
    divergent. A fit that falls short warns, and stops ``make run``.

    Parameters
    ----------
    fits
        From :func:`sample`.
    var_names
        The variables to check.

    Returns
    -------
    pandas.DataFrame
        A row for each fit: its worst values, and whether it ``converged``.

    References
    ----------
    Vehtari et al. (2021), *Bayesian Analysis* 16, 667-718.
    """
    if isinstance(fits, xr.DataTree):
        fits = {"fit": fits}
    table = pd.DataFrame.from_dict(
        {
            name: _convergence.worst(fit, var_names)
            for name, fit in fits.items()
        },
        orient="index",
    )
    failed = table.index[table["converged"] == "no"]
    if len(failed) and _settings.mode() != "test":
        message = (
            "These fits fall short of the standard of convergence. Run "
            "longer chains, or raise target_accept if draws diverge.\n"
            + table.loc[failed].to_string()
        )
        if _settings.mode() == "publish":
            raise ConvergenceError(message)
        warn(message, kind=ConvergenceWarning)
    return table
