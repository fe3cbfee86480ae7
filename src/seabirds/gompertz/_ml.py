"""Maximum likelihood, from the model's stationary distribution.

Two coordinates are searched. ``tilt`` is atanh(1 - b), and the squared sine
of ``angle`` is the share of the counts' variance that is observation error.
The best mean and total variance then have closed forms. Throughout, ``y``
holds log counts less their average, ``centre``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy  # loads each part on first use, so a Bayesian fit loads none
from numba import njit

from seabirds._core import _series
from seabirds._core._result import Result
from seabirds._core._warn import warn
from seabirds.gompertz._data import FEWEST_COUNTS
from seabirds.gompertz._kalman import forward

SCALARS = ["r", "b", "sigma_process", "sigma_observation"]

# A likelihood-ratio test at 5% cannot separate log-likelihoods this close.
_NEAR_TIE = 1.92

type Point = tuple[float, float]

_MAX_TILT = 6.0
# Log counts that are independent from year to year. Every point with b = 1,
# or with no process noise, is this same model: the surface has a flat ridge.
_INDEPENDENT = (0.0, 0.0)

_BOUNDS = [(-_MAX_TILT, _MAX_TILT), (0.0, np.pi / 2)]
_GRID = [np.linspace(*_BOUNDS[0], 60), np.linspace(*_BOUNDS[1], 31)]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A maximum-likelihood fit, as :func:`fit_ml` returns it.

    :meth:`summary` gives profile-likelihood intervals, which span every mode
    that the counts allow. Trust them before the standard errors.

    Attributes
    ----------
    params : pandas.Series
        ``r``, ``b``, ``sigma_process`` and ``sigma_observation``.
    standard_errors : pandas.Series
        From the curvature at this one mode (the observed information). NaN
        at the end of a parameter's range, on a flat ridge or in a tie;
        :meth:`summary` says which.
    log_likelihood : float
        Of the log counts, at ``params``.
    n_parameters : int
        Four.
    n : int
        The number of counts.
    modes : pandas.DataFrame
        Every local maximum found: ``params`` first, then the rest from best
        to worst. A standard deviation of zero is a real answer: the counts
        cannot tell the two noises apart. With ``b`` near 1 they can only
        ever give their sum.
    """

    params: pd.Series
    modes: pd.DataFrame
    _y: np.ndarray
    _centre: float
    _points: list[Point]
    _tied: bool

    @cached_property
    def standard_errors(self) -> pd.Series:
        errors = pd.Series(self._curvature, SCALARS, name=self.params.name)
        return errors.mask(errors.index.isin(self._without_errors()))

    @cached_property
    def _curvature(self) -> np.ndarray:
        return _standard_errors(self._y, self._centre, self._points[0])

    def _without_errors(self) -> dict[str, str]:
        """Give the reason for each standard error that is withheld."""
        point = self._points[0]
        if point == _INDEPENDENT or np.isnan(self._curvature).any():
            return dict.fromkeys(SCALARS, "no se: the likelihood is flat")
        reasons: dict[str, str] = {}
        if self._tied:
            reasons |= dict.fromkeys(["r", "b"], "no se: b ties with 2 - b")
        if abs(point[0]) == _MAX_TILT:
            edge = "no se: b is at the end of its range"
            reasons |= dict.fromkeys(["r", "b", "sigma_process"], edge)
        if point[1] == 0:
            reasons["sigma_observation"] = "at zero: each other se assumes so"
        return reasons

    def _title(self) -> str:
        name = "" if self.params.name is None else f" of {self.params.name}"
        return f"Gompertz state-space model{name}, by maximum likelihood"

    def _limits(self, prob: float) -> pd.DataFrame:
        # This fall in log-likelihood makes the limits exactly Student's in a
        # linear model. It tends to half of chi-squared as the series grows.
        df = self.n - self.n_parameters
        fall = self.n / 2 * np.log1p(scipy.special.fdtri(1, df, prob) / df)
        # From the estimate, which in a near tie is not quite the maximum.
        floor = self.log_likelihood - fall
        ends = _profile_limits(self._y, self._centre, self._points, floor)
        table = pd.DataFrame(ends, SCALARS, ["lower", "upper"])
        notes = dict.fromkeys(SCALARS, "") | self._without_errors()
        if _profile(self._y, *_INDEPENDENT)[0] >= floor:
            # Independent counts fit well enough, and allow any b at all.
            table.loc["b"] = [0.0, 2.0]
            table.loc["sigma_observation", "lower"] = 0.0
            table.loc["r"] = [min(ends[0, 0], 0), max(ends[0, 1], 0)]
            notes["b"] = notes["b"] or "the counts rule out no value"
        if table.loc["b", "upper"] > 1.9999:  # where the search stops
            table.loc["b", "upper"] = 2.0
            table.loc["sigma_process", "lower"] = 0.0
        return table.assign(note=pd.Series(notes))

    def _remarks(self) -> list[str]:
        lines = [*super()._remarks(), "Limits are from profile likelihoods."]
        for mode in self.modes.iloc[1:].to_dict("records"):
            values = ", ".join(f"{name} {mode[name]:.3f}" for name in SCALARS)
            lines.append(
                f"Another mode has log-likelihood "
                f"{mode['log_likelihood']:.2f}: {values}."
            )
        return lines


def fit_ml(counts: pd.Series) -> Fit:
    """Fit the model without covariates by maximum likelihood.

    The first state is drawn from the stationary distribution, so ``b`` lies
    between 0 and 2. The likelihood often has several maxima (modes); the
    whole surface is searched and the best is returned.

    Counts an even number of years apart cannot tell ``b`` from ``2 - b``,
    under which the population would overshoot every year. If such intervals
    outnumber those of one year, and modes on the two sides of ``b`` = 1 are
    within 1.92 in log-likelihood, the one below 1 is returned.

    Parameters
    ----------
    counts
        At least five positive counts by year. NaN, or an absent year, is a
        gap.

    Returns
    -------
    Fit
        The estimates, with every mode. Print it for a table.

    Warns
    -----
    UserWarning
        The modes tie in that way, or the counts say nothing about ``b``.

    References
    ----------
    Dennis, Ponciano, Lele, Taper and Staples (2006), *Ecological Monographs*
    76, 323-341.

    Examples
    --------
    >>> counts = pd.Series([52, 61, 75, 70, 58, 44, 49, 41, 55, 63, 60, 72])
    >>> fit = fit_ml(counts.set_axis(range(2001, 2013)))
    >>> fit.summary().loc["b", ["lower", "upper"]].tolist()
    [0.0, 2.0]
    """
    counts = _series.varying_counts(counts, at_least=FEWEST_COUNTS)
    y = np.log(counts.to_numpy())
    centre = np.nanmean(y)
    y = y - centre
    apart = np.diff(counts.dropna().index)
    sparse = (apart % 2 == 0).sum() > (apart == 1).sum()

    rows = {}
    for point in _maxima(y, mirror=sparse):
        value, mean, total, _ = _profile(y, *point)
        values = _parameters(*point, mean + centre, total)
        rows[point] = [*values, value]
    points = list(rows)
    close = [
        p for p in points if rows[p][-1] > rows[points[0]][-1] - _NEAR_TIE
    ]
    smooth = [p for p in close if p[0] > 0]
    oscillating = [p for p in close if p[0] < 0]
    independent = points[0] == _INDEPENDENT
    tied = bool(sparse and smooth and oscillating) and not independent
    if independent:
        warn(
            "The counts are best fitted as independent of each other, so "
            "they say nothing about b, nor how the noise divides. The "
            "estimate b = 1 is one of many that fit equally well."
        )
    elif tied:
        points.sort(key=lambda point: point != smooth[0])
        kept, rival = rows[smooth[0]], rows[oscillating[0]]
        warn(
            f"Too few counts are one year apart to tell b = {kept[1]:.2f} "
            f"(log-likelihood {kept[-1]:.2f}) from b = {rival[1]:.2f} "
            f"({rival[-1]:.2f}). The first, which does not oscillate, is "
            "returned. Both are in .modes."
        )
    modes = pd.DataFrame(
        [rows[point] for point in points], columns=[*SCALARS, "log_likelihood"]
    )
    return Fit(
        params=modes.loc[0, SCALARS].rename(counts.name),
        log_likelihood=float(modes.loc[0, "log_likelihood"]),
        n_parameters=len(SCALARS),
        n=int(counts.count()),
        modes=modes,
        _y=y,
        _centre=centre,
        _points=points,
        _tied=tied,
    )


@njit(cache=True, error_model="numpy")
def _profile(
    y: np.ndarray, tilt: float, angle: float
) -> tuple[float, float, float, float]:
    """Give the best log-likelihood at a point, and its mean and variance.

    Last comes the mean's precision, in units of that variance.
    """
    state, noise = np.cos(angle) ** 2, np.sin(angle) ** 2
    b, process = 1 - np.tanh(tilt), state / np.cosh(tilt) ** 2
    # Filtering a series of ones too gives the mean by least squares.
    ones, drift = y * 0 + 1, np.zeros(y.size)
    of_y = forward(y, drift, b, process, noise, 0.0, state)
    of_ones = forward(ones, drift, b, process, noise, 0.0, state)
    n = yy = y1 = one = log_var = 0.0
    for t in range(y.size):
        if not np.isnan(y[t]):
            var = of_y[t, 1] + noise
            u, v = y[t] - of_y[t, 0], 1 - of_ones[t, 0]
            yy, y1, one = yy + u * u / var, y1 + u * v / var, one + v * v / var
            n, log_var = n + 1, log_var + np.log(var)
    total = (yy - y1 * y1 / one) / n
    value = -0.5 * (n * np.log(2 * np.pi * total) + n + log_var)
    return value, y1 / one, total, one


@njit(cache=True)
def _on_grid(
    y: np.ndarray, tilts: np.ndarray, angles: np.ndarray
) -> np.ndarray:
    found = np.empty((4, tilts.size, angles.size))
    for i in range(tilts.size):
        for j in range(angles.size):
            found[:, i, j] = _profile(y, tilts[i], angles[j])
    return found


def _parameters(
    tilt: np.ndarray | float,
    angle: np.ndarray | float,
    mean: np.ndarray | float,
    total: np.ndarray | float,
) -> np.ndarray:
    """Convert to r, b and the SDs of the process and the observations."""
    b, sd = 1 - np.tanh(tilt), np.sqrt(total)
    process = sd * np.cos(angle) / np.cosh(tilt)
    return np.array([b * mean, b, process, sd * np.sin(angle)])


def _maxima(y: np.ndarray, *, mirror: bool) -> list[Point]:
    """Find the local maxima, best first.

    With ``mirror``, also search from the reflection of each about b = 1.
    """
    surface = _on_grid(y, _GRID[0], _GRID[1])[0]
    peaks = surface == scipy.ndimage.maximum_filter(
        surface, size=3, mode="nearest"
    )
    peaks[:, -1] = False  # the flat ridge
    best = np.unravel_index(surface[:, :-1].argmax(), surface[:, :-1].shape)
    peaks[best] = True
    found = [
        _maximise(y, _GRID[0][i], _GRID[1][j]) for i, j in np.argwhere(peaks)
    ]
    if _INDEPENDENT in found:
        # The search can stall on the ridge, beside a low peak near b = 1.
        beside = [_maximise(y, tilt, 0.0) for tilt in (-0.01, 0.01)]
        found = [point for point in found if point != _INDEPENDENT]
        found.append(max(beside, key=lambda point: _profile(y, *point)[0]))
    if mirror:
        found += [_maximise(y, -tilt, angle) for tilt, angle in found]

    def same(one: Point, other: Point) -> bool:
        """Equal heights are one maximum only if no valley lies between."""
        middle = np.add(one, other) / 2
        heights = [_profile(y, *point)[0] for point in (one, other, middle)]
        level = abs(heights[0] - heights[1]) < 1e-5
        return level and heights[2] > heights[1] - 1e-5

    kept: list[Point] = []
    for point in sorted(found, key=lambda point: -_profile(y, *point)[0]):
        if not any(same(other, point) for other in kept):
            kept.append(point)
    return kept


def _maximise(y: np.ndarray, tilt: float, angle: float) -> Point:
    result = scipy.optimize.minimize(
        lambda point: -_profile(y, point[0], point[1])[0],
        # Start off the edge, where the slope by the angle is always zero.
        [tilt, max(angle, 0.02)],
        method="L-BFGS-B",
        jac="3-point",
        bounds=_BOUNDS,
        options={"ftol": 1e-14, "gtol": 1e-8},
    )
    tilt, angle = result.x
    if abs(_profile(y, *_INDEPENDENT)[0] + result.fun) < 1e-7:
        return _INDEPENDENT
    # An end of the range that fits as well is where the search was heading.
    if _profile(y, tilt, 0.0)[0] >= -result.fun - 1e-9:
        angle = 0.0
    if tilt < -4 and _profile(y, -_MAX_TILT, angle)[0] >= -result.fun - 1e-9:
        tilt = -_MAX_TILT
    return tilt, angle


def _standard_errors(y: np.ndarray, centre: float, point: Point) -> np.ndarray:
    """Invert the observed information, holding a coordinate at its bound.

    All are NaN if the surface is not curved down in every direction.
    """
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    n = np.isfinite(y).sum()
    _, mean, total, _ = _profile(y, *point)
    free = np.array([abs(point[0]) < _MAX_TILT, point[1] > 0, True, True])

    def evaluate(step: np.ndarray) -> np.ndarray:
        """Give the log-likelihood a step away, then the four parameters."""
        by = np.zeros(4)
        by[free] = step
        tilt, angle = point + by[:2]
        level, variance = mean + by[2] * np.sqrt(total), total * np.exp(by[3])
        best, best_level, best_variance, precision = _profile(y, tilt, angle)
        ratio = best_variance / variance
        off = precision * (level - best_level) ** 2 / variance
        value = best - (n * (ratio - 1 - np.log(ratio)) + off) / 2
        return np.r_[value, _parameters(tilt, angle, level + centre, variance)]

    here = np.zeros(free.sum())
    information = -approx_hess3(here, lambda x: evaluate(x)[0], epsilon=2e-4)
    if np.linalg.eigvalsh(information)[0] < 1e-5:
        return np.full(4, np.nan)
    slopes = approx_fprime(here, evaluate, epsilon=1e-6, centered=True)[1:]
    return np.sqrt(np.diag(slopes @ np.linalg.solve(information, slopes.T)))


def _profile_limits(
    y: np.ndarray, centre: float, points: list[Point], floor: float
) -> np.ndarray:
    """Give profile-likelihood limits, (parameter, 2).

    They are each parameter's extremes over all the values whose
    log-likelihood exceeds ``floor``, around any of the maxima in ``points``.
    """
    n = np.isfinite(y).sum()

    def reach(axes: list[np.ndarray], side: int) -> np.ndarray:
        """Push each parameter to one side, by the mean or the variance."""
        value, mean, total, precision = _on_grid(y, axes[0], axes[1])
        tilt, angle = np.meshgrid(*axes, indexing="ij")
        spare = np.clip(2 * (value - floor) / n, 1e-12, 500)
        mean += side * np.sqrt(n * total / precision * np.expm1(spare))
        # The two roots of 1/t + log(t) - 1 = spare scale the variance.
        total /= -scipy.special.lambertw(
            -np.exp(-1 - spare), min(side, 0)
        ).real
        ends = side * _parameters(tilt, angle, mean + centre, total)
        # b is the same at every angle: prefer the angle with most to spare.
        ends[1] += 1e-9 * spare
        return np.where(value >= floor, ends, -np.inf)

    whole = [
        np.union1d(np.linspace(*bounds, 61), known)
        for bounds, known in zip(_BOUNDS, np.transpose(points), strict=True)
    ]
    found = np.empty((4, 2))
    for column, side in enumerate([-1, 1]):
        for row, ends in enumerate(reach(whole, side)):
            axes = whole
            for width in 0.6 ** np.arange(14):  # zoom in on the extreme
                at = np.unravel_index(ends.argmax(), ends.shape)
                steps = width * np.linspace(-1, 1, 15)
                axes = [
                    np.clip(axes[0][at[0]] + 0.6 * steps, *_BOUNDS[0]),
                    np.clip(axes[1][at[1]] + 0.2 * steps, *_BOUNDS[1]),
                ]
                ends = reach(axes, side)[row]
            found[row, column] = side * ends.max()
    return found
