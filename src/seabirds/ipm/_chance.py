"""The random draws of a process: simulated, or recorded for fitting."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seabirds._tape import replay
from seabirds._tape.process import Number, Tape
from seabirds.errors import DataError
from seabirds.ipm._runs import Runs, bare, entrywise, has_axes

# In a process a number may be a stand-in, and an array may hold them.
type Value = ArrayLike | Number | Runs | Sequence[Value]
type Hint = tuple[Value, Value] | None


def expit(logit: Value) -> Any:
    """Turn a logit into a probability, inside a process or outside one.

    Parameters
    ----------
    logit
        Log odds: a number, a list or an array.

    Returns
    -------
    number or array
        The inverse logit, or logistic function, ``1 / (1 + exp(-logit))``.
    """
    if isinstance(logit, Number):
        return logit.tape.apply(replay.EXPIT, logit)
    if isinstance(logit, Runs):
        return Runs(special.expit(logit.values))
    if isinstance(logit, (list, tuple)):
        logit = np.array(logit)
    if isinstance(logit, np.ndarray) and logit.dtype == object:
        return np.frompyfunc(expit, 1, 1)(logit)
    return special.expit(logit)


class Chance:
    """The source of a process's random draws: its first argument.

    :func:`simulate` and :func:`embed` supply it; you never make one. Given
    arrays, a method broadcasts them and draws each entry independently.

    In a fit, a binomial or Poisson number is a normal one of the same mean
    and variance (the normal approximation). It may be fractional, and a
    little below zero when few are expected. So that its variance stays
    positive, the number of trials (or the Poisson mean) ``n`` enters the
    variance as ``(n + sqrt(n**2 + 1)) / 2``, which is within 1% of ``n`` from
    5 upwards.

    Every draw takes a hint, ``near=(value, sd)``: roughly where the data will
    put it, and how firmly. A hint changes the coordinates in which the
    sampler moves (a partially non-centred parameterisation), and **never the
    posterior**. A good one can speed a fit many times over and cure
    divergences; a bad one slows it. Simulations ignore hints.
    """

    def normal(self, mean: Value, sd: Value, *, near: Hint = None) -> Any:
        """Draw a normal number, such as a year effect.

        Parameters
        ----------
        mean, sd
            Its mean and standard deviation.
        near
            A hint for the sampler, ``(value, sd)``.

        Returns
        -------
        number or array
            The draw.
        """
        return self._draw(self._normal, (mean, sd), near)

    def binomial(self, n: Value, p: Value, *, near: Hint = None) -> Any:
        """Draw a binomial number, such as the survivors of a winter.

        Parameters
        ----------
        n, p
            The number of trials, and the probability that each succeeds.
        near
            A hint for the sampler, ``(value, sd)``.

        Returns
        -------
        number or array
            How many succeed.
        """
        return self._draw(self._binomial, (n, p), near)

    def poisson(self, mean: Value, *, near: Hint = None) -> Any:
        """Draw a Poisson number, such as a season's recruits.

        Parameters
        ----------
        mean
            The number expected.
        near
            A hint for the sampler, ``(value, sd)``.

        Returns
        -------
        number or array
            The draw.
        """
        return self._draw(self._poisson, (mean,), near)

    def _draw(self, single: Callable, arguments: tuple, near: Hint) -> Any:
        if near is not None:
            if not has_axes(near) or len(near) != 2:
                raise DataError("A hint must be a pair, near=(value, sd).")
            arguments = (*arguments, *near)
        if any(map(has_axes, arguments)):
            return entrywise(single, arguments)
        return single(*arguments)

    def _normal(self, mean: Any, sd: Any, *near: Any) -> Any:
        raise NotImplementedError

    def _binomial(self, n: Any, p: Any, *near: Any) -> Any:
        return self._normal(n * p, self._spread(n, p, p), *near)

    def _poisson(self, mean: Any, *near: Any) -> Any:
        return self._normal(mean, self._spread(mean, 1.0, 0.0), *near)

    def _spread(self, n: Any, p: Any, q: Any) -> Any:
        """Give sqrt(n * p * (1 - q)), with n kept positive."""
        raise NotImplementedError


class Recorded(Chance):
    """Writes each draw as its mean plus its SD times an innovation."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.innovations = 0
        self.costs: list[Number] = []

    def _normal(self, mean: Any, sd: Any, *near: Any) -> Any:
        score = innovation = self.tape.new()
        self.innovations += 1
        if near:
            value, width = near
            known = not isinstance(width, Number)
            if known and not width > 0:
                raise DataError(f"A hint's SD must be positive, not {width}.")
            if known and width == np.inf:  # it says nothing
                self.costs.append(self.tape.at(self.tape.place(0)))
                return score * sd + mean
            precision = width**-2.0
            score = self.tape.apply(
                replay.STEER, mean, sd, innovation, value, precision
            )
            self.costs.append(
                self.tape.apply(replay.COST, score, sd, innovation, precision)
            )
        return score * sd + mean

    def _spread(self, n: Any, p: Any, q: Any) -> Any:
        return self.tape.apply(replay.SPREAD, n, p, q)


class Continuous(Chance):
    """Simulates the normal numbers that a fit uses.

    They are stand-ins for ``size`` runs, or plain floats if that is None, or
    plain vectors once ``vectors`` is set.
    """

    vectors = counted = False

    def __init__(
        self, rng: np.random.Generator, size: int | None = None
    ) -> None:
        self.rng, self.size = rng, size

    @property
    def runs(self) -> int | None:
        """The number of runs. A process that asks is written for vectors."""
        self.counted = True
        return self.size

    def _draw(self, single: Callable, arguments: tuple, near: Hint) -> Any:
        if self.vectors:
            return single(*arguments)

        def hidden(*numbers: Any) -> Any:
            drawn = single(*map(bare, numbers[: len(arguments)]))
            return Runs(drawn) if self.size else drawn

        return super()._draw(hidden, arguments, near)

    def _normal(self, mean: Any, sd: Any, *near: Any) -> Any:
        _require(sd, 0, np.inf, "A standard deviation")
        return mean + sd * np.float64(self.rng.standard_normal(self.size))

    def _spread(self, n: Any, p: Any, q: Any) -> Any:
        _require(p, 0, 1, "A probability")
        return np.sqrt((n + np.hypot(n, 1)) / 2 * p * (1 - q))


class Whole(Continuous):
    """Simulates whole animals, with true binomial and Poisson draws."""

    def _binomial(self, n: Any, p: Any, *near: Any) -> Any:
        _require(p, 0, 1, "A probability")
        _require(n, 0, 2.0**62, "A number of trials")
        # Round up by chance, so that half of 5 birds is 2.5 on average.
        trials = np.floor(n + self.rng.random(self.size)).astype(np.int64)
        return np.float64(self.rng.binomial(trials, p))

    def _poisson(self, mean: Any, *near: Any) -> Any:
        _require(mean, 0, 2.0**62, "A Poisson mean")
        return np.float64(self.rng.poisson(mean, self.size))


class Expected(Continuous):
    """Gives the mean of each draw, times any ``factors``, one for each run."""

    def __init__(self, factors: np.ndarray | None = None) -> None:
        self.size = None if factors is None else len(factors)
        self.factors = np.float64(1) if factors is None else factors

    def _normal(self, mean: Any, sd: Any, *near: Any) -> Any:
        return (mean + 0 * sd) * self.factors

    def _spread(self, n: Any, p: Any, q: Any) -> Any:
        return 0.0


def _require(values: Any, low: float, high: float, what: str) -> None:
    values = np.atleast_1d(values)
    outside = ~((values >= low) & (values <= high))
    if outside.any():
        raise DataError(f"{what} cannot be {values[outside][0]:g}.")
