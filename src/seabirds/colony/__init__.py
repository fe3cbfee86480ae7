r"""An integrated population model of your own colony, in one call.

:func:`fit` takes counts of pairs, marked birds and broods, or any of them, and
gives one posterior for the rates and the numbers of birds. The model follows
females, counted just before they breed. They first breed at age :math:`a`.
With :math:`A` adults, of which :math:`P` breed, the adults expected next year
are the survivors, the immigrants, and the daughters that come of age:

.. math::

   E(A_{t+1}) = (s_t + \omega_t) A_t
   + \tfrac{1}{2} P_c f_c \, j_c \prod_{k=c+1}^{t} s_k,
   \qquad c = t + 1 - a.

Here :math:`s` is adult survival, :math:`\omega` immigration, :math:`f`
productivity and :math:`j` first-year survival. :math:`A_{t+1}` is lognormal,
with the variance that binomial and Poisson births and deaths would give. Each
rate may have normal year effects and covariates, on the logit or log scale.

=========== =================================================================
Counts      Negative binomial about the pairs: Poisson, with a further
            coefficient of variation, ``count_error``, and 1% besides.
Broods      Poisson, or binomial if there is a ``max_brood``.
Histories   Cormack-Jolly-Seber, by age. Before age :math:`a`, detection has
            its own level at each age (``young_detection``; 0 if no bird was
            seen at it). From then on, birds ringed as chicks differ from
            other adults until they are first seen (``return_detection``).
            If tests 3.SR and 2.CT of :mod:`seabirds.recapture.goodness` give
            the adults a z beyond 2.58, the model allows for transients
            (``residents``) and for trap dependence (``repeat_detection``),
            and says so.
=========== =================================================================

It assumes that the sexes survive alike, that the sources are independent, and
that nothing depends on density. Survival is *apparent* survival: a bird that
leaves for good counts as dead. Immatures survive as adults do after their
first year. If they really do worse, ``first_year_survival`` takes up the
difference, since birds that are seen only on their return tell only the
product. Cohorts hatched before the first count are taken to be within about
30% of what that year's pairs would raise.

Examples
--------
>>> from seabirds import colony
>>> fit = colony.fit(
...     counts, histories, broods, first_breeding=5, max_brood=1, seed=1
... )  # doctest: +SKIP
>>> fit.summary(), fit.check(), fit.forecast(20)  # doctest: +SKIP
"""

from seabirds.colony._fit import fit
from seabirds.colony._result import Fit

__all__ = ["Fit", "fit"]
