"""Cormack-Jolly-Seber, multistate and multievent models."""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seabirds._core import _checks
from seabirds._core._histories import Histories, as_histories, whole_numbers
from seabirds._core._labels import are_row_numbers
from seabirds._core._seeds import Seed
from seabirds.errors import DataError
from seabirds.recapture import _fixed
from seabirds.recapture._design import Rate, make_rate
from seabirds.recapture._fit import Fit
from seabirds.recapture._likelihood import Likelihood
from seabirds.recapture._model import Model, Values
from seabirds.recapture._study import Study, yearly_table

type Yearly = pd.DataFrame | pd.Series | None


def fit_cjs(histories: Histories | ArrayLike, **options: Any) -> Fit:
    """Fit a Cormack-Jolly-Seber model by maximum likelihood.

    By default rates are constant and groups are pooled. Any sighting is a
    detection.

    Parameters
    ----------
    histories
        From ``seabirds.read_histories``, or an array (bird, occasion).
    **options
        Those of :func:`cjs_model`, and ``c_hat``, ``starts`` and
        ``seed`` as for :meth:`Model.fit`.

    Returns
    -------
    Fit

    Examples
    --------
    Allow for transients and for trap dependence:

    >>> birds = simulate_cjs([500] * 6, survival=0.8, detection=0.6, seed=1)
    >>> fit_cjs(birds, survival="new", detection="seen").n_parameters
    4
    """
    return _fit(cjs_model, histories, options)


def fit_multistate(histories: Histories | ArrayLike, **options: Any) -> Fit:
    """Fit a multistate (Arnason-Schwarz) model by maximum likelihood.

    Parameters
    ----------
    histories
        From ``seabirds.read_histories``, or an array (bird, occasion).
    **options
        Those of :func:`multistate_model`, and ``c_hat``, ``starts`` and
        ``seed`` as for :meth:`Model.fit`.

    Returns
    -------
    Fit

    Examples
    --------
    Mark 3,000 birds in each of two states, and recover how they move:

    >>> marked = Histories(
    ...     [[1, 0, 0, 0], [2, 0, 0, 0]], frequency=[3000, 3000]
    ... )
    >>> birds = multistate_model(marked).simulate(
    ...     survival=0.9, transition=[0.1, 0.4], detection=0.7, seed=1
    ... )
    >>> moves = fit_multistate(birds).rate("transition")
    >>> moves["estimate"].round(1).tolist()
    [0.1, 0.4]
    """
    return _fit(multistate_model, histories, options)


def fit_multievent(histories: Histories | ArrayLike, **options: Any) -> Fit:
    """Fit a multievent model by maximum likelihood.

    These likelihoods can have several peaks. To search further, give more
    ``starts``.

    Parameters
    ----------
    histories
        From ``seabirds.read_histories``, or an array (bird, occasion).
    **options
        Those of :func:`multievent_model`, and ``c_hat``, ``starts`` and
        ``seed`` as for :meth:`Model.fit`.

    Returns
    -------
    Fit
    """
    return _fit(multievent_model, histories, options)


def cjs_model(
    histories: Histories | ArrayLike,
    *,
    survival: str = "1",
    detection: str = "1",
    covariates: Yearly = None,
    fixed: Mapping[str, float] | None = None,
    intervals: ArrayLike | None = None,
    idle: Iterable[Hashable] | None = None,
) -> Model:
    """Set up a Cormack-Jolly-Seber model.

    Parameters
    ----------
    histories
        From ``seabirds.read_histories``, or an array (bird, occasion).
    survival, detection
        Formulas for apparent survival over a year, and for the chance that a
        living bird is seen (the recapture probability).
    covariates
        Yearly covariates, indexed by the histories' ``occasions``.
        Individual ones are the columns of ``histories.covariates``.
    fixed
        Values for rates that are not to be estimated, by name
        (``"detection"``), by a label or part of one (``"survival[1981]"``),
        or by conditions (``"detection[age < 3, group == north]"``).
    intervals
        The years from each occasion to the next, or one number for all. By
        default they are read from labels that are years, dates or a count
        such as 1, 2, 5. Otherwise they are 1, with a warning if the labels
        are other numbers or are out of order.
    idle
        The occasions on which nobody looked for marked birds. By default,
        those on which none was seen again, if the nearest occasions on either
        side hold ten resightings between them. With fewer, a fit warns. If
        birds were marked then, ten living ones must also have been missed.

    Returns
    -------
    Model

    References
    ----------
    Lebreton, Burnham, Clobert and Anderson (1992), *Ecological Monographs*
    62, 67-118. For ``new``, Pradel, Hines, Lebreton and Nichols (1997),
    *Biometrics* 53, 60-72. For ``seen``, Pradel and Sanz-Aguilar (2012),
    *PLoS ONE* 7, e32666.
    """
    study = Study(as_histories(histories), intervals, idle)
    formulas = {"survival": survival, "detection": detection}
    codes = np.arange(len(study.histories.codes)).clip(max=1)
    return _model(study, formulas, covariates, fixed, codes, [], [])


def multistate_model(
    histories: Histories | ArrayLike,
    *,
    survival: str = "state",
    transition: str = "state:to",
    detection: str = "state",
    unobservable: str | Iterable[str] = (),
    covariates: Yearly = None,
    fixed: Mapping[str, float] | None = None,
    intervals: ArrayLike | None = None,
    idle: Iterable[Hashable] | None = None,
) -> Model:
    """Set up a model in which each sighting shows the bird's state.

    This is the Arnason-Schwarz model. Events 1, 2, ... are the states. Each
    year a bird survives at the rate of the state it is in, and then may
    move. The likelihood is conditional on the first state.

    Parameters
    ----------
    histories, survival, detection, covariates, fixed, intervals, idle
        As for :func:`cjs_model`. Formulas may also use ``state``.
    transition
        A formula for the moves from each ``state`` ``to`` each other one, as
        multinomial logits against staying. A bird has one chance to move in
        an interval, or one a year if that is 18 months or more.
    unobservable
        Names for further states in which a bird is never seen, such as a
        year off breeding (temporary emigration). Their survival usually
        cannot be estimated apart, so give ``survival`` no ``state``.

    Returns
    -------
    Model

    References
    ----------
    Schwarz, Schweigert and Arnason (1993), *Biometrics* 49, 177-193.
    """
    study = Study(as_histories(histories), intervals, idle)
    formulas = {
        "survival": survival,
        "transition": transition,
        "detection": detection,
    }
    visible = list(study.histories.codes[1:])
    states = _states(visible, unobservable)
    codes = np.arange(len(visible) + 1)
    return _model(study, formulas, covariates, fixed, codes, visible, states)


def multievent_model(
    histories: Histories | ArrayLike,
    *,
    unknown: int | str,
    initial: str = "state",
    survival: str = "state",
    transition: str = "state:to",
    detection: str = "state",
    recognition: str = "state",
    unobservable: str | Iterable[str] = (),
    covariates: Yearly = None,
    fixed: Mapping[str, float] | None = None,
    intervals: ArrayLike | None = None,
    idle: Iterable[Hashable] | None = None,
) -> Model:
    """Set up a model in which a bird may be seen in an unknown state.

    For other kinds of event, use :mod:`seabirds.hmm`.

    Parameters
    ----------
    histories, survival, transition, detection, unobservable
        As for :func:`multistate_model`.
    unknown
        The code of that event, such as ``3`` or ``"U"``. Every other
        sighting shows the state without error.
    initial
        A formula for the share of newly marked birds in each state but the
        last.
    recognition
        A formula for the chance that a sighting, first or later, shows the
        state.
    covariates, fixed, intervals, idle
        As for :func:`cjs_model`.

    Returns
    -------
    Model

    References
    ----------
    Pradel (2005), *Biometrics* 61, 442-447.
    """
    study = Study(as_histories(histories), intervals, idle)
    written = study.histories.codes[1:]
    _checks.one_of(str(unknown), written, "The code for `unknown`")
    formulas = {
        "initial": initial,
        "survival": survival,
        "transition": transition,
        "detection": detection,
        "recognition": recognition,
    }
    visible = _states([code for code in written if code != str(unknown)], ())
    states = _states(visible, unobservable)
    codes = np.array(
        [0]
        + [
            1 + (visible.index(c) if c in visible else len(states))
            for c in written
        ]
    )
    return _model(study, formulas, covariates, fixed, codes, visible, states)


def simulate_cjs(
    marked: ArrayLike | Mapping[Any, int],
    *,
    survival: Values,
    detection: Values,
    seed: Seed,
) -> Histories:
    """Simulate a Cormack-Jolly-Seber study.

    For any other model, use :meth:`Model.simulate`.

    Parameters
    ----------
    marked
        The number of new birds on each occasion. The labels of a Series or a
        dict become the occasions, which are otherwise 1, 2, ...
    survival, detection
        One number, one for each interval, or a fit. A Series or a dict is
        matched to the occasions: survival by the start of its interval, and
        detection by the end.
    seed
        A whole number or a NumPy generator.

    Returns
    -------
    Histories
        One row a bird.
    """
    occasions = None
    if isinstance(marked, Mapping | pd.Series):
        series = pd.Series(marked)
        if series.index.dtype.kind in "iuf":
            series = series.sort_index()
        if not are_row_numbers(series.index):
            occasions = series.index.tolist()
        birds = whole_numbers(series, "marked")
    else:
        birds = whole_numbers(marked, "marked")
    design = Histories(
        np.eye(birds.size), frequency=birds, occasions=occasions
    )
    model = cjs_model(design, survival="time", detection="time")
    return model.simulate(seed=seed, survival=survival, detection=detection)


def _fit(
    family: Callable[..., Model],
    histories: Histories | ArrayLike,
    options: dict,
) -> Fit:
    ours = {"starts", "seed", "c_hat"} & set(options)
    search = {name: options.pop(name) for name in ours}
    return family(histories, **options).fit(**search)


def _states(
    visible: list[str], unobservable: str | Iterable[str]
) -> list[str]:
    if isinstance(unobservable, str) or not np.iterable(unobservable):
        unobservable = [] if unobservable is None else [unobservable]
    states = [*visible, *map(str, unobservable)]
    if len(set(states)) < len(states):
        raise DataError(
            "unobservable needs new names, once each. The states "
            f"{', '.join(visible)} are in the histories."
        )
    if len(states) < 2:
        raise DataError(
            "This model needs sightings in two states or more. "
            "For one state, use fit_cjs."
        )
    return states


def _model(
    study: Study,
    formulas: dict[str, str],
    covariates: Yearly,
    fixed: Mapping[str, float] | None,
    codes: np.ndarray,
    visible: list[str],
    states: list[str],
) -> Model:
    """Assemble any family. The Cormack-Jolly-Seber model names no states."""
    yearly = yearly_table(covariates, study.histories)
    rules = _fixed.read(fixed, list(formulas))
    # The states, or the moves between them, that each rate tells apart.
    axes = {
        "initial": pd.DataFrame({"state": visible[:-1]}),
        "survival": pd.DataFrame({"state": states}),
        "transition": pd.DataFrame(
            permutations(states, 2), columns=["state", "to"]
        ),
        "detection": pd.DataFrame({"state": visible}),
        "recognition": pd.DataFrame({"state": visible}),
    }
    widths = {"initial": len(visible) - 1, "transition": len(states) - 1}
    rates = {
        name: make_rate(
            name,
            formula,
            study,
            axes[name] if states else pd.DataFrame(index=[0]),
            yearly,
            [rule for rule in rules if rule.rate == name],
            widths.get(name, 1),
        )
        for name, formula in formulas.items()
    }
    if states and (study.lengths != 1).any():
        study.notes.append(
            "Survival is per year, but transitions are per step, whatever "
            "its length. The steps are "
            f"{', '.join(f'{d:.2g}' for d in study.lengths)} years."
        )
    _check_birds(study, rates, rules)
    return Model(
        Likelihood(study, [*rates.values()], max(len(states), 1), codes)
    )


def _check_birds(
    study: Study, rates: dict[str, Rate], rules: list[_fixed.Rule]
) -> None:
    """Refuse an empty group, and doubt data that would mislead the model."""
    birds = study.histories
    sets = {"marked bird": np.ones(len(birds), bool)}
    for label in [] if birds.group is None else np.unique(birds.group):
        rows = sets[f"bird of group {label}"] = birds.group == label
        by_group = any("group" in rate.cells for rate in rates.values())
        if by_group and not birds.frequency[rows].any():
            raise DataError(f"Group {label} has no birds.")
    detection = rates["detection"]
    some_fixed = any(rule.rate == "detection" for rule in rules)
    for i, (who, rows) in enumerate(sets.items()):
        term = r"group *[*:] *time|time *[*:] *group" if i else r"\btime\b"
        allowed = re.search(term, detection.formula) or (
            some_fixed and "time" in detection.cells
        )
        if not allowed and (when := study.lapses(rows)):
            study.doubts.append(
                f"No {who} was seen again in {when}, though many were before "
                "and after. If nobody looked for them then, say so with "
                "fixed= or Histories(looked=), or detection will be too low."
            )
            break
    points = np.arange(len(study.elapsed))
    sought = (points > study.first[:, None]) & (points <= study.stop[:, None])
    chances = birds.frequency @ (sought & study.looked).sum(axis=1)
    if not study.resightings().any():
        study.doubts.append(
            "No marked bird was ever seen again, so survival cannot be told "
            "from detection."
        )
    elif study.resightings().sum() == chances:
        study.doubts.append(
            "No bird was ever missed after marking, so survival and detection "
            "can only be 1. If a code other than 0 means 'not seen', read the "
            "file with codes=."
        )
