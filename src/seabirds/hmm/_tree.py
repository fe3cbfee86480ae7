"""Compress capture histories into a tree of the pieces that they share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seabirds._core import _checks
from seabirds._core._histories import Histories, as_histories, where_looked
from seabirds.errors import DataError
from seabirds.hmm._kernel import (
    FIRST,
    KNOWN,
    REVEAL,
    ROOT,
    SKIP,
    STEP,
    placeholders,
)


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """Histories made ready for the likelihood by :func:`compress`."""

    histories: Histories
    """The histories that were compressed."""
    n_states: int
    """The number of hidden states."""
    _arrays: tuple  # what the kernel reads

    def __repr__(self) -> str:
        birds, nodes = self.histories.n_birds, len(self._arrays[0])
        return f"<Tree: {birds:,} birds in {nodes:,} nodes>"


def compress(
    histories: Histories | ArrayLike,
    *,
    n_states: int,
    reveals: Mapping[int, int] | None = None,
) -> Tree:
    """Merge all that histories have in common, once, before any fitting.

    After a sighting that reveals a bird's state, its past says nothing more
    about its future (the Markov property). So histories are cut at such
    sightings, as in an m-array, and pieces that end alike share their
    arithmetic.

    Parameters
    ----------
    histories
        With any frequencies, losses on capture and occasions on which nobody
        looked, or a plain array of events of shape (bird, occasion). Groups
        are pooled: for rates that differ by group, compress each by itself.
    n_states
        The number of hidden states, "dead" included.
    reveals
        ``{event: state}`` for each event that only one state can give,
        both counted from 0. It changes the speed and not the answer.

    Returns
    -------
    Tree
        For :func:`log_likelihood` and :func:`tensor`.
    """
    histories = as_histories(histories)
    n_states = _checks.whole(n_states, "n_states")
    reveals = {} if reveals is None else dict(reveals)
    for code, state in reveals.items():
        if code not in range(1, 256) or state not in range(n_states):
            raise DataError(
                f"reveals cannot map event {code!r} to state {state!r}: "
                f"events run from 1, and states from 0 to {n_states - 1}."
            )
    n_events = int(max([histories.events.max(), *reveals])) + 1
    state_of = np.array(
        [reveals.get(e, -1) for e in range(n_events)], np.int64
    )

    final = len(histories.occasions) - 1
    start = np.where(histories.frequency > 0, histories.first, final + 1)
    stop = np.where(histories.lost, histories.last, final)
    looked = where_looked(histories)
    at = np.zeros(len(histories), np.int64)  # each history's node: the root

    def merged(kind: int, t: int, mask: np.ndarray) -> tuple[np.ndarray, ...]:
        """Give a row, with its weight last, for each distinct move."""
        seen = histories.events[mask, occasion]
        _, one, which = np.unique(
            at[mask] * n_events + seen, return_index=True, return_inverse=True
        )
        birds = np.bincount(which, histories.frequency[mask])
        state = state_of[seen[one]].clip(0)
        columns = kind, at[mask][one], t, seen[one], state, birds
        return np.column_stack(np.broadcast_arrays(*columns)), which

    nodes, terms, count = [], [], 1
    for occasion in range(final, -1, -1):
        known = state_of[histories.events[:, occasion]] >= 0
        # A sighting that reveals the state starts one piece, and ends another.
        terms.append(merged(KNOWN, occasion, known & (at > 0))[0])
        at[known] = 0
        if (start == occasion).any():
            terms.append(merged(FIRST, occasion, start == occasion)[0])
        going = (start < occasion) & (occasion <= stop)
        for kind, mask in (
            (REVEAL, going & known),
            (STEP, going & ~known & looked[:, occasion]),
            (SKIP, going & ~looked[:, occasion]),
        ):
            if mask.any():
                rows, which = merged(kind, occasion - 1, mask)
                at[mask] = count + which
                count += len(rows)
                nodes.append(rows)

    starts = np.concatenate(terms)
    starts = starts[np.lexsort((starts[:, 0], starts[:, -1]))]
    table = np.concatenate([[[ROOT, count, final, 0, 0, 0]], *nodes, starts])
    arrays = table[:, :-1].astype(np.uint32), table[:, -1].copy(), state_of
    return Tree(histories, n_states, (*arrays, placeholders(n_states)))
