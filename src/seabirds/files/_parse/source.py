"""From a file to its rows of cells, each with its line, within size limits."""

import codecs
import csv
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from seabirds._core._warn import warn
from seabirds.errors import DataError
from seabirds.files._parse.cells import PROSE, Stored

type Row = tuple[int, tuple[str, ...]]

LIMITS = {
    "bytes": 200_000_000,
    "bytes once unpacked": 200_000_000,
    "lines": 2_100_000,
    "cells": 50_000_000,
    "values": 10_000_000,
    "histories": 1_000_000,
    "states": 256,
}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMONEST = {"cp1251": "оеаинтсрвлкі", "cp1253": "αοιετσνηρκςάέίόή"}
_COMMENT = re.compile(r"\s*#(\s|#|$)")
# Each separator, in order of preference, and the lines where it is not one.
_SEPARATORS = {
    "\t": r"[,;]\t|^[^\t]+[,;][^\t]+\t+$",  # it only pads another separator
    ";": None,
    "|": None,
    ",": r"^\s*[\d/-]+ +-?\d(?!\d?:)",  # as in 1990 12,5
}


class Source:
    """A file being read, which can name itself and a line in an error."""

    def __init__(
        self,
        path: str | os.PathLike,
        encoding: str | None,
        separator: str | None,
        sheet: str | None,
        skip: int,
    ) -> None:
        if not isinstance(path, str | os.PathLike):
            raise DataError(
                f"Give a file's path, not a {type(path).__name__}."
            )
        self.path, self.encoding = Path(path).expanduser(), encoding
        self.sheet, self.skip = sheet, max(skip, 0)
        self.separator = separator  # as given, until `rows` has found it
        self.assumed: str | None = None  # a code page that we had to choose
        try:
            with self.path.open("rb") as file:
                size = os.fstat(file.fileno()).st_size
                self.limit(size, "bytes")
                # A pipe reports no size, so it is read up to the limit.
                self.data = file.read(-1 if size else LIMITS["bytes"] + 1)
        except OSError as error:
            raise DataError(f"Cannot read {path}: {error.strerror}.") from None
        self.limit(len(self.data), "bytes")
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise self.error(
                "this is an old or password-protected Excel file. "
                "Save it as .xlsx or CSV."
            )

    def error(self, cause: str, line: int | None = None) -> DataError:
        where = "" if line is None else f", line {line}"
        return DataError(f"{self.path.name}{where}: {cause}")

    def warn(
        self,
        cause: str,
        line: int | None = None,
        kind: type[Warning] = UserWarning,
    ) -> None:
        """Warn, pointing at the line of the user's code that read the file."""
        warn(str(self.error(cause, line)), kind=kind)

    def limit(self, size: int, unit: str) -> None:
        if size > LIMITS[unit]:
            raise self.error(
                f"too large. The limit is {LIMITS[unit]:,} {unit}."
            )

    def text(self) -> str | None:
        """Decode the file, or give None if it is a workbook.

        Every line ends in a line feed. Skipped lines are left empty, so that
        the rest keep their numbers.
        """
        if self.data.startswith(b"PK\x03\x04"):
            return None
        encoding = self.encoding or _marked(self.data)
        try:
            text = self.data.decode(encoding or "utf-8")
        except LookupError:
            raise DataError(f"There is no encoding {encoding!r}.") from None
        except UnicodeDecodeError as error:
            if encoding:
                before = self.data[: error.start].decode(encoding, "replace")
                raise self.error(
                    f"this is not valid {encoding} text. If the file is "
                    "undamaged, name its encoding with encoding=.",
                    before.count("\n") + 1,
                ) from None
            self.assumed = _code_page(self.data)
            text = self.data.decode(self.assumed, "replace")
        text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
        text = re.sub(r"\r(?:\r?\n)?", "\n", text)
        self.limit(text.count("\n"), "lines")
        if control := re.search("[\x00-\x08\x0e-\x1f]", text):
            raise self.error(
                "this is not text. Save the data as CSV or .xlsx.",
                text.count("\n", 0, control.start()) + 1,
            )
        parts = text.split("\n", self.skip)
        return "\n" * len(parts[: self.skip]) + "".join(parts[self.skip :])

    def rows(self, text: str | None) -> list[Row]:
        """Split the text, or else the worksheet, leaving out blank rows."""
        if text is not None and self.sheet is not None:
            raise self.error("sheet= was given, but this is not a workbook.")
        rows = _sheet_rows(self) if text is None else _text_rows(self, text)
        if not rows:
            raise self.error("the file is empty.")
        return rows

    def check_labels(self, labels: Iterable[object]) -> None:
        """Say so if the choice of code page shows in the result."""
        foreign = (s for s in map(str, labels) if not s.isascii())
        if self.assumed and (odd := next(foreign, None)):
            self.warn(
                "the file does not state its encoding and was read as "
                f"{self.assumed}. The numbers are unaffected. If {odd!r} "
                "is misspelt, name the right one with encoding=.",
                kind=UnicodeWarning,
            )


def listed(items: Sequence[object], most: int = 8) -> str:
    """List the first few items for a message."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def quoted(cell: str) -> str:
    """Quote a cell for a message, shortened if it is long."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")


def length(row: Sequence[str]) -> int:
    """Count the cells up to the last that holds anything."""
    return next((i for i in range(len(row), 0, -1) if row[i - 1]), 0)


def _marked(data: bytes) -> str | None:
    """Give the encoding that the bytes themselves show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Choose Western European, unless whole words are in another script."""
    if word := re.search(rb"[\x80-\xff]{3}", data):
        start = data.rfind(b"\n", 0, word.start()) + 1
        sample = data[start : start + 20_000].rsplit(b"\n", 1)[0]
        # A few words are too little for a general detector, which takes them
        # for Korean. Cyrillic and Greek show in their case and their letters.
        words = re.findall(rb"[A-Za-z]*[\x80-\xff]+[A-Za-z]*", sample)
        share, page = max((_fit(words, page), page) for page in _COMMONEST)
        if share >= 0.45:
            return page
        import charset_normalizer

        pages = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949, 950)]
        found = charset_normalizer.from_bytes(
            sample, cp_isolation=[*pages, "gb18030"]
        )
        if best := found.best():
            return best.encoding
    return "cp1252"


def _fit(words: list[bytes], page: str) -> float:
    """Give the share of the text in common letters, in well-formed words."""
    good = "".join(
        word.lower()
        for word in (w.decode(page, "replace").strip("«»№") for w in words)
        if word.isalpha()
        and not re.search("[A-Za-zΰ]|ς.", word)
        and (word.islower() or word.istitle() or word.isupper())
    )
    size = sum(map(len, words))
    common = sum(map(good.count, _COMMONEST[page]))
    return common / size if len(good) > 0.9 * size else 0


def _text_rows(source: Source, text: str) -> list[Row]:
    """Split text at its separator, which is found if it was not given."""
    separator = source.separator
    if separator is not None and (len(separator) != 1 or separator in '"\n\r'):
        raise DataError(f"separator is one character, not {separator!r}.")
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        separator, lines[0] = separator or declared[1], ""
    source.separator = separator = separator or _separator(lines)
    source.limit(text.count(separator) if separator != " " else 0, "cells")
    begun = False
    for i, line in enumerate(lines):
        if _COMMENT.match(line) and (
            not begun or separator == " " or separator not in line
        ):
            lines[i] = ""
        elif separator == " ":
            lines[i] = line.replace("\t", " ").strip()
        begun = begun or bool(lines[i])
    reader = csv.reader(
        (line.rstrip(" ") + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
    )
    rows, start, size = [], 1, 0
    try:
        for cells in reader:
            # A quote left open would swallow the rows below it.
            if reader.line_num > start and any(
                re.search(
                    rf"\n[^\n]*\d *{re.escape(separator)} *\d|\n\s*\n$", cell
                )
                or (reader.line_num == len(lines) and cell.endswith("\n"))
                for cell in cells
            ):
                raise csv.Error
            size += len(cells)
            source.limit(size, "cells")
            if any(row := tuple(map(str.strip, cells))):
                rows.append((start, row))
            start = reader.line_num + 1
    except csv.Error:
        raise source.error(
            "a quotation mark is not closed, or a cell is far too long.", start
        ) from None
    return rows


def _separator(lines: list[str]) -> str:
    """Choose the mark that most of the last lines with digits contain."""
    useful = (
        re.sub(r'"[^"]*"', "x", line[:5000])
        for line in reversed(lines)
        if re.search(r"\d", line) and not _COMMENT.match(line)
    )
    sample = list(itertools.islice(useful, 200)) or list(
        filter(None, lines[-200:])
    )
    while len(sample) > 1 and PROSE.search(sample[-1]):
        sample.pop()  # a title
    for mark, unless in _SEPARATORS.items():
        holding = sum(
            mark in line and not (unless and re.search(unless, line))
            for line in sample
        )
        if holding and 2 * holding >= len(sample) + (len(sample) > 2):
            return mark
    return " "


def _sheet_rows(source: Source) -> list[Row]:
    """Give the rows of the one worksheet that is asked for or holds data."""
    source.separator = None
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles
            rows = [row for row in _worksheet(source) if row[0] > source.skip]
    except DataError:
        raise
    except Exception as error:  # a damaged archive can fail in any way
        raise source.error(
            "this is not a readable .xlsx workbook. Save it again, as .xlsx "
            "or CSV."
        ) from error
    width = max((length(row) for _, row in rows), default=0)
    source.limit(width * len(rows), "cells")
    return [(line, (row + ("",) * width)[:width]) for line, row in rows]


def _worksheet(source: Source) -> Iterator[Row]:
    import openpyxl

    members = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
    source.limit(sum(m.file_size for m in members), "bytes once unpacked")
    values, formulas = (
        openpyxl.load_workbook(
            io.BytesIO(source.data), read_only=True, data_only=only
        )
        for only in (True, False)
    )
    names = [page.title for page in values.worksheets]
    if source.sheet not in (None, *names):
        raise source.error(f"no sheet {source.sheet!r}. It has {names}.")
    filled = [
        name
        for name in names
        if source.sheet in (None, name)
        and any(_cells(source, values[name], formulas[name]))
    ]
    if len(filled) > 1:
        raise source.error(
            f"several sheets hold data: {filled}. Choose with sheet=."
        )
    for name in filled:
        yield from _cells(source, values[name], formulas[name])


def _cells(source: Source, values: Any, formulas: Any) -> Iterator[Row]:
    size = 0
    values.reset_dimensions()  # the stated size is often wrong
    formulas.reset_dimensions()
    pairs = zip(
        values.iter_rows(), formulas.iter_rows(values_only=True), strict=True
    )
    for line, (cells, written) in enumerate(pairs, start=1):
        size += len(cells)
        source.limit(size, "cells")
        source.limit(line, "lines")
        for cell, formula in zip(cells, written, strict=True):
            if cell.value is None and formula and cell.data_type != "str":
                raise source.error(
                    "a formula has no stored result. Open the workbook in a "
                    "spreadsheet and save it again.",
                    line,
                )
        if any(row := tuple(map(_text, cells))):
            yield line, row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if value != int(value):
        return Stored(value)
    # A format of 0000000 shows the leading zeros of a history.
    shown = cell.number_format or ""
    return Stored(str(int(value)).zfill(len(shown) * (set(shown) == {"0"})))
