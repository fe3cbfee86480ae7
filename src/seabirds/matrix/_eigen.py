"""The dominant eigenvalue and its vectors, for stacks (matrix, stage, stage).

Stages that can all reach one another form a class. A matrix's eigenvalues are
those of its classes, and each class has one real, simple, dominant root, even
if it is periodic. Working class by class keeps full precision where a general
solver would lose half its digits or return a vector of mixed signs.
"""

import numpy as np

from seabirds._core._matrices import Matrices

# Classes whose growth rates differ by less than this fraction are tied.
_TIE = 1e-12


def reach(A: np.ndarray) -> np.ndarray:
    """Say, at [..., i, j], whether stage j is or ever leads to stage i."""
    linked = (A > 0) | np.eye(A.shape[-1], dtype=bool)
    if (linked == linked[:1]).all():
        linked = linked[:1]
    for _ in range(A.shape[-1].bit_length()):
        linked = linked @ linked
    return np.broadcast_to(linked, A.shape)


def class_rates(A: np.ndarray) -> np.ndarray:
    """Give each stage the growth rate that its class would have alone."""
    linked = reach(A)
    together = linked & linked.mT
    first = together.argmax(axis=-1)
    rates = np.zeros(A.shape[:2])
    for stage in range(A.shape[-1]):
        rows = first[:, stage] == stage
        block = _only(A[rows], together[rows, stage])
        rates[rows, stage] = np.linalg.eigvals(block).real.max(axis=-1)
    return np.take_along_axis(rates, first, axis=-1)


def growth(A: np.ndarray) -> np.ndarray:
    """Give each matrix's dominant eigenvalue."""
    return class_rates(A).max(axis=-1)


def dominant(matrices: Matrices, *, left: bool = False) -> np.ndarray:
    """Give the non-negative dominant eigenvectors, each summing to 1."""
    A = matrices.flat.mT if left else matrices.flat
    rates = class_rates(A)
    most = rates.max(axis=-1, keepdims=True)
    matrices.refuse(
        most == 0,
        "has no closed loop in its life cycle, so every population dies out "
        "and there is no long-run structure.",
    )
    linked = reach(A)
    fastest = rates >= most * (1 - _TIE)
    # The vector lies on and after the last of the fastest classes.
    feeds_another = (linked & ~linked.mT & fastest[:, :, None]).any(axis=1)
    last = fastest & ~feeds_another
    support = linked[np.arange(len(A)), :, last.argmax(axis=-1)]
    matrices.refuse(
        (last & ~support).any(axis=-1),
        "has separate groups of stages that grow at the same rate, so its "
        "long-run structure is not unique. Analyse each group on its own.",
    )
    roots, vectors = np.linalg.eig(_only(A, support))
    vector = vectors[np.arange(len(A)), :, roots.real.argmax(axis=-1)]
    vector = np.abs(vector) * support
    return vector / vector.sum(axis=-1, keepdims=True)


def gradient(matrices: Matrices) -> np.ndarray:
    """Give the derivative of the growth rate with respect to each entry."""
    right, left = dominant(matrices), dominant(matrices, left=True)
    overlap = (left * right).sum(axis=-1)
    matrices.refuse(
        overlap == 0,
        "has two groups of stages that grow at the same rate, so its growth "
        "rate has no derivative.",
    )
    return left[:, :, None] * right[:, None, :] / overlap[:, None, None]


def _only(A: np.ndarray, stages: np.ndarray) -> np.ndarray:
    """Set to zero the rows and columns of all other stages."""
    return A if stages.all() else A * stages[:, :, None] * stages[:, None, :]
