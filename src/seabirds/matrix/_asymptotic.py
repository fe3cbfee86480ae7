"""What a constant matrix implies in the long run."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core._checks import one_of
from seabirds._core._matrices import Matrices, check
from seabirds.errors import DataError
from seabirds.matrix import _eigen


def growth_rate(A: ArrayLike) -> Any:
    """Give λ, the factor by which the population grows each year.

    This asymptotic growth rate is the dominant eigenvalue. For a periodic
    (imprimitive) life cycle it is the geometric mean over a cycle. Where some
    stages never lead to others (a reducible matrix), it is the rate of the
    fastest-growing group.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.

    Returns
    -------
    float or ndarray
        λ for each matrix.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 4.4.

    Examples
    --------
    >>> round(growth_rate([[0, 8], [0.5, 0]]), 6)
    2.0
    >>> growth_rate([[[0.9]], [[1.1]]])
    array([0.9, 1.1])
    """
    matrices = check(A)
    return matrices.label(_eigen.growth(matrices.flat))


def stable_structure(A: ArrayLike) -> pd.Series | np.ndarray:
    """Give the long-run share of the population in each stage.

    This stable stage distribution is the dominant right eigenvector. A
    periodic population cycles around it without settling on it.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.

    Returns
    -------
    Series or ndarray
        Shares that sum to 1, of shape ``(..., stage)``.

    Raises
    ------
    DataError
        The matrix has no such structure, or several.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 4.5.
    """
    matrices = check(A)
    return matrices.label(_eigen.dominant(matrices))


def reproductive_value(A: ArrayLike) -> pd.Series | np.ndarray:
    """Give each stage's reproductive value, the dominant left eigenvector.

    It is what one individual adds to the population of the distant future.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.

    Returns
    -------
    Series or ndarray
        Of shape ``(..., stage)``, relative to the first stage that has any.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 4.6.
    """
    matrices = check(A)
    value = _eigen.dominant(matrices, left=True)
    first = (value > 0).argmax(axis=-1, keepdims=True)
    return matrices.label(value / np.take_along_axis(value, first, axis=-1))


def damping_ratio(A: ArrayLike) -> float | np.ndarray:
    """Give λ over the modulus of the second largest (subdominant) eigenvalue.

    Departures from the stable structure shrink by this factor each year.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.

    Returns
    -------
    float or ndarray
        1 for a periodic life cycle; infinite if nothing is left to decay.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 4.7.
    """
    matrices = check(A)
    linked = _eigen.reach(matrices.flat)
    roots = np.linalg.eigvals(matrices.flat * (linked & linked.mT))
    sizes = np.sort(np.pad(np.abs(roots), [(0, 0), (1, 0)]))
    matrices.refuse(sizes[:, -1] == 0, "has λ = 0, and so no damping ratio.")
    with np.errstate(divide="ignore"):
        return matrices.label(sizes[:, -1] / sizes[:, -2])


def sensitivity(A: ArrayLike) -> pd.DataFrame | np.ndarray:
    """Give the slope of λ against each entry, those that are zero included.

    With w and v the right and left eigenvectors, the partial derivative for
    entry ``[i, j]`` is ``v[i] * w[j] / (v @ w)``.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.

    Returns
    -------
    DataFrame or ndarray
        The sensitivities, in the shape of ``A``.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 9.1.

    Examples
    --------
    >>> sensitivity([[0, 0.4], [0.5, 0.8]]).round(3)
    array([[0.167, 0.417],
           [0.333, 0.833]])
    """
    matrices = check(A)
    return matrices.label(_eigen.gradient(matrices))


def elasticity(A: ArrayLike) -> pd.DataFrame | np.ndarray:
    """Give the percentage change in λ for a 1% change in each entry.

    This proportional sensitivity is the sensitivity times the entry, over λ.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.

    Returns
    -------
    DataFrame or ndarray
        The elasticities, in the shape of ``A``. They sum to 1.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 9.2.
    """
    matrices = check(A)
    parts = _eigen.gradient(matrices) * matrices.flat
    growth = _eigen.growth(matrices.flat)
    return matrices.label(parts / growth[:, None, None])


def ltre(
    treatment: ArrayLike, reference: ArrayLike
) -> pd.DataFrame | np.ndarray:
    """Share the difference between two growth rates among the entries.

    This is a life table response experiment (LTRE) of fixed design: each
    entry's difference times its sensitivity midway between the matrices.

    Parameters
    ----------
    treatment, reference
        Projection matrices with the same stages, or stacks of them.

    Returns
    -------
    DataFrame or ndarray
        Each entry's contribution, in the treatment's order of stages. They add
        up to the treatment's λ less the reference's closely, but not exactly.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 10.1.

    Examples
    --------
    >>> poor, good = [[0, 0.3], [0.5, 0.7]], [[0, 0.4], [0.5, 0.8]]
    >>> ltre(poor, good).round(3).tolist()
    [[0.0, -0.044], [0.0, -0.083]]
    """
    after, before = _pair(treatment, reference, "The reference matrix")
    midway = replace(after, values=(after.values + before) / 2)
    change = (after.values - before).reshape(midway.flat.shape)
    return midway.label(change * _eigen.gradient(midway))


def net_reproductive_rate(
    A: ArrayLike, fertility: ArrayLike
) -> float | np.ndarray:
    """Give R0, the offspring that a newborn can expect over its life.

    It is the dominant eigenvalue of the next-generation matrix: the births
    times the years spent in each stage (the fundamental matrix).

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.
    fertility
        The part of ``A`` that is births, as a matrix with the same stages.
        The rest of ``A`` is survival.

    Returns
    -------
    float or ndarray
        R0 for each matrix.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 5.3.4.

    Examples
    --------
    >>> A, births = [[0, 0.6], [0.5, 0.8]], [[0, 0.6], [0, 0]]
    >>> round(net_reproductive_rate(A, births), 6)
    1.5
    """
    matrices, births = _split(A, fertility)
    return matrices.label(_net_rate(matrices, births))


def generation_time(
    A: ArrayLike,
    fertility: ArrayLike,
    *,
    method: Literal["replacement", "parents"] = "replacement",
) -> float | np.ndarray:
    """Give the length of a generation, in years.

    Parameters
    ----------
    A
        A projection matrix, or a stack of them.
    fertility
        The part of ``A`` that is births, as a matrix with the same stages.
        The rest of ``A`` is survival.
    method
        ``"replacement"`` is the time taken to grow by a factor of R0, that is
        log R0 / log λ. ``"parents"`` is the mean age of parents at the stable
        structure, the inverse of the summed elasticities of the births. The
        two are equal when λ = 1.

    Returns
    -------
    float or ndarray
        The generation time for each matrix.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 5.3.5.

    Bienvenu and Legendre (2015), *American Naturalist* 185, 834-843.
    """
    one_of(method, ["replacement", "parents"], "The method")
    matrices, births = _split(A, fertility)
    net = _net_rate(matrices, births)
    matrices.refuse(net == 0, "has no offspring that breed: no generations.")
    growth = _eigen.growth(matrices.flat)
    # At λ = 1 the ratio of logarithms is 0/0; the parents' age is its limit.
    by_age = (np.abs(growth - 1) < 1e-8) | (method == "parents")
    time = np.log(net) / np.log(np.where(by_age, 2, growth))
    if by_age.any():
        share = (_eigen.gradient(matrices) * births).sum(axis=(1, 2)) / growth
        matrices.refuse(
            by_age & (share == 0),
            "is dominated by stages that do not breed, so parents have no "
            "mean age.",
        )
        time[by_age] = 1 / share[by_age]
    return matrices.label(time)


def _pair(
    A: ArrayLike, other: ArrayLike, what: str
) -> tuple[Matrices, np.ndarray]:
    """Check two matrices or stacks, and broadcast them to one shape."""
    first = check(A)
    second = first.match(other, what).values
    try:
        values, second = np.broadcast_arrays(first.values, second)
    except ValueError as error:
        raise DataError(
            f"{what} has shape {second.shape}, which does not match "
            f"{first.values.shape}."
        ) from error
    framed = first.framed and values.ndim == 2
    return Matrices(values, first.stages, framed=framed), second


def _split(A: ArrayLike, fertility: ArrayLike) -> tuple[Matrices, np.ndarray]:
    matrices, births = _pair(A, fertility, "The fertility matrix")
    births = births.reshape(matrices.flat.shape)
    matrices.refuse(
        (births > matrices.flat * (1 + 1e-12)).any(axis=(1, 2)),
        "has an entry smaller than its fertility, which must be part of it.",
    )
    return matrices, births


def _net_rate(matrices: Matrices, births: np.ndarray) -> np.ndarray:
    survival = np.maximum(matrices.flat - births, 0)
    matrices.refuse(
        _eigen.growth(survival) > 1 - 1e-12,
        "has individuals that never die once births are taken out. Check "
        "that the fertility matrix holds all the births.",
    )
    years_spent = np.linalg.inv(np.eye(matrices.size) - survival)
    years_spent = np.maximum(years_spent, 0) * _eigen.reach(survival)
    return _eigen.growth(births @ years_spent)
