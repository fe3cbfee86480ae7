"""Least squares for ``y = outside @ b - exp(inside @ c)``, from any data.

Every Ricker model has this shape. The first column of ``inside`` is ones.

The Levenberg-Marquardt search is compiled for this one shape. SciPy's calls
back into Python at every step, which is most of the cost of ranking thousands
of small fits. The damping follows Madsen, Nielsen and Tingleff (2004),
*Methods for Non-Linear Least Squares Problems*.
"""

import math
from collections.abc import Iterator

import numpy as np
from numba import njit
from scipy.linalg import block_diag
from scipy.optimize import brentq

from seabirds.errors import ConvergenceError, DataError

# Bates and Watts's relative offset: the share of the residuals that one more
# step could still remove. It is zero at a true minimum.
_MAX_OFFSET = 1e-4
_MAX_CONDITION = 1e6
_MAX_EXPONENT = 50.0


def solve(
    y: np.ndarray, outside: np.ndarray, inside: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the estimates (b, c), their standard errors and the residuals."""
    # The search runs on orthogonal columns, whatever the covariates' units.
    linear, to_b = _orthogonal(outside)
    curved, to_c = _orthogonal(inside)

    y, linear, curved = (np.array(a, order="C") for a in (y, linear, curved))
    ends = [
        _search(y, linear, curved, x, 25) for x in _starts(y, linear, curved)
    ]
    best = min(ends, key=lambda end: end[1] @ end[1])[0]
    theta, left, jacobian = _search(y, linear, curved, best, 3000)
    tangent, spread, rotation = np.linalg.svd(jacobian, full_matrices=False)
    offset = np.linalg.norm(tangent.T @ left)
    settled = offset <= _MAX_OFFSET * np.linalg.norm(left) + 1e-10
    # A crowding term that has vanished leaves its parameters undetermined.
    determined = spread[-1] * _MAX_CONDITION > max(spread[0], 1.0)
    if not (settled and determined):
        raise ConvergenceError(
            "least squares found no minimum: the best estimates drift "
            "without limit, or the data cannot tell them apart"
        )
    back = block_diag(to_b, to_c)
    sigma = np.sqrt(left @ left / (y.size - theta.size))
    errors = sigma * np.linalg.norm(back @ rotation.T / spread, axis=1)
    return back @ theta, errors, left


def profile_limit(
    y: np.ndarray,
    outside: np.ndarray,
    inside: np.ndarray,
    *,
    start: float,
    step: float,
    squares: float,
) -> float:
    """Move the first of b from ``start`` until the best fit has ``squares``.

    The limit is infinite if it never has, and NaN if a refit fails.
    """

    def excess(value: float) -> float:
        left = solve(y - value * outside[:, 0], outside[:, 1:], inside)[2]
        return left @ left - squares

    near = start
    try:
        for far in start + step * 1.5 ** np.arange(20):
            if excess(far) > 0:
                return brentq(excess, near, far, xtol=1e-5)
            near = far
    except ConvergenceError:
        return np.nan
    return np.copysign(np.inf, step)


def _orthogonal(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give a basis of mean square one, and the map back to coefficients."""
    if not columns.shape[1]:
        return columns, np.empty((0, 0))
    scale = np.sqrt(np.mean(columns**2, axis=0))
    scale[scale == 0] = 1
    basis, spread, rotation = np.linalg.svd(
        columns / scale, full_matrices=False
    )
    if spread[-1] <= 1e-9 * spread[0]:
        raise DataError(
            "in these years the counts or a covariate do not vary, or one "
            "term repeats the others"
        )
    root = np.sqrt(len(columns))
    return basis * root, rotation.T * root / spread / scale[:, None]


def _starts(
    y: np.ndarray, linear: np.ndarray, curved: np.ndarray
) -> Iterator[np.ndarray]:
    """Propose starting values, from nearly straight curves to sharp curves."""
    n, spread = y.size, y.std() + 1e-3
    # Under a known ceiling the model is linear: log(ceiling - y) = inside @ c.
    # Terms outside the exponential move the ceiling, so try several heights.
    heights = (0.3, 5.0) if linear.shape[1] else ()
    exponents = [
        curved.T @ np.log(np.maximum(ceiling - y, 0.1 * spread)) / n
        for ceiling in [0.0, *(y.max() + k * spread for k in heights)]
    ]
    # A sharp curve may fit better, aimed at either of the worst two years.
    level = curved.T @ np.ones(n) / n
    for year in np.argsort(y)[:2]:
        aim = curved[year] - level
        height = np.log(max(-y[year], spread))
        aim *= 3 / max(aim @ aim, 0.1)
        exponents.append(aim + level * (height - 3))
    for c in exponents:
        b = linear.T @ (y + np.exp(np.minimum(curved @ c, 5))) / n
        yield np.concatenate([b, c])


@njit(cache=True, error_model="numpy")
def _search(
    y: np.ndarray,
    linear: np.ndarray,
    curved: np.ndarray,
    start: np.ndarray,
    steps: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit ``y = linear @ b - exp(curved @ c)``, starting from (b, c).

    Gives the estimates, the residuals and the Jacobian of those.
    """
    size = start.size
    theta, damping, growth = start, 1e-3, 2.0
    squares, left, jacobian = _evaluate(y, linear, curved, theta)
    system = np.empty((size, size + 1))
    for _ in range(steps):
        # The damped normal equations, with the gradient as a last column.
        # For so few unknowns, these loops take half the time of LAPACK.
        for i in range(size):
            for j in range(size + 1):
                total = 0.0
                for t in range(y.size):
                    other = jacobian[t, j] if j < size else left[t]
                    total += jacobian[t, i] * other
                system[i, j] = total
            system[i, i] += damping
        moved, expected = np.empty(size), 0.0
        for i in range(size):  # Gaussian elimination
            for k in range(i + 1, size):
                ratio = system[k, i] / system[i, i]
                for j in range(i, size + 1):
                    system[k, j] -= ratio * system[i, j]
            expected += system[i, size] ** 2 / system[i, i]
        for i in range(size - 1, -1, -1):
            step = system[i, size] / system[i, i]
            for k in range(i):
                system[k, size] -= system[k, i] * step
            moved[i] = theta[i] - step
            expected += damping * step * step
        if 0 <= expected <= 1e-15 * squares:
            break
        trial = _evaluate(y, linear, curved, moved)
        if trial[0] < squares:
            gain = 2 * (squares - trial[0]) / expected - 1
            damping *= 1 - gain**3 if gain < 0.87 else 1 / 3
            theta, growth = moved, 2.0
            squares, left, jacobian = trial
        else:
            damping, growth = damping * growth, 2 * growth
    return theta, left, jacobian


@njit(cache=True, error_model="numpy")
def _evaluate(
    y: np.ndarray, linear: np.ndarray, curved: np.ndarray, theta: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    split, squares = linear.shape[1], 0.0
    left, jacobian = np.empty(y.size), np.empty((y.size, theta.size))
    for t in range(y.size):
        exponent = 0.0
        for j in range(split, theta.size):
            exponent += curved[t, j - split] * theta[j]
        crowding = math.exp(
            _MAX_EXPONENT if exponent > _MAX_EXPONENT else exponent
        )
        left[t] = y[t] + crowding
        for j in range(split):
            left[t] -= linear[t, j] * theta[j]
            jacobian[t, j] = -linear[t, j]
        for j in range(split, theta.size):
            jacobian[t, j] = curved[t, j - split] * crowding
        squares += left[t] ** 2
    return squares, left, jacobian
