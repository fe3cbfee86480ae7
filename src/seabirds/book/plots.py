"""The book's one plot style, and the marks that many figures share."""

import json
from itertools import product
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.projections import PolarAxes
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from seabirds._core import _checks, _labels, _settings, _years
from seabirds.errors import DataError

__all__ = ["COLOURS", "band", "coastline", "forest", "use_style"]

#: Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = {
    "blue": "#0072b2",
    "vermilion": "#d55e00",
    "green": "#009e73",
    "orange": "#e69f00",
    "purple": "#cc79a7",
    "sky": "#56b4e9",
    "grey": "#6b7280",
    "ink": "#1f2933",
}


def use_style() -> None:
    """Apply the book's style. ``C0``, ``C1``, ... follow :data:`COLOURS`."""
    ink = COLOURS["ink"]
    style: dict[Any, Any] = {
        "axes.prop_cycle": cycler(color=list(COLOURS.values())),
        "axes.axisbelow": True,
        "axes.edgecolor": COLOURS["grey"],
        "axes.grid": True,
        "axes.labelcolor": ink,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10.5,
        "axes.titleweight": "bold",
        "figure.constrained_layout.use": True,
        "figure.facecolor": "white",
        "figure.figsize": (7.5, 3.6),
        "figure.labelsize": 10,
        "font.size": 10,
        "grid.color": "#e9ebee",
        "image.cmap": "cividis",
        "legend.fontsize": 9,
        "legend.frameon": False,
        "lines.linewidth": 1.8,
        "lines.markersize": 4.5,
        "text.color": ink,
        "xtick.color": ink,
        "xtick.labelsize": 9,
        "ytick.color": ink,
        "ytick.labelsize": 9,
    }
    mpl.rcParams.update(style)


def band(
    ax: Axes,
    x: ArrayLike,
    draws: ArrayLike,
    *,
    prob: float = 0.95,
    color: str = "C0",
    label: str | None = None,
) -> None:
    """Draw the median of some draws, and their central (equal-tailed) band.

    Parameters
    ----------
    ax
        Where to draw.
    x
        The positions along the horizontal axis, such as years.
    draws
        Of shape ``(..., x)``; the other axes are pooled. A DataFrame or
        DataArray is matched to ``x`` by label, if ``x`` holds its labels or is
        labelled too. A position with a missing draw is left as a gap.
    prob
        The share of the draws inside the band, at each position.
    color
        A Matplotlib colour.
    label
        The median's name in a legend.
    """
    values = _along(x, draws)
    x = np.asarray(_labels.as_series(x))
    if values.shape[-1:] != x.shape or not values.size:
        raise DataError(
            f"The last axis of the draws {values.shape} must match x "
            f"{x.shape}, and neither may be empty."
        )
    tail = _checks.tail(prob)
    low, middle, high = np.quantile(
        values.reshape(-1, x.size), [tail, 0.5, 1 - tail], axis=0
    )
    ax.fill_between(x, low, high, color=color, alpha=0.2, linewidth=0)
    ax.plot(x, middle, color=color, label=label)


def _along(x: Any, draws: Any) -> np.ndarray:
    """Give the draws with their last axis in the order of ``x``."""
    if _labels.is_data_array(x) and set(x.dims) < set(
        getattr(draws, "dims", ())
    ):
        draws = draws.transpose(..., *x.dims)
    else:
        draws = _labels.draws_first(draws)
    x = _labels.as_series(x)
    values, axes = _checks.numbers(draws, "The draws"), _labels.axes_of(draws)
    if not axes or np.ndim(x) != 1:
        return values
    own = [i for i in _labels.axes_of(x) if not _labels.are_row_numbers(i)]
    named = [
        (axis, _as_years(given))
        for axis, given in enumerate(axes)
        if not _labels.are_row_numbers(given)
    ]
    choices = map(_as_years, [*own, pd.Index(np.asarray(x))])
    for wanted, (axis, given) in product(choices, reversed(named)):
        if set(given) == set(wanted):
            order = _labels.order(given, wanted, "The draws' axis")
            return np.moveaxis(values, axis, -1)[..., order]
    if own and not _labels.are_row_numbers(axes[-1]):
        return values[..., _labels.order(axes[-1], own[0], "The draws' axis")]
    return values


def _as_years(labels: pd.Index) -> pd.Index:
    """Read years that a file's header has left as text."""
    years = [_years.year_of(label) for label in labels]
    return labels if None in years else pd.Index(years)


def forest(
    ax: Axes, *, reference: float | None = 0.0, **tables: pd.DataFrame
) -> None:
    """Draw estimates with their intervals, a row each: a forest plot.

    For draws, use ArviZ's ``plot_forest``. This takes summaries, such as a
    paper's beside ours.

    Parameters
    ----------
    ax
        Where to draw.
    reference
        Where to draw a vertical line, or None for no line.
    tables
        Each has three columns: the estimate, and its lower and upper limits.
        Rows are matched by label. Several tables get a legend of their names.
    """
    for name, table in tables.items():
        if table.shape[1:] != (3,) or not table.index.is_unique:
            raise DataError(
                f"{name} needs three columns (the estimate, and its lower and "
                "upper limits) and a different label for each row."
            )
    rows = list(dict.fromkeys(r for t in tables.values() for r in t.index))
    for i, (name, table) in enumerate(tables.items()):
        estimate, low, high = _checks.numbers(table, name).T
        if np.any(low > high):
            raise DataError(f"{name} has a lower limit above its upper one.")
        shift = (i - (len(tables) - 1) / 2) * 0.6 / len(tables)
        y = [rows.index(row) + shift for row in table.index]
        ax.hlines(y, low, high, color=f"C{i}")
        ax.plot(estimate, y, "osD^v"[i % 5], color=f"C{i}", label=name)
    if reference is not None:
        ax.axvline(reference, color=COLOURS["grey"], linewidth=1, zorder=1)
    names = [", ".join(map(str, np.atleast_1d(row))) for row in rows]
    ax.set_yticks(range(len(rows)), names)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    if len(tables) > 1:
        ax.legend()


def coastline(
    ax: Axes, longitude: tuple[float, float], latitude: tuple[float, float]
) -> None:
    """Draw land and sea between limits given in degrees east and north.

    Natural Earth's outlines are bundled for the book's regions only. Polar
    axes get a map centred on the South Pole, on which a place is drawn at
    ``(np.radians(longitude), latitude)``.

    Parameters
    ----------
    ax
        Where to draw.
    longitude, latitude
        The map's limits: (west, east) and (south, north).
    """
    folder = _settings.bundled("coastlines")
    regions = {
        p.stem: json.loads(p.read_text()) for p in folder.glob("*.json")
    }
    bounds = {name: region["bounds"] for name, region in regions.items()}
    widths = {
        name: east - west
        for name, (west, south, east, north) in bounds.items()
        if west <= min(longitude) <= max(longitude) <= east
        and south <= min(latitude) <= max(latitude) <= north
    }
    if not widths:
        raise DataError(
            f"No coastline covers those limits. West, south, east and north "
            f"of those bundled: {bounds}."
        )
    # The narrowest region that will do has the finest outline.
    region = regions[min(widths, key=widths.__getitem__)]
    for ring in region["land"]:
        x, y = np.transpose(ring)
        if isinstance(ax, PolarAxes):
            # Antarctica's outline needs no detour to the Pole here.
            x, y = np.radians(x[y > -90]), y[y > -90]
        ax.fill(x, y, fc="#ece7dc", ec="#8a8577", lw=0.5)
    ax.set(ylim=latitude, facecolor="#eaf3f9")
    if isinstance(ax, PolarAxes):
        ax.set_theta_zero_location("N")
        ax.set_theta_direction(-1)
        meridians = np.radians([-90, 0, 90, 180])
        ax.set_xticks(meridians, ["90°W", "0°", "90°E", "180°"])
        ax.set(xlim=np.radians(longitude), rorigin=-90, axisbelow=False)
        ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 5], prune="both"))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda v, _: f"{-v:g}°S"))
        return
    ax.set(xlim=longitude, xlabel="Longitude", ylabel="Latitude")
    ax.set_aspect(1 / np.cos(np.radians(np.mean(latitude))))
    ax.grid(False)
    for axis, sides in (ax.xaxis, "EW"), (ax.yaxis, "NS"):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            FuncFormatter(lambda v, _, s=sides: f"{abs(v):g}°{s[int(v < 0)]}")
        )
