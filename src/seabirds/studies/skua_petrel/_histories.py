"""From yearly rates to the hidden Markov model of one species' histories."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds import hmm
from seabirds._core._seeds import Seed
from seabirds.errors import DataError
from seabirds.ipm._inputs import Axes
from seabirds.studies.skua_petrel._data import RATES, STATES, STATUSES
from seabirds.studies.skua_petrel._seasons import Birds

N_RATES = 10

# The labels that one species' rates and states may have.
_LABELS: dict[Any, Any] = {
    "state": Birds._fields[4:],
    **STATES,
    **{
        (species, prefix): [
            f"{prefix}{r} {s}" for r in rates for s in STATUSES
        ]
        for species, rates in RATES.items()
        for prefix in ("", f"{species} ")
    },
}


def compress(histories: ArrayLike) -> hmm.Tree:
    """Prepare one species' histories for :func:`seabirds.hmm.tensor`.

    Parameters
    ----------
    histories
        Events (bird, year), as in :class:`Data`. Events 1 to 4 reveal the
        state.

    Returns
    -------
    seabirds.hmm.Tree
        The histories, with what they have in common merged.
    """
    if isinstance(histories, pd.DataFrame):  # refuse years out of order
        Axes(None).plain(histories.iloc[:0], "histories")
    reveals = {event: event - 1 for event in (1, 2, 3, 4)}
    return hmm.compress(histories, n_states=5, reveals=reveals)


def matrices(rates: ArrayLike, recognition: ArrayLike) -> dict[str, list]:
    """Give the three arrays of :mod:`seabirds.hmm`, as nested lists.

    They make a multievent model: a hidden Markov model of capture histories
    in which a bird's state may be uncertain even when it is seen.

    Parameters
    ----------
    rates
        One species' rates, of shape (step, 10): each of :data:`RATES` for
        breeders and then for non-breeders.
    recognition
        For each of the four living states, the chance that a bird that is
        seen has its state recognised.

    Returns
    -------
    dict
        ``first`` (year, state, event), ``transition`` (step, state, state)
        and ``event`` (step, state, event). The fifth state is dead.

    References
    ----------
    Pradel, R. (2005). Multievent: an extension of multistate capture-recapture
    models to uncertain states. Biometrics 61, 442-447.
    """
    axes = Axes(None, _LABELS)
    yearly = axes.plain(rates, "rates")
    known = axes.plain(recognition, "recognition")
    shapes = np.shape(yearly), np.shape(known)
    if shapes[0][1:] != (N_RATES,) or shapes[1] != (4,):
        raise DataError(
            f"Give one species' rates, of shape (step, {N_RATES}), and 4 "
            f"chances of recognition, not {shapes[0]} and {shapes[1]}."
        )
    # A history starts with a breeding attempt, and the three outcomes lead
    # to the same rates, so their shares at first capture are left equal.
    first = [[0, *row[1:]] for row in _event(1 / 3, 0.0, known)]
    return {
        "first": [first] * (len(yearly) + 1),
        "transition": [_transition(*year[:8]) for year in yearly],
        "event": [_event(year[8], year[9], known) for year in yearly],
    }


def _transition(*rates: Any) -> list[list[Any]]:
    def row(survive: Any, breed: Any, first: Any, second: Any) -> list[Any]:
        laid = survive * breed
        one_step = laid * first
        two_steps = one_step * second
        alive = [survive - laid, laid - one_step, one_step - two_steps]
        return [*alive, two_steps, 1 - survive]

    bred, rested = row(*rates[0::2]), row(*rates[1::2])
    return [rested, bred, bred, bred, [0, 0, 0, 0, 1]]


def _event(breeder: Any, resting: Any, recognition: Any) -> list[list[Any]]:
    rows = []
    for state, seen in enumerate([resting, breeder, breeder, breeder]):
        row = [1 - seen, 0, 0, 0, 0, seen * (1 - recognition[state])]
        row[state + 1] = seen * recognition[state]
        rows.append(row)
    return [*rows, [1, 0, 0, 0, 0, 0]]


def simulate_histories(
    marked: ArrayLike,
    rates: ArrayLike,
    recognition: ArrayLike,
    *,
    seed: Seed,
) -> np.ndarray:
    """Draw one species' capture histories from its rates.

    Parameters
    ----------
    marked
        The position among the years of each bird's first capture.
    rates, recognition
        As for :func:`matrices`.
    seed
        A whole number, a NumPy generator, or None for unrepeatable draws.

    Returns
    -------
    numpy.ndarray
        Events (bird, year), as in :class:`Data`.
    """
    model = matrices(rates, recognition)
    return hmm.simulate(
        marked, *model.values(), n_occasions=len(model["first"]), seed=seed
    )
