"""Macaroni penguins on Bird Island (Horswill et al. 2016).

The data, the life cycle and the twin. A season is named by the year in which
it ends, as in the paper, and a survival rate by the season in which it starts.
The priors and the PyMC model are in the study's notebook.
"""

from seabirds.studies.macaroni._data import load, prepare
from seabirds.studies.macaroni._life_cycle import life_cycle, logits
from seabirds.studies.macaroni._paper import effects, survival_summaries
from seabirds.studies.macaroni._twin import twin

__all__ = [
    "effects",
    "life_cycle",
    "load",
    "logits",
    "prepare",
    "survival_summaries",
    "twin",
]
