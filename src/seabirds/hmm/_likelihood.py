"""The likelihood with its input checked, and simulation from the model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks, _labels
from seabirds._core._histories import Histories, as_histories, whole_numbers
from seabirds._core._seeds import Seed, generator
from seabirds.errors import DataError
from seabirds.hmm._kernel import kernel
from seabirds.hmm._tree import Tree

if TYPE_CHECKING:
    from pytensor.tensor import TensorLike, TensorVariable

_PARTS = "first", "transition", "event"
_ROUNDING = 1e-4


def log_likelihood(
    tree: Tree, first: ArrayLike, transition: ArrayLike, event: ArrayLike
) -> float:
    """Give the log-likelihood of all the histories in a tree.

    The hidden states are summed out by the backward algorithm, which gives
    the same value as the forward algorithm of :func:`log_probabilities`.

    Parameters
    ----------
    tree
        The histories, from :func:`compress`.
    first, transition, event
        The model's three arrays, as :mod:`seabirds.hmm` describes them.

    Returns
    -------
    float
        Conditional on each bird's occasion of first capture. A history that
        the model makes impossible is named in a ``DataError``.
    """
    birds = tree.histories
    model = _checked(
        len(birds.occasions), birds.codes, first, transition, event
    )
    value = kernel(tree._arrays, *model)[0]
    return value if value > -np.inf else _one_by_one(birds, *model)


def tensor(
    tree: Tree,
    first: "TensorLike",
    transition: "TensorLike",
    event: "TensorLike",
) -> "TensorVariable":
    """Give the log-likelihood as a tensor, for ``pm.Potential``.

    Parameters
    ----------
    tree
        The histories, from :func:`compress`.
    first, transition, event
        The model's three arrays, as :mod:`seabirds.hmm` describes them.
        Any of them may be a tensor, or nested lists of tensors.

    Returns
    -------
    TensorVariable
        A scalar, computed together with its gradient. A model that makes a
        history impossible gives minus infinity: to have the history named,
        pass the same arrays to :func:`log_likelihood`.
    """
    from seabirds.hmm._op import as_tensor

    model = _in_order(tree.histories.codes, first, transition, event)
    return as_tensor(tree, *model)


def log_probabilities(
    histories: Histories | ArrayLike,
    first: ArrayLike,
    transition: ArrayLike,
    event: ArrayLike,
) -> np.ndarray:
    """Give the log-probability of each history, for one bird that has it.

    This is the forward algorithm, rescaled on each occasion.

    Parameters
    ----------
    histories
        Capture histories, or an array of events of shape (bird, occasion).
    first, transition, event
        The model's three arrays, as :mod:`seabirds.hmm` describes them.

    Returns
    -------
    numpy.ndarray
        A value for each row. An impossible history gets minus infinity.
    """
    histories = as_histories(histories)
    model = _checked(
        len(histories.occasions), histories.codes, first, transition, event
    )
    return _forward(histories, *model)[0]


def simulate(
    marked: ArrayLike,
    first: ArrayLike,
    transition: ArrayLike,
    event: ArrayLike,
    *,
    n_occasions: int,
    seed: Seed,
) -> np.ndarray:
    """Draw a capture history for each bird.

    Parameters
    ----------
    marked
        Each bird's occasion of first capture, from 0. Its state and event
        then are drawn in proportion to ``first``.
    first, transition, event
        The model's three arrays, as :mod:`seabirds.hmm` describes them.
    n_occasions
        The number of occasions.
    seed
        A whole number, a numpy Generator, or None for fresh randomness.

    Returns
    -------
    numpy.ndarray
        Events, of shape (bird, occasion).
    """
    n_occasions = _checks.whole(n_occasions, "n_occasions")
    first, transition, event = _checked(
        n_occasions, (), first, transition, event
    )
    marked = whole_numbers(marked, "marked")
    if marked.ndim != 1 or (marked >= n_occasions).any():
        raise DataError(
            f"marked needs an occasion from 0 to {n_occasions - 1} for "
            "each bird."
        )
    rng = generator(seed)

    def draw(chances: np.ndarray) -> np.ndarray:
        edges = chances.cumsum(axis=1)
        if not edges[:, -1].all():
            raise DataError("first allows no sighting when a bird is marked.")
        point = rng.random((len(edges), 1)) * edges[:, -1:]
        return (edges <= point).sum(axis=1)

    events = np.zeros((len(marked), n_occasions), np.int64)
    state = np.zeros(len(marked), np.int64)
    for t in range(n_occasions):
        old, new = marked < t, marked == t
        if t:
            state[old] = draw(transition[t - 1, state[old]])
            events[old, t] = draw(event[t - 1, state[old]])
        sightings = first[t, :, 1:]
        drawn = draw(np.tile(sightings.ravel(), (new.sum(), 1)))
        state[new], code = np.divmod(drawn, sightings.shape[1])
        events[new, t] = code + 1
    return events


def _checked(
    n_occasions: int, codes: Sequence[str], *given: ArrayLike
) -> list[np.ndarray]:
    """Check the three arrays, and give each its axis of occasions."""
    model: list[np.ndarray] = []
    for name, values in zip(_PARTS, _in_order(codes, *given), strict=True):
        array = _checks.numbers(values, name)
        if array.ndim not in (2, 3):
            raise DataError(f"{name} needs 2 or 3 axes, not {array.ndim}.")
        states, events = (model[0] if model else array).shape[-2:]
        shape = (
            n_occasions - (name != "first"),
            states,
            states if name == "transition" else events,
        )
        if array.shape not in (shape, shape[1:]):
            raise DataError(
                f"{name} has shape {array.shape}; it needs {shape}, or "
                f"{shape[1:]} if it is the same on every occasion."
            )
        if not ((array >= -1e-12) & (array <= 1 + _ROUNDING)).all():
            raise DataError(f"{name} must hold probabilities, from 0 to 1.")
        if name != "first" and (abs(array.sum(-1) - 1) > _ROUNDING).any():
            raise DataError(f"Each row of {name} must sum to 1.")
        model.append(np.broadcast_to(array.clip(0), shape).copy())
    return model


def _in_order(codes: Sequence[str], *model: Any) -> list[Any]:
    """Turn any labelled ``first``, ``transition`` and ``event`` into arrays.

    Labels that are the numbers of states or events, or the histories'
    ``codes``, go in that order. Others must agree among the matrices. If all
    three are labelled, the states take their order from ``first``.
    """
    given = [_tables(matrix) for matrix in model]
    order: dict[str, pd.Index] = {}

    def place(labels: pd.Index, axis: str, name: str) -> np.ndarray:
        text = labels.astype(str)
        numbers = [str(i) for i in range(len(labels))]
        if _labels.are_row_numbers(labels):
            return np.arange(len(labels))
        for known in (codes if axis == "events" else (), numbers):
            if sorted(text) == sorted(known):
                return text.get_indexer(pd.Index(known))
        wanted = order.setdefault(axis, labels)
        if not labels.isin(wanted).any():  # "from A" and "to A", say
            return np.arange(len(labels))
        found = _labels.positions(labels, wanted, name)
        if not (labels.equals(wanted) or (axis == "states" and all(given))):
            raise DataError(
                f"{name} has the {axis} {labels.tolist()}, which are "
                f"elsewhere in the order {wanted.tolist()}. Keep to one order."
            )
        return found

    result = []
    for name, matrix, tables in zip(_PARTS, model, given, strict=True):
        across = "states" if name == "transition" else "events"
        arrays = [
            table.to_numpy(na_value=np.nan)[
                place(table.index, "states", name)
            ][:, place(table.columns, across, name)].tolist()
            for table in tables
        ]
        one = getattr(matrix, "ndim", 3) == 2
        result.append(
            np.array(arrays[0] if one else arrays) if arrays else matrix
        )
    return result


def _tables(matrix: Any) -> list[pd.DataFrame]:
    """Give a DataFrame for each occasion, or none for a plain array."""
    many = (
        isinstance(matrix, list | tuple) or len(_labels.axes_of(matrix)) == 3
    )
    parts = [_labels.as_pandas(m) for m in (matrix if many else [matrix])]
    if any(isinstance(part, pd.DataFrame) for part in parts):
        return [pd.DataFrame(part) for part in parts]
    return []


def _forward(
    histories: Histories,
    first: np.ndarray,
    transition: np.ndarray,
    event: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Give each history's log-probability, and where that falls to zero."""
    events, start = histories.events, histories.first
    if events.max() >= first.shape[2]:
        raise DataError(
            f"The histories hold event {events.max()}, but the model has "
            f"only events 0 to {first.shape[2] - 1}."
        )
    stop = np.where(histories.lost, histories.last, len(first) - 1)
    logs, fails = np.zeros(len(events)), np.full(len(events), -1)
    chance = np.zeros((len(events), first.shape[1]))
    for t in range(len(first)):
        if t:
            factor = event[t - 1].T[events[:, t]]
            if histories.looked is not None:
                factor[~histories.looked[:, t]] = 1
            chance = chance @ transition[t - 1] * factor
        chance[start == t] = first[t].T[events[start == t, t]]
        total = np.where((start <= t) & (t <= stop), chance.sum(axis=1), 1)
        fails[(total == 0) & (fails < 0)] = t
        total[total == 0] = 1
        logs += np.log(total)
        chance /= total[:, None]
    return np.where(fails < 0, logs, -np.inf), fails


def _one_by_one(histories: Histories, *model: np.ndarray) -> float:
    """Name an impossible history, or add up those that only underflowed."""
    logs, fails = _forward(histories, *model)
    rows = np.flatnonzero((fails >= 0) & (histories.frequency > 0))
    if not len(rows):
        return float(histories.frequency[fails < 0] @ logs[fails < 0])
    row = rows[0]
    text = " ".join(histories.codes[e] for e in histories.events[row])
    others = f" So are {len(rows) - 1} more." if len(rows) > 1 else ""
    raise DataError(
        f"The history in row {row} (counting from 0), {text}, is impossible "
        f"under this model from occasion {histories.occasions[fails[row]]} "
        f"on.{others}"
    )
