"""Parameters and draws, with or without labels, as plain arrays."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from seabirds._core import _checks, _labels
from seabirds.errors import DataError
from seabirds.ipm._recording import NOISE, Arrays, Process

# What ArviZ, and this book, call an axis of draws.
_RUN_AXES = "chain", "draw", "sample", "__sample__", "run"


def chosen(process: Process, draws: Any, noise: str | None = None) -> dict:
    """Take a process's arguments, by name, from a mapping, table or fit.

    ``noise`` names the innovations, if they are wanted.
    """
    draws = _posterior(draws)
    given = dict(draws.items())
    extra = {NOISE: given.pop(noise)} if noise in given else {}
    if noise:
        given = {k: v for k, v in given.items() if not _is_noise(k)}
    signature = inspect.signature(process)
    _, *wanted = signature.parameters.values()
    names = [p.name for p in wanted if p.kind != p.VAR_KEYWORD]
    has_spare = len(names) == len(wanted) and not set(given) <= set(names)
    if has_spare and not isinstance(draws, dict):
        # A fit holds more than the process takes. It does not hold constants
        # that were embedded, so a default cannot be trusted to replace one.
        prefix = "".join((noise or "").rpartition("::")[:2])
        given |= {n: given[prefix + n] for n in names if prefix + n in given}
        names = [n for n in names if n not in getattr(process, "keywords", ())]
        if missing := [name for name in names if name not in given]:
            raise DataError(
                f"The draws lack {', '.join(missing)}. Pass a dictionary "
                "with the draws of each parameter of the process."
            )
        given = {name: given[name] for name in names}
    try:
        signature.bind(None, **given)
    except TypeError as error:
        raise DataError(
            f"The process takes the parameters {names}, and was given "
            f"{list(given)}: {error}."
        ) from None
    return given | extra


def noise_name(draws: Any, name: str | None) -> str:
    """Find the innovations among some draws; never guess between several."""
    names = [key for key, _ in _posterior(draws).items()]
    found = [key for key in names if _is_noise(key)]
    if name not in names and (name is not None or len(found) > 1):
        raise DataError(f"Say which to use: innovation= one of {found}.")
    return name or (found or [NOISE])[0]


def drawn(process: Process, draws: dict, *, chains: bool) -> Arrays:
    """Give arrays (chain, draw, ...) or (run, ...), their runs matched."""
    axes, arrays = Axes(process), {}
    first: dict[int, pd.Index] = {}
    for name, value in draws.items():
        depth = 2 if chains else 1
        if _labels.is_data_array(value):
            leading = [dim for dim in _RUN_AXES if dim in value.dims]
            value = value.transpose(*leading, ...)
            if chains and len(leading) == 1:
                raise DataError(f"{name} needs the axes chain and draw.")
            depth = max(depth, len(leading))
        array, labels = _unlabelled(value, name)
        array = axes.arrange(_checks.finite(array, name), labels, name, depth)
        labels = labels[:depth]
        if depth > 1 and not chains:
            labels = [
                pd.MultiIndex.from_product(
                    [
                        range(n) if own is None else own
                        for n, own in zip(array.shape, labels, strict=False)
                    ]
                )
            ]
            array = array.reshape(len(labels[0]), *array.shape[depth:])
        for axis, own in enumerate(labels):
            if own is not None and list(own.names) == ["draw", "chain"]:
                own = own.swaplevel()
            if own is None or own.equals(first.setdefault(axis, own)):
                continue
            if own.nlevels != first[axis].nlevels:  # only counts can agree
                first[axis] = max(own, first[axis], key=lambda x: x.nlevels)
                continue
            order = _labels.positions(own, first[axis], f"{name}'s draws")
            array = array.take(order, axis)
        arrays[name] = array
    count = 2 if chains else 1
    sizes = {name: array.shape[:count] for name, array in arrays.items()}
    size = min(sizes.values(), default=())
    if len(set(sizes.values())) != 1 or len(size) < count or 0 in size:
        needed = "chains and draws" if chains else "runs"
        raise DataError(
            f"Every parameter needs its {needed} first, in axes of the same "
            f"length as the others'; got {sizes}."
        )
    return arrays


class Axes:
    """Sees that labelled parameters agree, as a process reads by position.

    Labels are put in the order of the process's own ``coords``, or else of
    the model's. Others must agree with each other, and years must rise.
    """

    def __init__(self, process: Process | None, coords: Any = None) -> None:
        own = getattr(getattr(process, "__self__", process), "coords", {})
        own = own if isinstance(own, Mapping) else {}
        self._coords = [
            (dim, pd.Index(labels))
            for dim, labels in (*own.items(), *(coords or {}).items())
            if pd.api.types.is_list_like(labels)
        ]
        self._seen: list[tuple[str, pd.Index]] = []

    def plain(self, value: Any, name: str) -> np.ndarray:
        """Make a labelled value an array; leave any other as it is."""
        kinds = Mapping, pd.Series, pd.DataFrame
        if not (isinstance(value, kinds) or _labels.is_data_array(value)):
            return value
        return self.arrange(*_unlabelled(value, name), name, 0)

    def arrange(
        self, array: np.ndarray, labels: list, name: str, skip: int
    ) -> np.ndarray:
        """Order each labelled axis after the first ``skip``."""
        for axis, own in enumerate(labels[skip:], skip):
            if own is not None and not _labels.are_row_numbers(own):
                array = array.take(self._order(own, name), axis)
        return array

    def _order(self, own: pd.Index, name: str) -> np.ndarray:
        def rivals(axes: list) -> list:
            """Give the axes of this length that share labels, best first."""
            scored = [
                (own.isin(labels).sum(), key == own.name, -i, key, labels)
                for i, (key, labels) in enumerate(axes)
                if (len(labels), labels.nlevels) == (len(own), own.nlevels)
                and own.isin(labels).any()
            ]
            return [entry[3:] for entry in sorted(scored, reverse=True)]

        for _, labels in rivals(self._coords):
            return _labels.positions(own, labels, name)
        way_out = "To take the values in order, pass an array."
        for other, labels in rivals(self._seen)[:1]:
            if not own.equals(labels):
                raise DataError(
                    f"{name} and {other} are labelled differently, or in "
                    f"different orders. {way_out}"
                )
        if own.nlevels == 1:
            times = pd.to_numeric(own.to_numpy(), errors="coerce")
            if (np.diff(np.asarray(times, dtype=float)) <= 0).any():
                raise DataError(
                    f"The labels of {name} do not rise: sort them. {way_out}"
                )
        self._seen.append((name, own))
        return np.arange(len(own))


def _is_noise(name: Any) -> bool:
    return bool(re.fullmatch(rf"(.*::)?{NOISE}(_\d+)?", str(name)))


def _posterior(draws: Any) -> Any:
    if hasattr(type(draws), "children"):  # a fit, or one of its groups
        draws = draws.children.get("posterior", draws).to_dataset()
    if not isinstance(draws, Mapping | pd.DataFrame | pd.Series):
        raise DataError(
            "Give the parameters by name, as in a dictionary, not as a "
            f"{type(draws).__name__}."
        )
    return draws


def _unlabelled(value: Any, name: str) -> tuple[np.ndarray, list]:
    """Give an array, and for each axis its labels or None."""
    value = _labels.as_series(value) if isinstance(value, Mapping) else value
    labels: list = _labels.axes_of(value)
    if _labels.is_data_array(value):
        labels = [value.indexes.get(dim) for dim in value.dims]
    if isinstance(value, list | tuple) and any(
        isinstance(row, pd.Series | pd.DataFrame) for row in value
    ):  # one for each run
        axes = [getattr(row, "axes", []) for row in value]
        listed = [list(map(list, own)) for own in axes]
        if listed.count(listed[0]) < len(listed):
            raise DataError(f"The rows of {name} are labelled differently.")
        labels = [None, *axes[0]]
    return _checks.numbers(value, name), labels
