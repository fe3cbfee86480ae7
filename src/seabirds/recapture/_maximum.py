"""The maximum of the likelihood, and what its shape says of each rate."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import linalg, optimize, special

from seabirds.errors import ConvergenceError, DataError
from seabirds.recapture._likelihood import Likelihood
from seabirds.recapture._link import Link

_PULL = 0.01  # the weight of a ridge penalty, which only guides the search
_HOLD = 1e4  # the weight of the penalty that holds a rate along its profile


class Maximum:
    """A likelihood's highest point, in coefficients rescaled to like size.

    Each search first adds a slight pull towards zero. Among points that fit
    equally well this picks the middle one, whatever the start, so that the
    end of a ridge is not mistaken for a boundary.
    """

    def __init__(
        self, likelihood: Likelihood, starts: int, rng: np.random.Generator
    ) -> None:
        self.likelihood = likelihood
        blocks = [_unscale(rate.link) for rate in likelihood.rates]
        self.unscale = linalg.block_diag(*blocks)
        size = len(self.unscale)
        if not size:
            raise DataError("Every rate is fixed: nothing is left to fit.")
        cuts = np.cumsum([len(block) for block in blocks])[:-1]
        self._parts = dict(
            zip(likelihood.named, np.split(self.unscale, cuts), strict=True)
        )
        # Redundancy belongs to the model and the histories, so it is judged
        # at an arbitrary point, where no boundary can be mistaken for it.
        self._anywhere = np.random.default_rng(0).normal(0, 0.5, size)
        logs = likelihood.logs(self.values(self._anywhere))
        likelihood.check_possible(logs, "with the rates that are fixed")
        self._redundant = self._null_space(self._logs)
        self.n_parameters = size - self._redundant.shape[1]
        self._search(rng.normal(0, 0.5, (starts, size)))

        hessian = np.array(
            [
                (self._loss(self.x + h)[1] - self._loss(self.x - h)[1]) / 2e-4
                for h in 1e-4 * np.eye(size)
            ]
        )
        curvature, directions = np.linalg.eigh((hessian + hessian.T) / 2)
        flat = curvature < max(1e-4, 1e-8 * curvature.max())
        flat[: self._redundant.shape[1]] = True
        self._flat = directions[:, flat]
        self._root = directions[:, ~flat] / np.sqrt(curvature[~flat])
        self._limits: dict[tuple, float] = {}
        if self._redundant.size:
            self._allow_for_boundaries()

    def values(self, x: np.ndarray) -> list[np.ndarray]:
        """Give every rate's probabilities."""
        return [
            rate.link.values(self._parts[rate.name] @ x)
            for rate in self.likelihood.rates
        ]

    def coefficients(self) -> np.ndarray:
        """Give each coefficient and its error, or NaN if it is not finite."""
        errors = np.linalg.norm(self.unscale @ self._root, axis=1)
        table = np.column_stack([self.unscale @ self.x, errors])
        table[_moves(self.unscale, self._flat)] = np.nan
        return table

    def describe(self, name: str, link: Link) -> tuple[np.ndarray, ...]:
        """Give cells' estimates, status, and errors on the logit scale.

        Last comes a square root of the logits' covariance (delta method).
        """
        part = self._parts[name]
        estimate = link.values(part @ self.x)
        slopes = link.logit_slopes(part @ self.x) @ part
        loose, fixed = _moves(slopes, self._flat), ~slopes.any(axis=1)
        edge = np.minimum(estimate, 1 - estimate)
        boundary = ~fixed & (edge < np.where(loose, 1e-3, 1e-6))
        for cell in np.flatnonzero(boundary & loose).tolist():
            boundary[cell] = self._is_held(self._logit(name, link, cell))
        confounded = _moves(
            link.logit_slopes(part @ self._anywhere) @ part, self._redundant
        )
        unknown = (loose | confounded) & ~boundary
        cases, spread = [unknown, boundary, fixed], slopes @ self._root
        return (
            np.select(cases[:2], [np.nan, estimate.round()], estimate),
            np.select(cases, ["not identifiable", "boundary", "fixed"], "ok"),
            np.where(
                unknown | boundary, np.nan, np.linalg.norm(spread, axis=1)
            ),
            spread,
        )

    def limit(
        self, name: str, link: Link, cell: int, drop: float, *, upper: bool
    ) -> float:
        """Find a rate's lower or upper limit, by profile likelihood.

        There the log-likelihood, at its best in all else, is ``drop`` lower.
        """
        run = link.around(cell)
        key = name, run.matrix.tobytes(), run.fixed.tobytes(), cell % run.width
        if (*key, drop, upper) not in self._limits:
            logit, side = self._logit(name, link, cell), -1 if upper else 1
            self._limits[*key, drop, upper] = self._profile(logit, drop, side)
        return self._limits[*key, drop, upper]

    def _loss(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """Give minus the log-likelihood, and its gradient."""
        values = self.values(x)
        total, slopes = self.likelihood(values)
        gradient = [
            rate.link.gradient(value, slope)
            for rate, value, slope in zip(
                self.likelihood.rates, values, slopes, strict=True
            )
        ]
        return -total, -np.concatenate(gradient) @ self.unscale

    def _search(self, starts: np.ndarray) -> None:
        def pulled(x: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = self._loss(x)
            return loss + _PULL * x @ x / 2, gradient + _PULL * x

        size, releases = starts.shape[1], self.likelihood.study.releases
        guess = np.eye(size) * min(1, 5 * size / releases)
        rough = max(1e-3, 1e-7 * releases)  # a gradient clear of rounding
        peaks: list = []
        for start in starts:
            run = _minimise(pulled, start, guess, rough)
            if all(abs(run.fun - peak.fun) > 1e-3 for peak, _ in peaks):
                run = _minimise(pulled, run.x, run.hess_inv, rough / 100)
                top = _minimise(
                    self._loss,
                    run.x,
                    run.hess_inv,
                    1e-7,
                    xrtol=1e-11 * releases,
                )
                peaks.append((run, top))
        middle, best = min(peaks, key=lambda peak: peak[1].fun)
        steep = abs(best.jac).max() > max(1e-3, 1e-6 * best.fun)
        if steep or not np.isfinite(best.fun):
            raise ConvergenceError(
                "No maximum was found. Try more starts or a simpler model."
            )
        self.x, self.loss = best.x, float(best.fun)
        self._middle, self._inverse = middle.x, middle.hess_inv

    def _logs(self, values: list[np.ndarray]) -> np.ndarray:
        """Give the log-probability of each history that some bird has."""
        real = self.likelihood.study.histories.frequency > 0
        return self.likelihood.logs(values)[real]

    def _null_space(self, logs: Callable) -> np.ndarray:
        """Find the directions that change nothing in ``logs(values)``."""
        x = self._anywhere
        scores = [
            logs(self.values(x + h)) - logs(self.values(x - h))
            for h in 1e-5 * np.eye(len(x))
        ]
        upper = np.linalg.qr(np.transpose(scores), mode="r")
        return linalg.null_space(upper, rcond=1e-7)

    def _allow_for_boundaries(self) -> None:
        """Judge redundancy again, with rates on a boundary held there.

        If no chick is seen young, its survival seems to trade against being
        missed at those ages. But the data put that detection at 0, which
        leaves survival one value.
        """
        rates, best = self.likelihood.rates, self.values(self.x)
        held = [self.describe(r.name, r.link)[1] == "boundary" for r in rates]
        cells = np.concatenate(held)

        def logs(values: list[np.ndarray]) -> np.ndarray:
            pinned = list(map(np.where, held, map(np.round, best), values))
            # Each rate that is held still counts as a parameter.
            return np.append(self._logs(pinned), np.concatenate(values)[cells])

        if not cells.any() or not np.isfinite(logs(best)).all():
            return
        # A product that no data could split counts once, even if it is 1.
        spaces = [
            self._null_space(f) for f in (logs, self.likelihood.step_logs)
        ]
        rank = len(self.x) - max(space.shape[1] for space in spaces)
        self.n_parameters = max(self.n_parameters, rank)
        self._redundant = np.hstack(spaces)

    def _logit(self, name: str, link: Link, cell: int) -> Callable:
        """Give one cell's logit and its gradient, as a function."""
        part, run, j = self._parts[name], link.around(cell), cell % link.width

        def logit(x: np.ndarray) -> tuple[float, np.ndarray]:
            value = special.logit(run.values(part @ x)[j]).clip(-30, 30)
            return value, run.logit_slopes(part @ x)[j] @ part

        return logit

    def _is_held(self, logit: Callable) -> bool:
        """Say whether the data keep a rate at its boundary.

        They do not if it only multiplies another rate that is 0.
        """
        x = self.x + 2 * self._flat @ (self._flat.T @ (self.x - self._middle))
        for _ in range(10):
            value, slope = logit(x)
            if abs(value) < 0.1:
                return not self._loss(x)[0] < self.loss + 1e-3
            x = x - value * slope / (slope @ slope)
        return True

    def _profile(self, logit: Callable, drop: float, side: int) -> float:
        """Lower ``side`` times the logit until the fit is ``drop`` worse."""
        value, slope = logit(self._middle)
        along = self._inverse @ slope
        shift = along / (slope @ along + 1 / _HOLD)
        inverse = self._inverse - np.outer(shift, along)

        @cache
        def excess(target: float) -> float:
            def held(x: np.ndarray) -> tuple[float, np.ndarray]:
                (loss, gradient), (now, slope) = self._loss(x), logit(x)
                gap = now - side * target
                return (
                    loss + _HOLD * gap**2 / 2,
                    gradient + _HOLD * gap * slope,
                )

            # Far from the estimate, the other rates may no longer follow.
            steps = np.array([shift, slope / (slope @ slope)])
            starts = self._middle + steps * (side * target - value)
            start = min(starts, key=lambda x: held(x)[0])
            rise = _minimise(held, start, inverse, 1e-4).fun - self.loss
            return np.sqrt(max(rise, 0)) - np.sqrt(drop)

        # Walk from the estimate, or near it, until the limit is passed.
        here = side * logit(self.x)[0]
        if abs(here) > 12:
            here = np.clip(side * value, -12, 12)
        step = -2 if excess(here) < 0 else 2
        while abs(here) < 16:
            if excess(here + step) * step <= 0:
                here = optimize.brentq(excess, here, here + step, xtol=1e-3)
                return float(special.expit(side * here))
            here += step
        return float(side * step > 0)


def _minimise(
    loss: Callable,
    x: np.ndarray,
    inverse: np.ndarray,
    gtol: float,
    xrtol: float = 0,
) -> optimize.OptimizeResult:
    """Run BFGS from a guess at the inverse Hessian."""
    sizes, axes = np.linalg.eigh(inverse)
    inverse = (axes * sizes.clip(1e-10, 1 / _PULL)) @ axes.T
    options = {
        "gtol": gtol,
        "xrtol": xrtol,
        "hess_inv0": (inverse + inverse.T) / 2,
    }
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        return optimize.minimize(
            loss, x, jac=True, method="BFGS", options=options
        )


def _unscale(link: Link) -> np.ndarray:
    """Give the coefficients of uncorrelated terms of like size."""
    matrix = link.matrix[np.isnan(link.fixed)]
    if not matrix.size:
        return np.zeros((0, 0))
    upper = np.linalg.qr(matrix, mode="r")
    return np.linalg.inv(upper) * np.sqrt(len(matrix) / len(upper))


def _moves(slopes: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Say which quantities change along any of these directions."""
    along = np.linalg.norm(slopes @ directions, axis=1)
    return along > 1e-2 * np.linalg.norm(slopes, axis=1)
