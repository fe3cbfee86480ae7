"""The one rule for the occasions on which nobody looked (no effort).

Histories may say so, with ``looked``. Otherwise it is inferred from an
occasion on which no marked bird was seen again, if that is no fluke: the
nearest occasions with resightings, before and after, hold ten between them.
If birds were marked on that occasion then somebody was there, so ten birds
must also be known to have been alive and missed. An occasion with no sighting
at all, in a study too small to tell, is taken for chance and reported.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from seabirds._core import _years
from seabirds._core._histories import Histories, where_looked

SURPRISE = 10  # so many birds are not all missed by chance


class Effort(NamedTuple):
    """The labels of the occasions that had, or may have had, no effort."""

    idle: list[Hashable]  # nobody looked for marked birds
    unsure: list[Hashable]  # no bird was seen, which is taken for chance


def nobody_looked(*parts: Histories) -> Effort:
    """Find the occasions without effort in the histories of one study.

    Several sets of histories are pooled, and must label their occasions with
    years. Birds may have been marked on an idle occasion.
    """
    tally = pd.concat([_tally(birds) for birds in parts])
    if len(parts) > 1:
        tally = tally.groupby(level=0).sum()
    seen, again, missed, sought = tally.to_numpy().T
    around = np.add(*either_side(again))
    blank = (again == 0) & (seen.cumsum() > seen) & (around > 0)
    clear = (around >= SURPRISE) & ((seen == 0) | (missed >= SURPRISE))
    idle = (sought == 0) | (blank & clear)
    unsure = blank & (seen == 0) & ~idle
    return Effort(tally.index[idle].tolist(), tally.index[unsure].tolist())


def either_side(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the nearest count above zero before each place, and after it."""
    some = pd.Series(counts).where(counts > 0)
    return some.ffill().fillna(0).to_numpy(), some.bfill().fillna(0).to_numpy()


def _tally(birds: Histories) -> pd.DataFrame:
    """Count the birds seen, seen again, missed and sought on each occasion."""
    seen = birds.events > 0
    at = _years.times(birds.occasions)
    if not (np.diff(at) > 0).all():
        at = np.arange(len(at), dtype=float)
    first, last = at[birds.first, None], at[birds.last, None]
    again = seen & (at > first)
    # Chicks stay away for years: none is missed before any has come back.
    waits = (at - first)[again & (birds.frequency > 0)[:, None]]
    soonest = waits.min(initial=np.inf)
    missed = ~seen & (at >= first + soonest) & (at < last)
    looked = where_looked(birds)
    masks = seen, again, missed & looked, looked
    return pd.DataFrame(
        np.column_stack([birds.frequency @ mask for mask in masks]),
        pd.Index(birds.occasions, dtype=object, tupleize_cols=False),
    )
