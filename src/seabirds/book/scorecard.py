"""Set our results beside a paper's, and let a fixed rule give the verdict."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from seabirds._core import _checks, _settings
from seabirds.book import _verdict, report
from seabirds.errors import DataError

__all__ = ["Scorecard"]

_COLUMNS = [
    "quantity",
    "published",
    "published_sd",
    "ours",
    "basis",
    "verdict",
    "note",
]
_BASES = ("authors' data", "public data", "published parameters", "simulated")
_VERDICTS = ("reproduced", "differs", "inconclusive", "not testable")

# The columns that a table of published results must have, and may have.
_NEEDED = {"quantity", "published", "basis"}
_JUDGING = {"low", "high", "tolerance", "if_differs"}
_KNOWN = _NEEDED | _JUDGING | {"key", "sd", "note", "not_testable"}

# Two runs may sit this many of the short run's standard errors apart. That is
# over four standard errors of their difference even for runs of equal length,
# wide enough for some hundreds of rows to raise no false alarm.
_MONTE_CARLO_ERRORS = 6


@dataclass(frozen=True)
class _Row:
    quantity: str
    published: _verdict.Value
    published_sd: float | None
    ours: _verdict.Value
    basis: str
    verdict: str
    note: str
    mcse: float = 0.0
    explained: bool = True


class Scorecard:
    """What one study's paper reports, what we get, and whether they agree.

    Parameters
    ----------
    study
        The study's name, such as ``"guano-birds"``.
    simulated
        True when the notebook ran on a twin in place of the real files. Rows
        that should rest on data are then marked as not testable.

    Examples
    --------
    >>> card = Scorecard("example")
    >>> card.add("growth", 0.93, 0.94, "public data", sd=0.02)
    >>> card.to_frame()["verdict"].item()
    'reproduced'
    """

    def __init__(self, study: str, *, simulated: bool = False) -> None:
        self.study = study
        self._simulated = simulated
        self._rows: dict[str, _Row] = {}
        self._claims: dict[str, tuple[list[str], str]] = {}

    def add(
        self,
        quantity: str,
        published: float | str,
        ours: float | str,
        basis: str,
        *,
        sd: float | None = None,
        interval: tuple[float, float] | None = None,
        tolerance: float | None = None,
        se: float | None = None,
        clear: bool = True,
        mcse: float = 0.0,
        note: str = "",
        if_differs: str = "",
    ) -> None:
        """Compare one result with the paper's.

        A number is reproduced if it lies within one published ``sd``; where
        the paper gives none, within its printed ``interval``; failing that,
        within ``tolerance``. The limits count as inside. A finding in words,
        such as ``"decline"``, is reproduced if ours is the same.

        Given ``se``, a comparison is inconclusive if that is over 1.5 times
        the margin allowed, and ours is either inside the margin or within two
        standard errors of the paper's value.

        Parameters
        ----------
        quantity
            The row's name, unique on the scorecard.
        published, ours
            Two finite numbers, or two findings in words. Or a direction
            (``"increase"``, ``"decline"``, ``"positive"``, ``"negative"`` or
            ``"not clear"``) and our estimate, with its ``se``. Ours has a
            direction if it lies over two standard errors from zero.
        basis
            What ours rests on: ``"authors' data"``, ``"public data"``,
            ``"published parameters"`` or ``"simulated"``.
        sd, interval, tolerance
            The paper's standard deviation or standard error; its (lower,
            upper) limits, of which one may be infinite; and the largest
            difference allowed. A missing value, such as NaN, is not given.
        se
            Our standard error or posterior SD. Leave it out for a number from
            the authors' own data, which should agree however imprecise it is.
        clear
            False if our data cannot tell a finding in words from its rivals,
            which makes it inconclusive.
        mcse
            The Monte Carlo standard error of ours, if it comes from random
            draws. It never changes the verdict.
        note, if_differs
            Shown always, and shown only if the verdict is ``differs``.
        """
        first, second = (
            _verdict.value(v, quantity) for v in (published, ours)
        )
        sd = _verdict.spread(sd, f"{quantity}: the sd")
        interval = _verdict.interval(interval, f"{quantity}: the interval")
        tolerance = _verdict.spread(tolerance, f"{quantity}: the tolerance")
        se = _verdict.spread(se, f"{quantity}: the se")
        verdict, rule = _verdict.judge(
            quantity, first, second, sd, interval, tolerance, se
        )
        if not clear:
            if not isinstance(second, str):
                raise DataError(f"{quantity}: for a number, give its se.")
            verdict, rule = "inconclusive", "Our data cannot tell."
        agrees = verdict != "differs"
        reason = note if agrees else f"{note} {if_differs}".strip()
        text = f"{reason} {rule}".strip()
        row = _Row(quantity, first, sd, second, basis, verdict, text, mcse)
        self._store(replace(row, explained=agrees or bool(reason)))

    def not_testable(
        self,
        quantity: str,
        published: float | str,
        basis: str,
        note: str,
        *,
        ours: float | str | None = None,
        sd: float | None = None,
        mcse: float = 0.0,
    ) -> None:
        """Record a result that our data cannot test, and say why.

        Parameters
        ----------
        quantity, published, basis, sd, mcse
            As for :meth:`add`.
        note
            Why it cannot be tested.
        ours
            The nearest thing that we could compute, if any.
        """
        if not note.strip():
            raise DataError(f"{quantity}: say why it is not testable.")
        first, second = (
            _verdict.value(v, quantity) for v in (published, ours)
        )
        sd = _verdict.spread(sd, f"{quantity}: the sd")
        self._store(
            _Row(
                quantity, first, sd, second, basis, "not testable", note, mcse
            )
        )

    def add_table(
        self,
        rows: pd.DataFrame,
        ours: Mapping[str, float | str | Mapping[str, object]],
    ) -> None:
        """Add a table of published results, each beside ours.

        Parameters
        ----------
        rows
            Columns ``quantity``, ``published`` and ``basis``, and any of
            ``sd``, ``low``, ``high``, ``tolerance`` (a number, or such as
            ``"10%"``), ``note`` and ``if_differs``, as for :meth:`add`. A row
            with a reason under ``not_testable`` gets that verdict. ``key``
            gives a row a shorter name than its quantity.
        ours
            Our results by key or quantity. Each is a number, words, or a dict
            with ``ours`` and any other arguments of :meth:`add`.
        """
        for testable, arguments in _paired(rows, ours):
            (self.add if testable else self.not_testable)(**arguments)

    def claim(self, text: str, rows: Iterable[str], why: str) -> None:
        """Judge one of the paper's main claims by the rows that carry it.

        It takes their worst verdict, in the order reproduced, inconclusive,
        not testable, differs.

        Parameters
        ----------
        text
            The claim, in a sentence.
        rows
            Quantities that are on the scorecard already.
        why
            The reason for the verdict, in a line.
        """
        rows = [rows] if isinstance(rows, str) else list(rows)
        if unknown := [row for row in rows if row not in self._rows]:
            raise DataError(f"{text!r} rests on unknown rows: {unknown}.")
        if not (rows and why.strip()):
            raise DataError(f"{text!r} needs at least one row, and a reason.")
        if text in self._claims:
            raise DataError(f"{text!r} is on the scorecard already.")
        self._claims[text] = rows, " ".join(why.split())

    def _claims_frame(self) -> pd.DataFrame:
        table = []
        for text, (rows, why) in self._claims.items():
            verdicts = [self._rows[row].verdict for row in rows]
            worst = max(verdicts, key=_verdict.RANKED.index)
            table.append([text, worst, why, " | ".join(rows)])
        return pd.DataFrame(table, columns=["claim", "verdict", "why", "rows"])

    def _store(self, row: _Row) -> None:
        _checks.one_of(row.basis, _BASES, f"{row.quantity}: the basis")
        if row.quantity in self._rows:
            raise DataError(f"{row.quantity} is on the scorecard already.")
        mcse = _verdict.spread(row.mcse, f"{row.quantity}: the mcse")
        row = replace(row, mcse=mcse or 0.0)
        if self._simulated and row.basis.endswith("data"):
            row = replace(row, basis="simulated")
        if row.basis == "simulated" and row.verdict != "not testable":
            row = replace(
                row,
                verdict="not testable",
                note="Simulated data test our code, not the paper.",
                explained=True,
            )
        self._rows[row.quantity] = row

    def to_frame(self) -> pd.DataFrame:
        """Give the scorecard as text, with numbers to five figures.

        Returns
        -------
        pandas.DataFrame
            A row for each ``quantity``: ``published``, ``published_sd``,
            ``ours``, ``basis``, ``verdict`` and ``note``.
        """
        rows = [
            [_text(getattr(row, column)) for column in _COLUMNS]
            for row in self._rows.values()
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    def finish(self) -> None:
        """Show the claims, if there are any, and the scorecard.

        ``make run`` also saves them. The tests compare the scorecard with the
        saved one, and fail if they differ by more than Monte Carlo error.
        """
        if not self._rows:
            raise DataError("The scorecard has no rows: add some first.")
        path = _settings.bundled("results") / f"{self.study}.csv"
        if _settings.mode() == "publish":
            self._save(path)
        elif _settings.mode() == "test" and not self._simulated:
            self._compare(path)
        self._show()

    def _save(self, path: Path) -> None:
        if self._simulated:
            raise DataError("A twin's scorecard cannot be published.")
        silent = [q for q, row in self._rows.items() if not row.explained]
        if silent:
            raise DataError(f"Say why these differ: {'; '.join(silent)}.")
        for table, folder in (
            (self.to_frame(), path.parent),
            (self._claims_frame(), path.parent / "claims"),
        ):
            if len(table):
                folder.mkdir(exist_ok=True)
                table.to_csv(
                    folder / path.name, index=False, lineterminator="\n"
                )

    def _compare(self, path: Path) -> None:
        if not path.is_file():
            raise DataError(f"{path.name} has not been saved: use `make run`.")
        stored = pd.read_csv(
            path, dtype=str, keep_default_na=False, index_col="quantity"
        )
        problems = [
            f"{quantity}: on only one of the two"
            for quantity in sorted(set(stored.index) ^ set(self._rows))
        ]
        for quantity in stored.index.intersection(list(self._rows)):
            row, before = self._rows[quantity], stored.loc[quantity, "ours"]
            if not _consistent(row, before):
                problems.append(
                    f"{quantity}: stored {before}, now {_text(row.ours)} "
                    f"(Monte Carlo error {row.mcse:.2g})"
                )
        if problems:
            raise DataError(
                f"This run contradicts the stored {path.name}:\n"
                + "\n".join(problems)
            )

    def _show(self) -> None:
        if self._claims:
            report.table(
                self._claims_frame().set_index("claim")[["verdict", "why"]],
                "claims",
                caption="The paper's main claims, and how each fares here.",
            )
        table = self.to_frame()
        counts = {v: int((table["verdict"] == v).sum()) for v in _VERDICTS}
        report.keep(
            score_total=len(table),
            **{f"score_{v.replace(' ', '_')}": n for v, n in counts.items()},
        )
        table["ours"] = [_text(row.ours, 3) for row in self._rows.values()]
        table["note"] = table["note"].str.replace(
            r"(?<=Our standard error )\d\S*(?=\.( |$))",
            lambda found: _text(float(found[0]), 3),
            regex=True,
        )
        table["published"] += [
            f" ± {sd}" if sd else "" for sd in table.pop("published_sd")
        ]
        table = table.replace(
            dict.fromkeys(["published", "ours"], r"^-(?=\d)"), "−", regex=True
        )
        tally = ", ".join(
            f"{verdict}: {n}"
            for verdict, n in counts.items()
            if n or verdict != "inconclusive"
        )
        report.table(
            table.set_index("quantity"),
            "scorecard",
            caption=f"The scorecard, in {len(table)} rows ({tally}).",
        )


def _text(value: _verdict.Value, figures: int = 5) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if abs(value) >= 10**figures:
        return f"{value:.0f}"
    return f"{value:.{figures}g}"


def _consistent(row: _Row, stored: str) -> bool:
    if row.ours is None or isinstance(row.ours, str):
        return _text(row.ours) == stored
    before = pd.to_numeric(stored, errors="coerce")  # NaN agrees with nothing
    rounding = 1e-3 * abs(before) + 1e-6
    return abs(row.ours - before) <= _MONTE_CARLO_ERRORS * row.mcse + rounding


def _paired(
    rows: pd.DataFrame, ours: Mapping[str, Any]
) -> list[tuple[bool, dict[str, Any]]]:
    """Give for each row whether it is testable, and its arguments."""
    if not _NEEDED <= set(rows.columns) <= _KNOWN:
        raise DataError(
            f"The table has the columns {list(rows.columns)}. It needs "
            f"{sorted(_NEEDED)}, and may have {sorted(_KNOWN - _NEEDED)}."
        )
    ours, used, found = dict(ours), set(), []
    for record in rows.to_dict("records"):
        row = {k: v for k, v in record.items() if pd.notna(v) and v != ""}
        if blank := sorted(_NEEDED - set(row)):
            raise DataError(f"The row {row} has no {' or '.join(blank)}.")
        key = row.pop("key", row["quantity"])
        used.add(key)
        if key in ours:
            given = ours[key]
            row |= given if isinstance(given, Mapping) else {"ours": given}
        row["published"] = _number_or_words(row["published"])
        if reason := row.pop("not_testable", ""):
            row["note"] = f"{reason} {row.get('note', '')}".strip()
            for name in *_JUDGING, "se", "clear", "interval":
                row.pop(name, None)
        elif "ours" not in row:
            raise DataError(f"We have no result for {key!r}.")
        else:
            _limits(row)
        found.append((not reason, row))
    if spare := [key for key in ours if key not in used]:
        raise DataError(f"The table has no row for {spare}.")
    return found


def _limits(row: dict[str, Any]) -> None:
    if "low" in row or "high" in row:
        row["interval"] = row.pop("low", -math.inf), row.pop("high", math.inf)
    if isinstance(tolerance := row.get("tolerance"), str):
        size = _number_or_words(tolerance.removesuffix("%"))
        if isinstance(size, str) or isinstance(row["published"], str):
            raise DataError(
                f"{row['quantity']}: cannot apply the tolerance {tolerance!r} "
                f"to {row['published']!r}."
            )
        share = abs(row["published"]) / 100 if "%" in tolerance else 1
        row["tolerance"] = size * share


def _number_or_words(value: Any) -> Any:
    """Read a number in a column that words have made text."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
