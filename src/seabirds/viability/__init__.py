"""What would this do to my colony? Population viability analysis (PVA).

The colony is projected many times, with and without an impact. Each pair of
runs has the same good and bad years and the same luck, so the two differ only
by the impact. Their ratio is the *counterfactual* of population size.

Each year, in this order:

1. Each age class survives, at a rate drawn for the year. Those that reach the
   age of first breeding join the adults.
2. Any deaths given in birds a year are removed.
3. The adults pair, less any that skip, and raise chicks.

From typed rates, both sexes are followed, and each year's rates come from
independent beta distributions. From a :func:`seabirds.colony.fit`, each run
takes one posterior draw and follows the fit's own model, in which any
immigrants arrive in proportion to the colony's size.

Examples
--------
>>> from seabirds import viability
>>> rates = viability.Rates(
...     first_breeding=2, productivity=0.9, survival=[0.5, 0.75, 0.8]
... )
>>> loss = viability.Impact(adult_survival=-0.01)
>>> futures = viability.compare(rates, 500, 30, loss, seed=1)
>>> float(futures.params["size_ratio"].round(1))
0.8

References
----------
Caswell, H. (2001). Matrix Population Models, 2nd edition. Sinauer.

Horswill, C. and Robinson, R. A. (2015). Review of seabird demographic rates
and density dependence. JNCC Report 552.
"""

from seabirds.viability._futures import Futures, compare
from seabirds.viability._impact import Impact
from seabirds.viability._offset import Offset, offset
from seabirds.viability._rates import Rates

__all__ = ["Futures", "Impact", "Offset", "Rates", "compare", "offset"]
