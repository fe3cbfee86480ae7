"""One rate: its cells, design matrix and link, and values given for it."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike

from seabirds._core import _checks, _labels, _years
from seabirds.errors import DataError
from seabirds.recapture import _cells, _fixed, _study
from seabirds.recapture._cells import AGES
from seabirds.recapture._link import Link
from seabirds.recapture._study import Study

_CLASSES = re.compile(rf"\b({'|'.join(AGES)}) *\(([^()]*)\)")
_NO_AGES = (
    "The histories have no covariate 'age', so every bird is taken to be a "
    "chick when marked. Give the ages with histories.replace(covariates=...), "
    "or use the term since_marking."
)


@dataclass(frozen=True, eq=False)
class Rate:
    """One rate of a model, such as survival."""

    name: str
    formula: str  # as the user wrote it
    cells: pd.DataFrame  # a row for each distinct value
    design: pd.DataFrame  # the same rows, a column for each term
    layout: _cells.Layout
    link: Link
    estimated: list[str]  # the link's terms: those that fixed cells leave
    data: pd.DataFrame  # what the formula reads, a row a cell
    birds: dict[str, pd.Series]  # numeric covariates, a value for each bird
    continuous: list[str]  # those of them that are reported at their mean

    def at(self, **values: ArrayLike) -> tuple[pd.DataFrame, Link, np.ndarray]:
        """Put continuous covariates at these values, or else at their mean.

        Gives the new cells, their link, and the new row for each old cell.
        """
        if unknown := set(values) - set(self.continuous):
            raise DataError(
                f"{min(unknown)!r} is not a continuous individual covariate "
                f"of {self.name}, whose formula is {self.formula!r}."
            )
        if not self.continuous:
            return self.cells, self.link, np.arange(len(self.cells))
        axes = [
            _checks.numbers(values.get(c, self.birds[c].mean()), c).ravel()
            for c in self.continuous
        ]
        if not all(len(axis) and np.isfinite(axis).all() for axis in axes):
            raise DataError("Give each covariate one number or several.")
        rest = self.cells.drop(columns=self.continuous)
        codes = (pd.factorize(column)[0] for _, column in rest.items())
        base, row = _cells.distinct(codes, len(rest))
        grid = np.repeat(list(itertools.product(*axes)), len(base), axis=0)
        rows = np.resize(base, len(grid))
        chosen = dict(zip(self.continuous, grid.T, strict=True))
        cells = self.cells.iloc[rows].assign(**chosen)
        means = [c for c in chosen if c not in values]
        cells.index = _cells.labels(self.name, cells.drop(columns=means))
        data = self.data.iloc[rows].assign(**chosen).reset_index(drop=True)
        fixed = self.link.fixed[rows]
        design = _matrix(self.formula, self.data, self.birds, data)[0]
        matrix = _finite(self.name, self.formula, design, fixed)
        link = Link(matrix[self.estimated].to_numpy(), fixed, self.link.width)
        return cells, link, row


def make_rate(
    name: str,
    formula: str,
    study: Study,
    states: pd.DataFrame,
    yearly: pd.DataFrame,
    rules: list[_fixed.Rule],
    width: int,
) -> Rate:
    """Lay a formula over the study. ``width`` is as for :class:`Link`."""
    if not isinstance(formula, str):
        raise DataError(f"{name} takes a formula, such as '1' or 'time'.")
    _check_powers(formula)
    histories = study.histories
    words = set(re.findall(r"\w+", formula))
    asked = words | {c[0] for rule in rules for c in rule.conditions}

    def named(table: pd.DataFrame) -> list[Any]:
        return [
            c
            for c in table
            if c in asked or f"'{c}'" in formula or f'"{c}"' in formula
        ]

    offered = ["time", *states]
    offered += [] if histories.group is None else ["group"]
    offered += [] if name in ("initial", "recognition") else ["new", "seen"]
    taken = {*yearly, *histories.covariates.columns.drop("age", "ignore")}
    offered += [term for term in (*AGES, "trend") if term not in taken]
    own = histories.covariates.drop(columns=offered, errors="ignore")
    if "group" in asked and "group" not in [*offered, *own]:
        raise DataError(f"{name} is by group, but the histories have none.")
    if both := [c for c in named(own) if c in yearly]:
        own = own.drop(columns=both)
        study.doubts.append(
            f"{both[0]!r} is both in covariates= and in the histories' own "
            f"covariates, and {name} uses the yearly values. Leave "
            "covariates= out to use the birds' values."
        )
    terms, used = asked & set(offered), named(yearly)
    terms |= {"time"} if used or "trend" in terms else set()
    terms |= {"state"} if name in ("initial", "transition") else set()
    classes = _classes(formula)
    cuts = {}
    for term in terms & set(AGES):
        if not _by_the_year(formula, term):
            wanted = [rule.cuts(term) for rule in rules]
            cuts[term] = sorted({0, *classes.get(term, [])}.union(*wanted))
    _check_ages(name, study, terms, cuts)

    birds = pd.DataFrame(
        {c: _study.of_birds(histories, c) for c in named(own)}
    )
    # Years that the labels skip have rates of their own if covariates do.
    by_calendar = (
        study.calendar is not None
        and name in ("survival", "transition")
        and "time" not in words
        and all(
            _study.look_up(yearly[c], study.calendar[:-1]).notna().all()
            for c in used
        )
    )
    values, points, layout = _cells.lay_out(
        name,
        study,
        states,
        terms=terms,
        cuts=cuts,
        birds=birds,
        by_calendar=by_calendar,
    )
    if values.index.empty:
        raise DataError("No bird was released before the last occasion.")
    dated_detection = name == "detection" and "time" in terms
    idle = study.idle[study.occasion[points]] & dated_detection
    cells = values.assign(
        **{t: _cells.class_names(values[t], c) for t, c in cuts.items()}
    )
    data = values.copy()
    for term in {"group", "time", "state", "to"} & set(offered) & set(data):
        data[term] = pd.Categorical(values[term], values[term].unique())
    for term in terms & set(classes):
        column = term if term in cuts else f"{term}_class"
        data[column] = _cells.class_names(values[term], classes[term])
    if "trend" in terms:
        dated = points if by_calendar else study.points[study.occasion[points]]
        data["trend"] = study.elapsed[dated]
    for c in used:
        data[c] = _study.by_occasion(
            yearly[c], values["time"], idle, histories
        )
    numeric = {
        c: column.repeat(histories.frequency).reset_index(drop=True)
        for c, column in birds.items()
        if column.dtype.kind in "iuf"
    }
    try:
        # Like `time`, a plain `age` has a value a year. `I(age)` is linear.
        plain = {
            f.code for t in _parse(formula).rhs_termlist for f in t.factors
        }
        for term in plain & terms & set(AGES):
            data[term] = data[term].astype("category")
        design, factors = _matrix(formula, data, numeric, data)
    except (patsy.PatsyError, SyntaxError) as error:
        known = ", ".join(
            c if c.isidentifier() else f"Q({c!r})"
            for c in map(str, [*offered, *yearly, *own])
        )
        why = getattr(error, "message", "it is not a formula")
        raise DataError(
            f"Cannot use {formula!r} for {name}: {why}. It may use: {known}, "
            "or 1 for a constant."
        ) from None
    continuous = [
        c
        for c, column in numeric.items()
        if column.nunique() > 2
        and not any(re.search(rf"\b{re.escape(c)}\b", f) for f in factors)
        and all(c != on[0] for rule in rules for on in rule.conditions)
    ]

    fixed = np.full(len(cells), np.nan)
    if rules:
        parts = _cells.label_parts(cells.drop(columns=continuous))
        fixed = _fixed.apply(rules, parts, values, width)
    fixed[idle] = 0
    design = _finite(name, formula, design, fixed)
    design = design.iloc[:, _independent(design.to_numpy())]
    free = np.isnan(fixed)
    if design.empty and free.any():
        raise DataError(f"{formula!r} leaves {name} nothing to estimate.")
    cells.index = design.index = _cells.labels(name, cells)
    left = design
    if not free.all():
        left = design.iloc[:, _independent(design.to_numpy()[free])]
    link = Link(left.to_numpy(), fixed, width)
    return Rate(
        name,
        formula,
        cells,
        design,
        layout,
        link,
        list(left),
        data,
        numeric,
        continuous,
    )


def in_order(rate: Rate, given: Any) -> Any:
    """Match labelled values to the cells, by label or by year, group etc."""
    if _labels.is_data_array(given) and given.ndim > 1:
        given = given.to_series()
    given = _labels.as_series(given)
    if not isinstance(given, pd.Series):
        return given
    free = np.isnan(rate.link.fixed)
    name, cells, index = rate.name, rate.cells, given.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and (
        "time" in cells and cells["time"].dtype.kind == "i"
    ):
        index = _years.whole_years(index, name)
    numbered = _labels.are_row_numbers(index)
    if numbered and len(index) == 1:
        return given.iloc[0]

    def text(table: pd.DataFrame) -> pd.Index:
        rows = table.astype(object).to_numpy()
        return pd.Index([", ".join(map(_labels.as_text, r)) for r in rows])

    labels = text(index.to_frame())
    keys = [list(index.names)]
    if not set(index.names) <= set(cells):
        keys = [[c] for c in cells] if index.nlevels == 1 else [list(cells)]
    readings = [text(cells[key]) for key in keys]
    fitting = [
        wanted
        for wanted in [cells.index, *readings]
        if wanted[free].isin(labels).all()
        and (not numbered or labels.isin(wanted).all())
    ]
    if len(fitting) > 1 and free.any():
        raise DataError(
            f"The labels of {name} could be its {' or its '.join(cells)}. "
            "Name the index, or use the labels of the model's cells."
        )
    if not fitting and numbered:
        return given.to_list()
    usual = readings[0] if len(readings) == 1 else cells.index
    wanted = fitting[0] if fitting else usual
    codes, each = pd.factorize(wanted[free])
    rows = _labels.positions(labels, each, name, extra=True)
    values = np.zeros(len(cells), object)
    values[free] = given.to_numpy(object)[rows[codes]]
    return [np.nan if value is pd.NA else value for value in values]


def checked(rate: Rate, given: Any) -> np.ndarray:
    """Give a probability for each cell. Fixed cells keep their own."""
    value = _checks.numbers(in_order(rate, given), rate.name)
    if value.shape not in ((), (1,), (len(rate.cells),)):
        raise DataError(wrong_length(rate))
    value = np.where(np.isnan(rate.link.fixed), value, rate.link.fixed)
    _checks.finite(value, rate.name, least=0, most=1)
    if (value.reshape(-1, rate.link.width).sum(axis=1) > 1 + 1e-12).any():
        raise DataError(f"The values of {rate.name} sum to more than 1.")
    return value


def wrong_length(rate: Rate) -> str:
    """Say how many values a rate needs."""
    return (
        f"{rate.name} needs one number, or one for each of the "
        f"{len(rate.cells)} rows of cells[{rate.name!r}]."
    )


def _parse(formula: str) -> patsy.ModelDesc:
    """Put a variable for each set of classes, beside any use of plain age."""

    def variable(found: re.Match) -> str:
        return found[1] + "_class" * _by_the_year(formula, found[1])

    return patsy.ModelDesc.from_formula(_CLASSES.sub(variable, formula))


def _check_powers(formula: str) -> None:
    """Refuse x^2, which is Python's "exclusive or", and x**2, which is x."""
    bare = outer = re.sub(r"'[^']*'|\"[^\"]*\"", "", formula)
    for _ in range(bare.count("(")):  # I(x**2) and (a + b)**2 are sound
        outer = re.sub(r"\([^()]*\)", "#", outer)
    if "^" in bare or re.search(r"\w#? *\*\*", outer):
        raise DataError(f"In {formula!r}, write a power as I(x**2).")


def _by_the_year(formula: str, term: str) -> bool:
    """Say whether a formula uses an age other than by its classes."""
    return term in re.findall(r"\w+", _CLASSES.sub("", formula))


def _classes(formula: str) -> dict[str, list[int]]:
    """Read the first year of each class from ``age(0, 1, 3)`` and the like."""
    found: dict[str, list[int]] = {}
    for term, inside in _CLASSES.findall(formula):
        cuts = [int(n) for n in re.findall(r"\d+", inside)]
        whole = re.fullmatch(r" *\d+ *(, *\d+ *)*", inside)
        if not whole or cuts != sorted(set(cuts)):
            raise DataError(
                f"In {formula!r}, list the first year of each class in "
                f"rising order: {term}(0, 1, 3) is 0, 1 to 2, and 3 or more."
            )
        if found.setdefault(term, sorted({0, *cuts})) != sorted({0, *cuts}):
            raise DataError(f"{formula!r} has two sets of classes of {term}.")
    return found


def _check_ages(
    name: str, study: Study, terms: set[str], cuts: dict[str, list[int]]
) -> None:
    """Refuse what an m-array has forgotten, and doubt any age assumed."""
    histories = study.histories
    known = "age" in histories.covariates
    if not histories._is_m_array:
        if "age" in terms and not known and _NO_AGES not in study.doubts:
            study.doubts.append(_NO_AGES)
        return
    lacking = terms & {"new", "since_marking", *([] if known else ["age"])}
    if lacking:
        raise DataError(
            f"{name} cannot depend on {min(lacking)!r}: an m-array does not "
            "say when its birds were marked. Fit the histories themselves, "
            "or give an m-array for each age at release."
        )
    if "age" in terms:
        oldest = _study.age_at_marking(histories).max()
        limit = oldest + (name == "detection")
        if oldest and cuts.get("age", [np.inf])[-1] > limit:
            raise DataError(
                f"The oldest m-array pools birds of {oldest:g} and over, so "
                f"the last age class of {name} must start by {limit:g}, as "
                f"in 'age(0, {limit:g})'."
            )


def _matrix(
    formula: str,
    data: pd.DataFrame,
    birds: dict[str, pd.Series],
    at: pd.DataFrame,
) -> tuple[pd.DataFrame, list[str]]:
    """Give the design matrix of the rows ``at``, and the factors' code.

    ``center`` and ``standardize`` learn from the ``birds`` for an individual
    covariate, and from the cells' ``data`` for anything else.
    """
    columns = dict(data.items()) | birds
    missing = patsy.NAAction(NA_types=[])
    with np.errstate(all="ignore"):
        info = patsy.incr_dbuilder(
            _parse(formula),
            lambda: iter([columns]),
            patsy.EvalEnvironment([{"np": np}]),
            missing,
        )
        (matrix,) = patsy.build_design_matrices([info], at, NA_action=missing)
    factors = [
        factor.code
        for factor, about in info.factor_infos.items()
        if about.type == "categorical"
    ]
    return pd.DataFrame(np.asarray(matrix), columns=info.column_names), factors


def _finite(
    name: str, formula: str, design: pd.DataFrame, fixed: np.ndarray
) -> pd.DataFrame:
    finite = np.isfinite(design.to_numpy())
    if not finite[np.isnan(fixed)].all():
        raise DataError(f"{formula!r} gives {name} a term that is not finite.")
    return design.where(finite, 0)


def _independent(matrix: np.ndarray) -> list[int]:
    """List the columns that are not combinations of those before them.

    A pivoted QR would choose by size, and so might drop the intercept.
    """
    if not matrix.size:
        return []
    matrix = np.linalg.qr(matrix, mode="r")
    basis, kept = np.empty((len(matrix), 0)), []
    for j, column in enumerate(matrix.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > 1e-10 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(j)
    return kept
