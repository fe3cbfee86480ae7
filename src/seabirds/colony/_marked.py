"""The marked birds' part: m-arrays by age, and their likelihood.

The model is Cormack-Jolly-Seber. What happens to a bird after a release
depends only on the year and its age, so the histories reduce to counts of
birds by when they were next seen. The arithmetic here runs alike on plain
numbers, on arrays of draws and on the stand-ins of :mod:`seabirds.ipm`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from seabirds import ipm
from seabirds.ipm._recording import Recording

ADULT, RETURN, REPEAT = "adult", "return_detection", "repeat_detection"
YOUNG, RESIDENTS = "young_detection", "residents"
_HINTED = "first_year_survival", "adult_survival", "detection"

#: Gives a rate's logit, from its name and a year.
type Logits = Callable[[str, int], Any]
#: For each rate, its rough value in each year and the precision of that.
type Hints = dict[str, tuple[np.ndarray, np.ndarray]]


class Bird(NamedTuple):
    """A living bird's state. Years are counted from the study's first."""

    searched: frozenset[int]  # the years in which it was looked for
    year: int
    age: int  # no more than the age at first breeding
    away: bool  # ringed as a chick, and not seen since
    new: bool = False  # just ringed, as an adult
    just_seen: bool = True


class Marked:
    """Releases, each with its birds by the year next seen and then never."""

    def __init__(
        self,
        releases: Mapping[Bird, np.ndarray],
        first_breeding: int,
        transients: bool,
        repeats: bool,
    ) -> None:
        self.first_breeding = first_breeding
        self.transients, self.repeats = transients, repeats
        self.releases: dict[Bird, np.ndarray] = {}
        for bird, birds in releases.items():
            bird = bird._replace(new=bird.new and self.transients)
            self.releases[bird] = self.releases.get(bird, 0) + birds
        self.survived: dict[tuple[str, int], int] = defaultdict(int)
        self.seen: dict[tuple[str, int], int] = defaultdict(int)
        self.sought: dict[tuple[str, int], int] = defaultdict(int)
        for release, birds in self.releases.items():
            alive = birds[:-1].sum()  # known to be, as they were seen later
            for rate, kind, bird in self._life(release):
                self.survived[rate, bird.year - 1] += alive
                if kind:
                    self.sought[kind, bird.year] += alive
                    self.seen[kind, bird.year] += birds[bird.year]
                alive -= birds[bird.year]
        # At an age when no immature was ever seen, detection is taken as 0.
        ever = {kind for (kind, _), birds in self.seen.items() if birds}
        self.kinds = {kind for kind, _ in self.sought} & (
            ever | {ADULT, RETURN, REPEAT}
        )
        self.young = sorted(self.kinds - {ADULT, RETURN, REPEAT})

    def _step(self, bird: Bird) -> tuple[str, str | None, Bird]:
        """Give the rate that a bird must survive, its kind, and its state."""
        grown = self.first_breeding
        rate = "adult" if bird.age == grown else "immature"
        rate = "first_year" if bird.age == 0 else rate
        rate = "new_adult" if bird.new else rate
        year, age = bird.year + 1, min(bird.age + 1, grown)
        if year not in bird.searched:
            kind = None
        elif age < grown:
            kind = f"age {age}, {'first' if bird.away else 'later'} sighting"
        elif bird.away:
            kind = RETURN
        else:
            bred = self.repeats and bird.just_seen and bird.age == grown
            kind = REPEAT if bred else ADULT
        older = Bird(bird.searched, year, age, bird.away, just_seen=False)
        return f"{rate}_survival", kind, older

    def _life(self, bird: Bird) -> Iterator[tuple[str, str | None, Bird]]:
        for _ in range(bird.year, max(bird.searched)):
            rate, kind, bird = self._step(bird)
            yield rate, kind, bird

    def _chances(
        self, logits: Logits, given: Mapping[str, Any]
    ) -> tuple[Callable, Callable, dict[str, Any]]:
        """Give the chances of surviving and of being missed, as functions.

        Last comes what each kind of bird adds to the logit of detection.
        """
        shifts = {kind: given.get(kind, 0.0) for kind in self.kinds}
        shifts |= {kind: given[YOUNG][i] for i, kind in enumerate(self.young)}

        @cache
        def survives(rate: str, year: int) -> Any:
            if rate == "new_adult_survival":
                return survives("adult_survival", year) * given[RESIDENTS]
            return ipm.expit(logits(rate, year))

        @cache
        def missed(kind: str | None, year: int) -> Any:
            if kind not in shifts:
                return 1.0
            odds = np.exp(logits("detection", year)) * np.exp(shifts[kind])
            return 1 / (1 + odds)

        return survives, missed, shifts

    def log_likelihood(self, logits: Logits, given: Mapping[str, Any]) -> Any:
        """Give the histories' log-likelihood.

        ``logits`` gives each survival, and the adults' detection. ``given``
        holds `RESIDENTS`, and what other kinds of bird add to that detection.
        """
        survives, missed, shifts = self._chances(logits, given)

        @cache
        def never_again(bird: Bird) -> Any:
            if bird.year >= max(bird.searched):
                return 1.0
            rate, kind, older = self._step(bird)
            unseen = missed(kind, older.year) * never_again(older)
            return 1 - survives(rate, bird.year) * (1 - unseen)

        total = 0.0
        for (rate, year), birds in self.survived.items():
            if birds:
                total += birds * np.log(survives(rate, year))
        for (kind, year), birds in self.sought.items():
            if birds and kind in shifts:
                # The chance of being seen is that of a miss, times the odds.
                logit = logits("detection", year) + shifts[kind]
                total += birds * np.log(missed(kind, year))
                total += self.seen[kind, year] * logit
        for release, counts in self.releases.items():
            if counts[-1]:
                total += counts[-1] * np.log(never_again(release))
        return total

    def cells(
        self, logits: Logits, given: Mapping[str, np.ndarray]
    ) -> Iterator[np.ndarray]:
        """Give each release's row of probabilities, shape (draw, cell)."""
        survives, missed, _ = self._chances(logits, given)
        draws = len(logits("detection", 0))
        for release, counts in self.releases.items():
            row, unseen = np.zeros((draws, len(counts))), 1.0
            for rate, kind, bird in self._life(release):
                alive = unseen * survives(rate, bird.year - 1)
                unseen = alive * missed(kind, bird.year)
                row[:, bird.year] = alive - unseen
            row[:, -1] = (1 - row.sum(axis=1)).clip(0)
            yield row

    @cached_property
    def hints(self) -> Hints:
        """Shrunken yearly logits, with the likelihood's curvature there."""
        size = len(next(iter(self.releases.values()))) - 1

        def likelihood(chance: ipm.Chance, x: np.ndarray) -> dict[str, Any]:
            yearly = dict(
                zip(_HINTED, x[: 3 * size].reshape(3, size), strict=True)
            )
            yearly["immature_survival"] = yearly["adult_survival"]
            back, again, stay, *young = x[3 * size :]
            given = {
                RETURN: back,
                REPEAT: again,
                RESIDENTS: ipm.expit(stay),
                YOUNG: young,
            }
            return {
                "value": self.log_likelihood(lambda r, t: yearly[r][t], given)
            }

        length = 3 * size + 3 + len(self.young)
        recorded = Recording(likelihood, {"x": (length,)})

        def slopes(x: np.ndarray) -> tuple[float, np.ndarray]:
            results, gradient = recorded(x=x)
            return float(results["value"]), gradient(value=1.0)["x"]

        def penalised(x: np.ndarray) -> tuple[float, np.ndarray]:
            yearly = x[: 3 * size].reshape(3, size)
            means = yearly.mean(axis=1, keepdims=True)
            pull = (yearly - means) * [[8], [8], [2]] + means / (4 * size)
            pull = np.r_[pull.ravel(), 8 * x[3 * size], x[3 * size + 1 :] / 4]
            value, slope = slopes(x)
            return pull @ x / 2 - value, pull - slope

        x = optimize.minimize(
            penalised, np.zeros(length), jac=True, method="L-BFGS-B", tol=1e-6
        ).x
        slope, steps = slopes(x)[1], 1e-4 * np.eye(length)
        moved = np.array([slopes(x + step)[1] for step in steps])
        precision = np.nan_to_num((slope - moved.diagonal()) / 1e-4)
        precision[precision < 0.05] = 0
        value = np.nan_to_num(x + slope / precision.clip(0.05))
        rows = (
            part[: 3 * size].reshape(3, size) for part in (value, precision)
        )
        return dict(zip(_HINTED, zip(*rows, strict=True), strict=True))
