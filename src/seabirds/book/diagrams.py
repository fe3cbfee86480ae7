"""Draw a life cycle from its matrix: a disc a stage, an arrow an entry."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle, Polygon
from numpy.typing import ArrayLike

from seabirds._core._checks import finite
from seabirds._core._labels import by_name
from seabirds._core._matrices import check
from seabirds.book.plots import COLOURS
from seabirds.errors import DataError

__all__ = ["life_cycle"]

type _Arrow = tuple[str, str]

# Points are complex numbers, x + iy, in units of the least distance between
# two stages.
_RADIUS = 0.29
_INCHES = 1.2
_ALONG = np.linspace(0, 1, 400)


def life_cycle(
    A: ArrayLike,
    *,
    stages: Sequence[str] | None = None,
    labels: Mapping[_Arrow, str] | None = None,
    positions: Mapping[str, tuple[float, float]] | None = None,
    births: Collection[_Arrow] = (),
    bends: Mapping[_Arrow, float] | None = None,
    colours: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a life cycle graph: an arrow for each entry that is not zero.

    Parameters
    ----------
    A
        One matrix: columns are *from*, rows are *to*.
    stages
        Names for the stages; by default a DataFrame's own, or 1, 2, ...
        Its own names in another order draw the stages in that order.
    labels
        ``{(from, to): text}``, with ``$`` for maths. An arrow not named
        shows its entry; ``""`` leaves it bare.
    positions
        ``{stage: (x, y)}``, on any scale. By default the stages form a row.
    births
        Arrows to draw dashed and in colour, as reproduction.
    bends
        ``{(from, to): curvature}``: the arc's height as a share of its length,
        to the left of its travel if positive. For a loop, the direction in
        degrees (90 is up). By default arrows curve just enough to pass other
        stages.
    colours
        ``{stage: colour}``; blue by default.
    ax
        Where to draw. By default, a new figure of a size to suit.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> ax = life_cycle(
    ...     [[0, 0.4], [0.5, 0.8]],
    ...     stages=["young", "adult"],
    ...     births=[("adult", "young")],
    ... )
    >>> sorted(text.get_text() for text in ax.texts)
    ['0.4', '0.5', '0.8', 'adult', 'young']
    >>> plt.close(ax.figure)
    """
    names, entries = _entries(A, stages)
    labels, colours = _keyed(labels, "labels"), _keyed(colours, "colours")
    curvatures, births = _keyed(bends, "bends"), [_key(b) for b in births]
    finite(list(curvatures.values()), "bends")
    for arrow in (*labels, *births, *curvatures):
        if arrow not in entries:
            raise DataError(
                f"{arrow!r} is not a (from, to) pair with an entry in the "
                f"matrix. Its arrows are {list(entries)}."
            )
    if unknown := set(colours) - set(names):
        raise DataError(f"{sorted(unknown)} are not among the stages {names}.")
    places = _places(names, positions)
    curves = _curves(list(entries), places, curvatures)

    rims = [
        place + _RADIUS * 1j ** np.arange(4.0) for place in places.values()
    ]
    points = np.concatenate([*rims, *curves.values()])
    x = points.real.min() - 0.2, points.real.max() + 0.2
    y = points.imag.min() - 0.2, points.imag.max() + 0.2
    if ax is None:
        size = _INCHES * np.ptp(x), _INCHES * np.ptp(y)
        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.set(xlim=x, ylim=y, aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    # Lettering keeps in proportion to the discs, whatever the axes' size.
    scale = ax.bbox.width / ax.figure.dpi / np.ptp(x) / _INCHES
    for name, place in places.items():
        colour = colours.get(name, COLOURS["blue"])
        _draw_stage(ax, name, place, colour, scale)
    for arrow, curve in curves.items():
        text = labels.get(arrow, f"{entries[arrow]:.3g}")
        _draw_arrow(ax, curve, text, arrow in births, scale)
    return ax


def _key(key: object) -> Any:
    """Write a stage, or a pair of stages, as the text that names it."""
    return tuple(map(str, key)) if isinstance(key, tuple | list) else str(key)


def _keyed(options: object, what: str) -> dict[Any, Any]:
    given = {} if options is None else by_name(options, f"The {what}")
    return {_key(key): value for key, value in given.items()}


def _entries(
    A: ArrayLike, stages: Sequence[str] | None
) -> tuple[list[str], dict[_Arrow, float]]:
    matrix = check(A)
    if matrix.values.ndim != 2:
        raise DataError("A diagram shows one matrix, not a stack.")
    own = range(1, matrix.size + 1) if matrix.stages is None else matrix.stages
    names = [str(name) for name in (own if stages is None else stages)]
    if not len(names) == len(set(names)) == matrix.size:
        raise DataError(f"Give {matrix.size} different names, not {names}.")
    values, old = matrix.values, [str(name) for name in own]
    if matrix.named and set(names) == set(old):
        order = [old.index(name) for name in names]
        values = values[np.ix_(order, order)]
    elif matrix.named and any(
        new != was and new in old for new, was in zip(names, old, strict=True)
    ):
        raise DataError(
            f"The matrix's stages are {old}, and {names} both moves and "
            "renames them. Do one or the other."
        )
    return names, {
        (names[column], names[row]): values[row, column]
        for column, row in np.argwhere(values.T > 0)
    }


def _places(
    names: list[str], positions: Mapping[str, tuple[float, float]] | None
) -> dict[str, complex]:
    if positions is None:
        return {name: complex(index) for index, name in enumerate(names)}
    positions = _keyed(positions, "positions")
    if set(positions) != set(names):
        raise DataError(f"Give positions for {names}, not {list(positions)}.")
    xy = finite([positions[name] for name in names], "The positions")
    if xy.shape != (len(names), 2):
        raise DataError("Each position must be a finite pair, (x, y).")
    points = xy @ [1, 1j]
    gaps = np.abs(points - points[:, None])[np.triu_indices(len(names), 1)]
    if (gaps == 0).any():
        raise DataError("Two stages have the same position.")
    return dict(zip(names, points / min(gaps, default=1), strict=True))


def _curves(
    arrows: list[_Arrow],
    places: dict[str, complex],
    curvatures: Mapping[_Arrow, float],
) -> dict[_Arrow, np.ndarray]:
    """Route the arrows between stages, then fit loops into the gaps."""
    curves: dict[_Arrow, np.ndarray] = {}
    for arrow in sorted(arrows, key=lambda pair: pair[0] == pair[1]):
        start, end = places[arrow[0]], places[arrow[1]]
        others = [p for name, p in places.items() if name not in arrow]
        if start == end:
            obstacles = np.concatenate([others, *curves.values()])
            around = [90.0, 270, 0, 180, 45, 135, 315, 225]
            angles = [curvatures[arrow]] if arrow in curvatures else around
            options = [_loop(start, angle) for angle in angles]
            room = [min(_gap(c[60:-60], obstacles), 0.25) for c in options]
            curves[arrow] = options[np.argmax(room)]
            continue
        # Arrows that run both ways bow apart. Those that run back along a
        # row of stages, pass over the top.
        least = 0.13 if arrow[::-1] in arrows else 0
        heights = -np.arange(least, 0.6, 0.01)
        for height in [curvatures[arrow]] if arrow in curvatures else heights:
            curves[arrow] = _arc(start, end, height)
            clearance = _RADIUS + 0.08 * min(abs(end - start), 7)
            if _gap(curves[arrow], others) > clearance:
                break
    return curves


def _gap(curve: np.ndarray, obstacles: ArrayLike) -> float:
    return np.abs(curve[::4, None] - np.array(obstacles)).min(initial=np.inf)


def _arc(start: complex, end: complex, height: float) -> np.ndarray:
    # Fuller than a parabola, so that long arrows rise clear of a row.
    long = abs(end - start) >= 2.5
    along = _ALONG**2 * (3 - 2 * _ALONG) if long else _ALONG
    across = 4 * _ALONG * (1 - _ALONG) * height
    return _outside(start + (end - start) * (along + 1j * across), start, end)


def _loop(centre: complex, angle: float) -> np.ndarray:
    ring = 1.3 * _RADIUS - 0.68 * _RADIUS * np.exp(2j * np.pi * _ALONG)
    return _outside(centre + ring * np.exp(1j * np.radians(angle)), centre)


def _outside(curve: np.ndarray, *centres: complex) -> np.ndarray:
    distance = np.abs(curve[:, None] - np.array(centres)).min(axis=1)
    return curve[distance > _RADIUS + 0.015]


def _draw_stage(
    ax: Axes, name: str, place: complex, colour: str, scale: float
) -> None:
    centre = place.real, place.imag
    tint = tuple(0.87 + 0.13 * np.array(to_rgb(colour)))
    ax.add_patch(Circle(centre, _RADIUS, fc=tint, ec=colour, lw=1.6 * scale))
    lines = [
        line
        for part in name.splitlines()
        for line in textwrap.wrap(part, 9, break_long_words=False)
    ]
    longest = max(map(len, lines), default=1)
    size = min(11, 76 / longest, 29 / max(len(lines), 1))
    ax.text(
        *centre,
        "\n".join(lines),
        ha="center",
        va="center",
        size=size * scale,
        linespacing=1.1,
        parse_math=False,
    )


def _draw_arrow(
    ax: Axes, curve: np.ndarray, text: str, birth: bool, scale: float
) -> None:
    colour = COLOURS["vermilion"] if birth else "#4b5563"
    tip = curve[-1]
    neck = np.flatnonzero(np.abs(curve - tip) > 0.08)[-1]
    shaft = curve[: neck + 1]
    style = "--" if birth else "-"
    ax.plot(shaft.real, shaft.imag, style, color=colour, lw=1.3 * scale)
    head = tip + (curve[neck] - tip) * np.array([0, 1.1 + 0.42j, 1.1 - 0.42j])
    ax.add_patch(Polygon(np.c_[head.real, head.imag], fc=colour, lw=0))
    if not text:
        return
    middle = curve[len(curve) // 2]
    chord = tip - curve[0]
    # A long arrow carries its label; a short one has it alongside.
    shift = 0j
    if abs(chord) < 0.75:
        shift = middle - (tip + curve[0]) / 2
        if abs(shift) < 0.01:
            shift = chord * (1j if chord.real >= 0 else -1j)
        shift /= abs(shift)
    ax.annotate(
        text,
        (middle.real, middle.imag),
        (4 * scale * shift.real, 4 * scale * shift.imag),
        textcoords="offset points",
        ha=("right", "center", "left")[round(shift.real * 0.7) + 1],
        va=("top", "center", "bottom")[round(shift.imag * 0.72) + 1],
        size=10 * scale,
        bbox=None if shift else {"fc": "white", "lw": 0, "pad": 1.5},
    )
