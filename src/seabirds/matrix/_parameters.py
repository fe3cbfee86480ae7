"""How λ depends on the rates and covariates from which a matrix is built."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _labels
from seabirds._core._checks import amount, finite, numbers, tail
from seabirds._core._matrices import Matrices, check
from seabirds._core._result import Result
from seabirds.errors import DataError
from seabirds.matrix._asymptotic import growth_rate, sensitivity

type _Build = Callable[..., ArrayLike]
type _Point = dict[str, np.ndarray]
type _Values = Mapping[str, ArrayLike] | pd.Series | pd.DataFrame | Result


class Interval(NamedTuple):
    """A growth rate, its standard error and the ends of its interval."""

    #: The growth rate, as a yearly factor.
    estimate: float
    #: Its standard error.
    se: float
    #: The interval's lower limit.
    lower: float
    #: The interval's upper limit.
    upper: float


def parameter_sensitivity(
    build: _Build, values: _Values
) -> pd.Series | pd.DataFrame:
    """Give the slope of λ against each parameter or covariate.

    These are sensitivities to lower-level parameters. By the chain rule, they
    are the entries' sensitivities, which are exact, times the entries' slopes
    against the parameter, which are found by finite differences.

    Parameters
    ----------
    build
        Takes the parameters by name and returns a matrix.
    values
        The parameters by name: numbers, or equally long 1-D arrays. Series
        are matched by label. A fit stands for its ``params``.

    Returns
    -------
    Series or DataFrame
        A slope for each parameter. For arrays, a row of them for each matrix,
        under the labels of the first Series, if any.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, chapter 9.

    Examples
    --------
    >>> def build(survival, chicks):
    ...     return [[0, chicks], [0.5, survival]]
    >>> values = {"survival": 0.8, "chicks": 0.4}
    >>> parameter_sensitivity(build, values).round(3).to_dict()
    {'survival': 0.833, 'chicks': 0.417}
    """
    point, rows = _point(values)
    return _table(_sensitivity(build, point), rows)


def parameter_elasticity(
    build: _Build, values: _Values
) -> pd.Series | pd.DataFrame:
    """Give the percentage change in λ for a 1% change in each parameter.

    Parameters
    ----------
    build, values
        As for :func:`parameter_sensitivity`.

    Returns
    -------
    Series or DataFrame
        Lower-level elasticities, laid out as by :func:`parameter_sensitivity`.
        Unlike the elasticities of the entries, these need not sum to 1.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, chapter 9.
    """
    point, rows = _point(values)
    slopes = _sensitivity(build, point)
    growth = growth_rate(_evaluate(build, point))
    return _table({k: slopes[k] * (point[k] / growth) for k in point}, rows)


def parameter_ltre(
    build: _Build, treatment: _Values, reference: _Values
) -> pd.Series | pd.DataFrame:
    """Share the difference between two growth rates among the parameters.

    This is the life table response experiment of :func:`ltre`, in terms of
    lower-level parameters.

    Parameters
    ----------
    build
        Takes the parameters by name and returns a matrix.
    treatment, reference
        Two sets of the same parameters, each given as the ``values`` of
        :func:`parameter_sensitivity`.

    Returns
    -------
    Series or DataFrame
        Each parameter's contribution to the treatment's λ less the
        reference's; for arrays, a row of them for each pair of matrices.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 10.1.
    """
    after, before = _by_name(treatment), _by_name(reference)
    if odd := set(after) ^ set(before):
        raise DataError(f"Only one of the two sets gives {sorted(odd)}.")
    both, rows = _point(
        {f"{name} (treatment)": value for name, value in after.items()}
        | {f"{name} (reference)": value for name, value in before.items()}
    )
    after = {name: both[f"{name} (treatment)"] for name in after}
    before = {name: both[f"{name} (reference)"] for name in after}
    midway = {name: (after[name] + before[name]) / 2 for name in after}
    slopes = _sensitivity(build, midway)
    return _table({k: slopes[k] * (after[k] - before[k]) for k in after}, rows)


def delta_interval(
    build: _Build,
    values: _Values,
    errors: Mapping[str, float] | pd.Series | pd.DataFrame,
    *,
    prob: float = 0.95,
) -> Interval:
    """Give λ with a confidence interval by the delta method.

    To first order the variance of λ is ``s @ V @ s``, for sensitivities ``s``
    and the parameters' covariance matrix ``V``. The interval is normal (Wald).

    Parameters
    ----------
    build, values
        As for :func:`parameter_sensitivity`, with one number a parameter.
    errors
        Standard errors of independent estimates by name, or a covariance
        matrix as a DataFrame. Parameters not named are taken as known.
    prob
        The interval's coverage.

    Returns
    -------
    Interval
        λ at ``values``, its standard error and its limits.

    References
    ----------
    Caswell (2001), *Matrix Population Models*.
    """
    point, _ = _point(values)
    if any(value.ndim for value in point.values()):
        raise DataError("The delta method takes one number a parameter.")
    covariance = _covariance(errors)
    if unknown := set(covariance.index) - set(point):
        raise DataError(f"{sorted(unknown)} have an error but no value.")
    slopes = parameter_sensitivity(build, point)[covariance.index]
    se = float(np.sqrt(max(slopes @ covariance @ slopes, 0)))
    return normal_interval(growth_rate(_evaluate(build, point)), se, prob)


def simulated_interval(
    build: _Build, draws: _Values, *, prob: float = 0.95
) -> Interval:
    """Give the mean, SD and central interval of λ over draws of parameters.

    With draws from a fitted distribution, this is the parametric bootstrap,
    and the interval a percentile interval.

    Parameters
    ----------
    build
        As for :func:`parameter_sensitivity`. It is called once if it turns
        arrays into a stack, and otherwise once a draw.
    draws
        By name: a 1-D array from a posterior, a bootstrap or a distribution
        of your choice, or a number for a parameter taken as known. Labelled
        draws are matched by label, and a posterior's chains are pooled.
    prob
        The share of the draws inside the interval.

    Returns
    -------
    Interval
        The mean of λ, its SD as ``se``, and its two quantiles.

    References
    ----------
    Caswell (2001), *Matrix Population Models*, section 12.1.
    """
    beyond = tail(prob)
    growth = np.asarray(growth_rate(_evaluate(build, _point(draws)[0])))
    if growth.size < 2:
        raise DataError("Give an array of draws for at least one parameter.")
    ends = np.quantile(growth, [beyond, 1 - beyond]).tolist()
    return Interval(float(growth.mean()), float(growth.std(ddof=1)), *ends)


def normal_interval(estimate: float, se: float, prob: float) -> Interval:
    half = NormalDist().inv_cdf(1 - tail(prob)) * se
    return Interval(estimate, se, estimate - half, estimate + half)


def _covariance(errors: Any) -> pd.DataFrame:
    errors = _labels.as_pandas(errors)
    if not isinstance(errors, pd.DataFrame):
        variance = {
            name: amount(se, f"The standard error of {name}", least=0) ** 2
            for name, se in _labels.by_name(errors, "The errors").items()
        }
        names = pd.Index(variance)
        return pd.DataFrame(np.diag([*variance.values()]), names, names)
    names = errors.index
    square = names.is_unique and errors.columns.is_unique and errors.size
    if square and set(names) == set(errors.columns):
        table = numbers(errors[names], "The covariance matrix")
        valid = np.isfinite(table).all() and np.allclose(
            table, table.T, atol=1e-8 * np.abs(table).max()
        )
        if valid and np.linalg.eigvalsh(table)[0] >= -1e-10 * table.max():
            return pd.DataFrame(table, names, names)
    raise DataError(
        "A covariance matrix names the same parameters on both sides, and is "
        "finite, symmetric and positive semi-definite."
    )


def _by_name(values: _Values) -> dict[str, Any]:
    given = values.params if isinstance(values, Result) else values
    named = _labels.by_name(given, "The parameters")
    if not named or not all(isinstance(name, str) for name in named):
        raise DataError(f"Give the parameters by name, not as {list(named)}.")
    return named


def _point(values: _Values) -> tuple[_Point, pd.Index | None]:
    """Give the parameters as matching arrays, and any labels along them."""
    point, axes = _labels.together(_by_name(values))
    if {index.name for index in axes} == {"chain", "draw"}:
        point = {k: v.ravel() if v.ndim == 2 else v for k, v in point.items()}
        axes = [pd.MultiIndex.from_product(axes)]
    for name, value in point.items():
        finite(value, name)
    shapes = {name: v.shape for name, v in point.items() if v.shape}
    if len(set(shapes.values())) > 1 or any(
        len(shape) > 1 or shape == (0,) for shape in shapes.values()
    ):
        raise DataError(
            "Each parameter must be a number or a 1-D array, and the arrays "
            f"equally long and not empty, but the shapes are {shapes}."
        )
    return point, axes[0] if axes else None


def _sensitivity(build: _Build, point: _Point) -> _Point:
    first: Matrices | None = None

    def in_one_order(**values: Any) -> np.ndarray:
        nonlocal first
        built = build(**values)
        first = first or check(built)
        return first.match(built, "The matrix").values

    by_entry = sensitivity(_evaluate(in_one_order, point))
    return {
        name: (by_entry * _slope(in_one_order, point, name)).sum(axis=(-2, -1))
        for name in point
    }


def _table(values: _Point, rows: pd.Index | None) -> pd.Series | pd.DataFrame:
    several = any(map(np.ndim, values.values()))
    return pd.DataFrame(values, rows) if several else pd.Series(values)


def _evaluate(build: _Build, point: _Point) -> np.ndarray:
    """Build one matrix, or a stack with one for each element of the arrays."""

    def one(index: int) -> np.ndarray:
        row = {k: float(v[index] if v.ndim else v) for k, v in point.items()}
        return check(build(**row)).values

    first = one(0)
    if first.ndim != 2:
        raise DataError("Given numbers, build must return a single matrix.")
    count = max((len(v) for v in point.values() if v.ndim), default=0)
    if not count:
        return first
    # A function written for plain numbers fails here, or puts the draws along
    # the wrong axis. It is then called once a draw, where real faults show.
    with suppress(TypeError, ValueError):
        stack = check(build(**{k: v[()] for k, v in point.items()})).values
        if stack.shape == (count, *first.shape) and np.allclose(
            stack[[0, -1]], [first, one(-1)], rtol=1e-10, atol=0
        ):
            return stack
    return np.array([one(index) for index in range(count)])


def _slope(build: _Build, point: _Point, name: str) -> np.ndarray:
    """Differentiate the entries, from one side at the edge of a range."""
    value = point[name]
    step = 1e-6 * np.where(value == 0, 1, np.maximum(np.abs(value), 1e-4))

    def at(steps: int) -> np.ndarray:
        return _evaluate(build, {**point, name: value + steps * step})

    width = 2 * step[..., None, None]
    with np.errstate(invalid="ignore"):
        with suppress(ValueError):
            return (at(1) - at(-1)) / width
        for side in (1, -1):
            with suppress(ValueError):
                return side * (4 * at(side) - 3 * at(0) - at(2 * side)) / width
    if not value.ndim:
        raise DataError(f"No valid matrix can be built once {name} changes.")
    rows = (
        {k: v[index] if v.ndim else v for k, v in point.items()}
        for index in range(len(value))
    )
    return np.array([_slope(build, row, name) for row in rows])
