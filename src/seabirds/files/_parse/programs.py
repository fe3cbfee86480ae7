"""The files of programs MARK (.inp), and E-SURGE and U-CARE (headed)."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from seabirds._core._histories import Histories
from seabirds.files._parse import birds, cells, headings, layout
from seabirds.files._parse.birds import Options, is_count
from seabirds.files._parse.source import Row, Source
from seabirds.files._parse.table import Table

_RECORD = re.compile(
    r"^[ \t]*[\w.]{2,}([ \t]+[-+.\d]+)+[ \t]*;[ \t]*(/\*.*)?$", re.M
)
_COMMENT = re.compile(r"/\*(.*?)(\*/|\Z)", re.S)
_GROUPS = re.compile(
    r"\bgroups *= *(\d{1,4})\b|(?<![=\d])\b(\d{1,4}) groups?\b(?! *[=\d])",
    re.I,
)
_STATEMENT = re.compile(
    r"(?:^|(?<=;))[ \t]*(glabel|proc|time +intervals?|recovery +matrix|"
    r"known +fate|nest +survival)\b([^;]{0,2000});",
    re.I | re.M,
)
RECOVERIES = (
    "A recovery matrix counts dead birds, and this package has no model for "
    "dead recoveries."
)
_LIVE_ONLY = "This package has models for live recaptures only."
_REFUSALS = {  # by a statement's first word
    "recovery": f"this is a recovery matrix. {RECOVERIES}",
    "known": f"these are known-fate data. {_LIVE_ONLY}",
    "nest": f"these are nest-survival data. {_LIVE_ONLY}",
    "glabel": "write a group's label as glabel(1)=Males;",
    "time": "the time intervals are not whole numbers. Delete them, and give "
    "the times with histories.replace(occasions=).",
}
_TAG = re.compile(r"(H|S|RC|\$?COV):(.*)", re.I)


def is_inp(source: Source, text: str) -> bool:
    """Know the format by the file's name or by its look."""
    start = text[:20_000].lstrip()
    first = re.split(r"[\s,;]+", start.partition("\n")[0])
    if "/*" not in start and headings.HISTORY & set(map(cells.plain, first)):
        return False  # RMark's table, whatever its name
    return (
        source.path.suffix.lower() == ".inp"
        or start.startswith("/*")
        or bool(re.match(r"(?i)glabel *\(|[a-z ]+ group *= *\d+ *;", start))
        or 2 * len(_RECORD.findall(start)) > start.count(";")
    )


def read_inp(source: Source, text: str, options: Options) -> Histories:
    """Read records of a history, frequencies, covariates and a semicolon."""
    notes = [note[1] for note in itertools.islice(_COMMENT.finditer(text), 50)]
    text = _without_comments(source, text)
    labelled, occasions = _statements(source, text)
    found = _records(source, _STATEMENT.sub(_line_breaks, text))
    width = len(found.names)
    events, codes, looked = birds.decode(found, found.columns[0], options)
    if occasions and len(occasions) != events.shape[1]:
        raise source.error(
            f"{len(occasions) - 1} time intervals do not fit histories of "
            f"{events.shape[1]} occasions."
        )
    values = found.numbers(range(1, width), ".").T

    groups = options.groups
    if groups is None:
        stated = {int(a or b) for a, b in _GROUPS.findall("\n".join(notes))}
        stated = {max(labelled)} if labelled else stated
        said = stated.pop() if len(stated) == 1 else None
        groups = _count_groups(found, values, said)
        if said not in (None, groups):
            source.warn(
                f"the file speaks of {said} groups, but its records show "
                f"{groups}. They are followed. If that is wrong, pass groups=."
            )
    names = [] if isinstance(groups, int | np.integer) else list(groups)
    count = groups if isinstance(groups, int | np.integer) else len(names)
    if not 1 <= count < width:
        raise found.error(
            f"there cannot be {count} groups with {width - 1} values after "
            "each history. Give the right number with groups=."
        )
    counts = values[:, :count]
    birds.check_frequencies(found, counts)
    rows, group = np.nonzero(counts)
    source.limit(len(rows) * events.shape[1], "cells")
    labels = np.array(
        names or [labelled.get(n, str(n)) for n in range(1, count + 1)]
    )
    covariates = pd.DataFrame(values[rows, count:])
    return Histories(
        events[rows],
        frequency=abs(counts[rows, group]),
        lost=counts[rows, group] < 0,
        group=labels[group] if count > 1 or names or labelled else None,
        covariates=covariates.rename(columns=lambda i: f"covariate_{i + 1}"),
        occasions=occasions,
        codes=codes,
        looked=None if looked is None else looked[rows],
    )


def _without_comments(source: Source, text: str) -> str:
    for note in _COMMENT.finditer(text):
        # An open comment would swallow the records up to the next one.
        if not note[2] or ("/*" in note[1] and ";" in note[1]):
            raise source.error(
                "a comment opens with /* and is not closed with */.",
                text.count("\n", 0, note.start()) + 1,
            )
    return _COMMENT.sub(_line_breaks, text)


def _line_breaks(match: re.Match) -> str:
    """Blank out some text, so that the lines below keep their numbers."""
    return " " + "\n" * match[0].count("\n")


def _statements(
    source: Source, text: str
) -> tuple[dict[int, str], list[int] | None]:
    """Read the groups' labels and the occasions, and refuse other data."""
    labels, occasions = {}, None
    for match in _STATEMENT.finditer(text):
        word, rest = match[1].lower().split()[0], match[2].strip()
        label = re.fullmatch(r"\( *(\d{1,4}) *\) *=(.+)", rest)
        gaps = list(map(cells.key, rest.lstrip("=").split()))
        if word == "glabel" and label:
            labels[int(label[1])] = label[2].strip(" '\"")
        elif word == "time" and all(
            g.isdecimal() and g.strip("0") for g in gaps
        ):
            occasions = [*itertools.accumulate(map(int, gaps), initial=1)]
        elif word != "proc":
            line = text.count("\n", 0, match.start()) + 1
            raise source.error(_REFUSALS[word], line)
    return labels, occasions


def _records(source: Source, text: str) -> Table:
    """Give a row for each record, which may run over several lines."""
    source.limit(text.count(";"), "histories")
    rows, line = [], 1
    for match in re.finditer(r"([\s;]*)([^;]*)(;?)", text):
        gap, record, semicolon = match.groups()
        line += gap.count("\n")
        if words := tuple(record.split()):
            # A record may run on, but not with another history.
            if not semicolon or any(
                len(word) == len(words[0]) and word.isalnum()
                for word in re.findall(r"\n[^\S\n]*(\S+)", record)
            ):
                raise source.error(
                    "the semicolon that ends this record is missing. If this "
                    "is a plain table, name its separator with separator=.",
                    line,
                )
            rows.append((line, words))
        line += record.count("\n")
    advice = "Is a frequency, a covariate or a semicolon missing?"
    found = layout.build(source, None, rows, advice)
    if len(found.names) == 1:
        raise found.error("the history has no frequency after it.")
    return found


def _count_groups(found: Table, values: np.ndarray, stated: int | None) -> int:
    """Tell frequencies from covariates, which the format does not mark."""
    written = found.columns[0]
    whole = int(np.append(is_count(values).all(axis=0), False).argmin())
    if whole <= 1:
        return 1
    used = (values[:, :whole] != 0).cumsum(axis=1)
    complete = used.all(axis=0)  # do so many columns give every record birds?
    used = used[used[:, -1] > 0]
    # Often each record counts birds in one group, with zeros for the others.
    single = np.flatnonzero((used == 1).all(axis=0)) + 1
    apart = int(single[-1]) if len(single) else 0
    # A summary, with each history once, has no birds' own covariates.
    kinds = set(zip(written, (values < 0).any(axis=1).tolist(), strict=True))
    one_each = (abs(values[:, 0]) == 1).all()
    summary = len(kinds) == len(written) and not one_each
    if stated is not None and not 1 <= stated <= whole:
        return stated  # which is refused, with the reason
    if stated is not None and complete[stated - 1]:
        full = (used[:, stated - 1] == stated).all()
        if stated <= max(apart, 1) or not (
            one_each
            or (full and not summary)
            or (apart > 1 and (values[:, apart] != 0).all())
            or (apart > 1 and len(kinds) < len(written))
        ):
            if summary and max(apart, 1) < stated < whole == values.shape[1]:
                found.source.warn(
                    f"the file speaks of {stated} groups, so the other values "
                    f"are read as covariates. The first {whole} could be "
                    "frequencies. Say how many are with groups=."
                )
            return stated
    elif apart > 1:
        return apart
    elif whole == values.shape[1] and (summary or not used[:, -2].all()):
        return whole
    doubt = f"the file speaks of {stated} groups, but " if stated else ""
    raise found.error(
        f"{doubt}the first {whole} values after each history could be "
        "frequencies of groups, or covariates. Say how many are frequencies "
        "with groups=.",
    )


def tidy_headed(source: Source, text: str) -> str | None:
    """Strip a headed file of comments and semicolons, or else give None."""
    top = (line[:5000] for line in text[:50_000].split("\n"))
    header = next(
        (line for line in top if "/*" not in line and _tags(line)), None
    )
    if header is None:
        return None
    text = _without_comments(source, text)
    marks = [mark for mark in ",;\t" if mark in header.strip().rstrip(";")]
    if ";" not in marks:
        text = re.sub(r"(?m);[ \t]*$", "", text)
    source.separator = source.separator or (marks[0] if marks else " ")
    return text


def _tags(line: str) -> bool:
    words = re.split(r'[\s,;"]+', line.strip('" \t;').upper())
    tagged = sum(bool(_TAG.match(word)) for word in words)
    return any(w.startswith("H:") for w in words) and 2 * tagged > len(words)


def headed(
    source: Source, rows: list[Row], options: Options
) -> tuple[Table, Options] | None:
    """Turn a headed file into a plain table, with the keywords to read it."""
    tops = [i for i, (_, row) in enumerate(rows[:50]) if _tags(" ".join(row))]
    if not tops:
        return None
    (line, written), *body = rows[tops[0] :]
    # Headings such as H: repeat, so they are numbered until the table is made.
    unique = tuple(name and f"{i} {name}" for i, name in enumerate(written))
    advice = "Give each column a heading, such as H: or S:."
    found = layout.build(source, (line, unique), body, advice)
    tagged: dict[str, list[int]] = {"H": [], "S": [], "RC": [], "$COV": []}
    for i, name in enumerate(found.names):
        found.names[i] = name = name.partition(" ")[2]
        if match := _TAG.fullmatch(name):
            tagged.get(match[1].upper(), []).append(i)
            if "COV" in match[1].upper():
                found.names[i] = match[2].strip()
    sizes, group = tagged["S"], options.group
    if not sizes:
        sizes = [len(found.names)]
        found.names.append("S:")
        found.columns.append(["1"] * len(found.lines))
    for i, size in itertools.product(tagged["RC"], sizes):
        found.columns[size] = _removed(found, i, size)
    if len(sizes) > 1:  # a column for each group
        found = _stacked(found, sizes)
        group = len(found.names) - 1 if group is None else group
    factors = [i for i in tagged["$COV"] if _is_factor(found, i)]
    if group is None and len(factors) == 1:
        group = factors[0]
    for i in tagged["RC"] + sizes[1:]:  # spent, but positions must hold
        found.names[i], found.columns[i] = "", [""] * len(found.lines)
    occasions, frequency = options.occasions, options.frequency
    return found, replace(
        options,
        occasions=tagged["H"] if occasions is None else occasions,
        frequency=sizes[0] if frequency is None else frequency,
        group=group,
    )


def _is_factor(found: Table, i: int) -> bool:
    """Spot a covariate that holds words, or a few whole numbers."""
    numbers = list(filter(cells.is_number, set(found.columns[i])))
    return (
        cells.plain(found.names[i]) not in headings.AGE | headings.IDENTITY
        and len(numbers) <= 10
        and all(number.lstrip("-").isdecimal() for number in numbers)
    )


def _removed(found: Table, flags: int, sizes: int) -> list[str]:
    """Make the number of birds negative where they were removed."""
    rows = [
        (cells.key(flag), size, size.lstrip("-"))
        for flag, size in zip(
            found.columns[flags], found.columns[sizes], strict=True
        )
    ]
    found.refuse(
        [
            rc not in ("0", "") and rc.lstrip("-") not in ("1", n)
            for rc, _, n in rows
        ],
        "RC: is 0, or else 1 or -1 if the row's birds were removed, not "
        "<cell>. Give removed birds a row of their own.",
        found.columns[flags],
    )
    return [size if rc in ("0", "") else f"-{n}" for rc, size, n in rows]


def _stacked(found: Table, sizes: list[int]) -> Table:
    """Give each group's birds rows of their own, and a column of groups."""
    pairs = [
        (row, i)
        for row in range(len(found.lines))
        for i in sizes
        if cells.key(found.columns[i][row]).lstrip("-") != "0"
    ]
    found.source.limit(len(pairs) * len(found.names), "cells")
    if not pairs:
        raise found.source.error("there are no birds: every frequency is 0.")
    label = {i: found.names[i][2:] or str(n) for n, i in enumerate(sizes, 1)}
    stacked = found.select([row for row, _ in pairs])
    stacked.columns[sizes[0]] = [found.columns[i][row] for row, i in pairs]
    stacked.columns.append([label[i] for _, i in pairs])
    stacked.names = [*found.names, "S: group"]
    return stacked
