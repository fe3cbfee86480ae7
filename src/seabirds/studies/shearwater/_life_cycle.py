"""The paper's rates, its breeding-success curve and its matrix."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from seabirds import matrix
from seabirds._core import _checks, _labels
from seabirds.errors import DataError
from seabirds.files import registry

#: The eight stages, in the order of the matrix's rows and columns.
STAGES = (
    "age 1",
    "age 2",
    "age 3",
    "age 4",
    "age 5",
    "age 6+",
    "breeder",
    "non-breeder",
)

# Our names for the rates, and their rows in the paper's Table 2.
_SYMBOLS = {
    "success": "F",
    "first_year": "S0",
    "survival": "SBr",
    "recruit_3": "G3",
    "recruit_4": "G4",
    "recruit_5": "G5",
    "recruit_6": "G6",
    "skip": "1-GBr",
    "resume": "GNb",
}


def rates() -> pd.DataFrame:
    """Give the nine vital rates of the paper's Table 2, without rats.

    ``resume`` is the chance that a non-breeder breeds next year, as in the
    paper's Methods; its table's label says the opposite.

    Returns
    -------
    DataFrame
        By rate: its ``symbol``, its ``value`` and its standard error ``se``,
        which is missing where the paper gives none.

    References
    ----------
    Igual et al. (2009), *PLoS ONE* 4, e4826.
    """
    table = registry.published("shearwater", "table2").set_index("symbol")
    chosen = table.loc[list(_SYMBOLS.values()), ["value", "se"]].reset_index()
    return chosen.set_axis(list(_SYMBOLS))


def breeding_success(
    rats: ArrayLike, habitat: ArrayLike = 0.0
) -> float | np.ndarray:
    """Give the chance that an egg becomes a fledgling (Table 1, model 2).

    It is a logistic regression. The paper does not give the scales of its
    indices, so these are assumed.

    Parameters
    ----------
    rats
        The rat index: 0 with no rats, about 2.5 in the worst year.
    habitat
        The habitat index: mean 0 and SD 1 over nests, and higher where they
        are harder for rats to reach.

    Returns
    -------
    float or ndarray
        The probabilities. Two Series are matched by label, in the order of
        ``rats``.

    References
    ----------
    Igual et al. (2009), *PLoS ONE* 4, e4826.

    Examples
    --------
    >>> breeding_success([0, 2.5]).round(2)
    array([0.66, 0.27])
    """
    a, b, c = coefficients()
    given, _ = _labels.together({"rats": rats, "habitat": habitat})
    rats = _checks.finite(given["rats"], "rats", least=0)
    habitat = _checks.finite(given["habitat"], "habitat")
    return expit(a + b * rats + c * rats * habitat)


def rat_index(success: float) -> float:
    """Give the rat index that yields a breeding success in average habitat."""
    a, b, _ = coefficients()
    if not 0 < success <= expit(a):
        raise DataError(
            f"No rat index gives a success of {success}: it must be above 0 "
            f"and at most {expit(a):.3f}, its value without rats."
        )
    return float((logit(success) - a) / b)


def projection_matrix(
    *, hazard: ArrayLike = 0.0, **changes: ArrayLike
) -> pd.DataFrame | np.ndarray:
    """Give the paper's matrix of females (its Eq. 1), by default without rats.

    Parameters
    ----------
    hazard
        Extra deaths after the first year, as a rate: survival is multiplied
        by ``exp(-hazard)``. A negative value removes some present-day deaths.
    changes
        New values for any of :func:`rates`. Series are matched by label, in
        the order of the first.

    Returns
    -------
    DataFrame or ndarray
        The projection matrix over :data:`STAGES`; for arrays, a stack.

    References
    ----------
    Igual et al. (2009), *PLoS ONE* 4, e4826.

    Examples
    --------
    >>> A = projection_matrix(success=breeding_success(rats=1.5), hazard=0.05)
    >>> round(matrix.growth_rate(A), 2)
    0.88
    """
    if unknown := set(changes) - set(_SYMBOLS):
        raise DataError(
            f"Unknown rates {sorted(unknown)}: choose from {list(_SYMBOLS)}."
        )
    p, _ = _labels.together(changes | {"hazard": hazard})
    p = _defaults() | p
    S = p["survival"] * np.exp(-p.pop("hazard"))
    for name, value in (p | {"survival × exp(-hazard)": S}).items():
        _checks.finite(value, name, least=0, most=1)
    arrows = {
        ("breeder", "age 1"): 0.5 * p["success"] * p["first_year"],
        ("age 1", "age 2"): S,
        ("age 2", "age 3"): S,
        ("breeder", "breeder"): S * (1 - p["skip"]),
        ("breeder", "non-breeder"): S * p["skip"],
        ("non-breeder", "breeder"): S * p["resume"],
        ("non-breeder", "non-breeder"): S * (1 - p["resume"]),
    }
    for age in (3, 4, 5, 6):
        stage, older = STAGES[age - 1], STAGES[min(age, 5)]
        arrows[stage, "breeder"] = S * p[f"recruit_{age}"]
        arrows[stage, older] = S * (1 - p[f"recruit_{age}"])
    return matrix.from_transitions(STAGES, arrows)


@cache
def _defaults() -> dict[str, np.ndarray]:
    return dict(rates()["value"])


def coefficients() -> list[float]:
    """Give model 2's intercept, rat effect and interaction."""
    table = registry.published("shearwater", "table1")
    return table.loc[table["model"] == 2, "estimate"].tolist()
