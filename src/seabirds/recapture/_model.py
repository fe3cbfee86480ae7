"""A model: what a user can do with histories and formulas."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks
from seabirds._core._histories import Histories
from seabirds._core._seeds import Seed, generator
from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.recapture._cells import distinct
from seabirds.recapture._design import Rate, checked
from seabirds.recapture._fit import Fit, check_c_hat, make_fit
from seabirds.recapture._likelihood import Likelihood
from seabirds.recapture._maximum import Maximum

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

#: One rate's probabilities, in order or by label, or a fit that has them.
type Values = ArrayLike | Mapping[Any, float] | Fit


class Model:
    """A capture-recapture model, tied to its histories.

    Make one with :func:`cjs_model`, :func:`multistate_model` or
    :func:`multievent_model`. Its methods take a fit, or each rate by name as
    probabilities: one number, or one for each row of ``cells[name]``. A
    Series or a dict is matched by its labels, which may be those of the
    cells, or their years, groups or states. A fixed cell keeps its fixed
    value whatever is given, and a rate that is wholly fixed may be left out.

    Attributes
    ----------
    histories : Histories
    cells : dict of DataFrame
        For each rate, a row for each distinct value that it takes.
    design : dict of DataFrame
        For each rate, the design matrix of those rows on the logit scale.
    notes : list of str
        What was assumed about intervals, ages and years without fieldwork.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self.histories = likelihood.study.histories
        self.cells = {rate.name: rate.cells for rate in likelihood.rates}
        self.design = {rate.name: rate.design for rate in likelihood.rates}
        self.notes = likelihood.study.notes + likelihood.study.doubts

    def fit(self, *, starts: int = 5, seed: Seed = 0, c_hat: float = 1) -> Fit:
        """Maximise the likelihood, keeping the best of several starts.

        Parameters
        ----------
        starts
            The number of random starting points.
        seed
            For those points: a whole number or a NumPy generator.
        c_hat
            The overdispersion (variance inflation) factor, such as
            ``chi2 / df`` of a goodness-of-fit test. It widens the errors and
            intervals, and sets :attr:`Fit.qaicc`.

        Returns
        -------
        Fit
        """
        study = self._likelihood.study
        if not study.releases:
            raise DataError("No bird was released before the last occasion.")
        starts, c_hat = _checks.whole(starts, "starts"), check_c_hat(c_hat)
        maximum = Maximum(self._likelihood, starts, generator(seed))
        warn(*self._likelihood.study.doubts)
        return make_fit(self, maximum, c_hat)

    def log_likelihood(
        self, fit: Fit | pd.Series | None = None, **rates: Values
    ) -> float:
        """Give the log-likelihood. An impossible history is named.

        Parameters
        ----------
        fit, **rates
            The rates, as for :class:`Model`. Any given by name override the
            fit's.

        Returns
        -------
        float
            Conditional on first capture.
        """
        logs = self.log_probabilities(fit, **rates)
        self._likelihood.check_possible(logs, "at these rates")
        frequency = self.histories.frequency
        return float(logs[frequency > 0] @ frequency[frequency > 0])

    def log_probabilities(
        self, fit: Fit | pd.Series | None = None, **rates: Values
    ) -> np.ndarray:
        """Give each history's log-probability, by the forward algorithm.

        Parameters
        ----------
        fit, **rates
            As for :meth:`log_likelihood`.

        Returns
        -------
        numpy.ndarray
            For one bird with each history, given its first capture.
        """
        return self._likelihood.logs(self._values(fit, rates))

    def tensor(
        self,
        fit: Fit | pd.Series | None = None,
        **rates: "Values | TensorVariable",
    ) -> "TensorVariable":
        """Give the log-likelihood of PyMC variables, for ``pm.Potential``.

        Parameters
        ----------
        fit, **rates
            As for :meth:`log_likelihood`, but any rate may be a tensor.

        Returns
        -------
        TensorVariable
            A scalar that can be differentiated once.
        """
        from seabirds.recapture._op import as_tensor

        total = as_tensor(self._likelihood, self._gather(fit, rates))
        warn(*self._likelihood.study.doubts)
        return total

    def simulate(
        self,
        fit: Fit | pd.Series | None = None,
        *,
        seed: Seed,
        **rates: Values,
    ) -> Histories:
        """Draw new histories for birds marked as the real ones were.

        Parameters
        ----------
        fit, **rates
            As for :meth:`log_likelihood`.
        seed
            A whole number or a NumPy generator.

        Returns
        -------
        Histories
            One row a bird, with its group and covariates, and no losses on
            capture. No bird is seen where nobody looked. An m-array gives an
            m-array, with the same releases.
        """
        values = self._values(fit, rates)
        return _simulate(self._likelihood, values, generator(seed))

    def _values(
        self, fit: Fit | pd.Series | None, rates: Mapping[str, object]
    ) -> list[np.ndarray]:
        given = self._gather(fit, rates)
        return [checked(r, given[r.name]) for r in self._likelihood.rates]

    def _gather(
        self, fit: Fit | pd.Series | None, rates: Mapping[str, object]
    ) -> dict[str, Any]:
        """Find something for each rate: by name, fixed, or in the fit."""
        if not isinstance(fit, Fit | pd.Series | None):
            raise DataError("Give a fit, its params, or each rate by name.")
        given: dict[str, Any] = dict(rates)
        for name, rate in self._likelihood.named.items():
            if name not in given and not np.isnan(rate.link.fixed).any():
                given[name] = rate.link.fixed
            elif name not in given and fit is not None:
                given[name] = fit
            if isinstance(given.get(name), Fit):
                given[name] = _estimates(given[name], rate)
        if set(given) != set(self.cells):
            raise DataError(
                f"Give exactly these rates: {', '.join(self.cells)}."
            )
        return given


def _estimates(fit: Fit, rate: Rate) -> np.ndarray:
    """Carry a fit's rate to a model whose cells are the same, or finer."""
    maximum, name = fit._maximum, rate.name
    fitted = maximum.likelihood.named.get(name)
    if fitted is None:
        raise DataError(f"The fit has no {name}.")
    if fitted.cells.equals(rate.cells):
        return maximum.values(maximum.x)[list(fit.model.cells).index(name)]
    # The common column matches a constant rate, which has no other.
    source, wanted = (
        pd.MultiIndex.from_frame(
            cells.reindex(columns=[*fitted.cells]).assign(_=0)
        )
        for cells in (fitted.cells, rate.cells)
    )
    known = pd.Series(maximum.describe(name, fitted.link)[0], source)
    found = known.reindex(wanted).to_numpy()
    if (lacking := np.isnan(found) & np.isnan(rate.link.fixed)).any():
        raise DataError(
            f"The fit has no estimate of {rate.cells.index[lacking][0]}."
        )
    return found


def _simulate(
    model: Likelihood, values: list[np.ndarray], rng: np.random.Generator
) -> Histories:
    """Give one row a bird, with its group, covariates and fieldwork."""
    real = model.study.histories
    rates = np.concatenate([*values, [0.0, 1.0]])
    rows = np.repeat(np.arange(len(real)), real.frequency)
    # A seed's histories depend on these batches and on the order of draws.
    apart = []
    if real.group is not None and any("group" in r.cells for r in model.rates):
        apart.append(np.unique(real.group, return_inverse=True)[1][rows])
    if "initial" not in model.named:
        apart.append(model.events[rows, real.first[rows]])
    batch = distinct(apart, len(rows))[1]
    events = np.zeros((len(rows), len(real.occasions)), int)
    for b in range(batch.max() + 1):
        events[batch == b] = _follow(model, rates, rows[batch == b], rng)

    lost = None
    if real._is_m_array:  # a release ends at the next sighting
        lost = (events > 0).sum(axis=1) > 1
        events[(events > 0).cumsum(axis=1) > 2] = 0
    written = (model.codes == np.arange(model.size + 2)[:, None]).argmax(1)
    return real.select(rows).replace(
        events=written[events], frequency=None, lost=lost, codes=real.codes
    )


def _follow(
    model: Likelihood,
    rates: np.ndarray,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    study, size = model.study, model.size
    first = study.first[rows]
    events = np.zeros((len(rows), len(study.elapsed)), int)
    state = model.events[rows, study.histories.first[rows]] - 1
    for t in range(events.shape[1]):
        old, new = first < t, first == t
        if old.any():
            cells = model.step(rows[old], t - 1, events[old, t - 1] > 0)
            state[old], events[old, t] = _step(
                state[old],
                study.lengths[t - 1],
                [rates[c] for c in cells],
                rng,
            )
        draw = rng.random((new.sum(), 1))
        events[new, t] = state[new] + 1
        if "initial" in model.named:
            share, known = (rates[c] for c in model.marking(rows[new], t))
            last = len(model.named["initial"].layout.offset)
            share[:, last] = 1 - share.sum(axis=1)
            both = np.stack([share * known, share * (1 - known)], axis=2)
            edges = both.reshape(-1, 2 * size).cumsum(axis=1)
            chosen = (edges <= draw * edges[:, -1:]).sum(axis=1)
            state[new] = chosen // 2
            events[new, t] = np.where(chosen % 2, size, state[new]) + 1
    return events[:, study.points]


def _step(
    state: np.ndarray, years: float, rates: list, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw each bird's next state, of which the last is death, and event."""
    survival, detection, recognition, moves = rates
    birds, size = survival.shape
    fate, sighting = rng.random((2, birds))
    each, was = np.arange(birds), state.clip(max=size - 1)
    alive = survival[each, was] ** years * (state < size)
    if size == 1:  # one draw settles both
        return 1 * (fate >= alive), 1 * (fate < alive * detection[:, 0])
    chances = np.zeros((birds, size))
    away = moves.reshape(birds, size, size - 1)[each, was]
    chances[np.arange(size) != was[:, None]] = away.ravel()
    chances[each, was] = 1 - away.sum(axis=1)
    state = (alive[:, None] * chances.cumsum(axis=1) <= fate[:, None]).sum(1)
    now = state.clip(max=size - 1)
    seen, known = detection[each, now] * (state < size), recognition[each, now]
    event = np.where(sighting < 1 - seen * (1 - known), now, size) + 1
    return state, event * (sighting >= 1 - seen)
