"""Read capture histories from a file as people save them."""

import os
import re
from collections.abc import Sequence
from typing import Literal

from seabirds._core._histories import Histories
from seabirds.files._parse import (
    bird_rows,
    layout,
    lookalikes,
    m_array,
    programs,
    sighting_rows,
)
from seabirds.files._parse.birds import Ages, Options
from seabirds.files._parse.source import Source
from seabirds.files._parse.table import Column, Columns, Where

_ANY = "codes blank_is_unseen blank_is_unvisited"
_TABLE = f"{_ANY} group where age ages decimal"


def read_histories(
    path: str | os.PathLike,
    *,
    bird: Column | None = None,
    when: Column | None = None,
    seen: Column | bool | None = None,
    state: Column | bool | None = None,
    season_start: int | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    where: Where | None = None,
    age: Column | None = None,
    ages: Ages | None = None,
    occasions: Columns | None = None,
    frequency: Column | bool | None = None,
    group: Column | bool | None = None,
    groups: int | Sequence[str] | None = None,
    codes: Sequence[str] | None = None,
    pad: int | None = None,
    blank_is_unseen: bool = False,
    blank_is_unvisited: bool = False,
    header: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int = 0,
) -> Histories:
    """Read capture histories (encounter histories) from text or Excel.

    The file may have one row a sighting (long form) or one row a bird, or be
    a MARK ``.inp`` file, an E-SURGE headed file or an m-array. Try the path
    alone: where a keyword is needed, the error says which. Columns go by
    heading, or by position from 0.

    Parameters
    ----------
    path
        The file: at most 200 MB, a million histories and 50 million cells.
    bird, when
        For one row a sighting: the column of rings, and that of years,
        seasons (2015/16), dates or occasion numbers.
    seen
        With ``bird``: a column of 1 for seen and 0 for not. False says that
        every row is a sighting.
    state
        With ``bird``: the column whose values become the events, for a
        multistate model. False says that there is none.
    season_start, date_order, where
        As for :func:`read_series`.
    age
        The column of ages.
    ages
        ``"years"`` if the ages are in years, or else the years that each code
        stands for, such as ``{"pullus": 0, "adult": 5, "unknown": None}``.
    occasions
        The one column of histories, or the columns of the occasions.
    frequency, group
        The column with the number of birds (negative if lost on capture), or
        with their group. False says that there is none.
    groups
        For ``.inp``: how many columns are frequencies, or the groups' names.
    codes
        Every event code in order, "not seen" first, such as ``"0BNU"``. A
        bird in two states in one season gets the one listed later.
    pad
        The number of occasions, to restore leading zeros that were lost.
    blank_is_unseen, blank_is_unvisited
        Read empty cells, ``NA`` and ``-`` among zeros as "not seen", or as
        "nobody looked". A dot among zeros, and an occasion that is blank for
        every bird, always mean that nobody looked.
    header
        Whether a table of histories has a row of headings.
    decimal, separator, encoding, sheet, skip
        As for :func:`read_series`.

    Returns
    -------
    Histories
        Its ``occasions`` are years, if the file gives years, seasons or
        dates. A table's other columns are its ``covariates``: for a list of
        sightings, their values at marking. ``covariates["age"]`` is age at
        marking in years, 0 for a chick.

    Raises
    ------
    DataError
        If the file is damaged or ambiguous, naming the cause and the line.

    Warns
    -----
    UserWarning
        To say how repeats and conflicts were handled, that ages may be codes,
        that a mistyped number has made a covariate text, or that the file
        looks like data of another kind, such as live-dead or known-fate.

    References
    ----------
    Lebreton, Burnham, Clobert and Anderson (1992), Ecological Monographs 62,
    67-118, describe capture histories and the m-array.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ringing.csv")
    ...     _ = path.write_text("ring,year\\nA1,2015\\nA2,2016\\nA1,2017")
    ...     birds = read_histories(path, bird="ring", when="year")
    >>> birds.occasions, birds.events.tolist()
    ((2015, 2016, 2017), [[1, 0, 1], [0, 1, 0]])
    """
    given = locals()
    options = Options(**{name: given[name] for name in Options.__match_args__})
    source = Source(path, encoding, separator, sheet, skip)
    birds = _read(source, options)
    if source.assumed:
        words = birds.covariates.select_dtypes(exclude="number").to_numpy()
        labels = () if birds.group is None else birds.group
        source.check_labels(
            [*birds.covariates, *birds.codes, *labels, *words.flat]
        )
    return birds


def _read(source: Source, options: Options) -> Histories:
    """Tell the layout, and hand the file to its reader."""
    text = source.text()
    if text is not None and options.bird is None:
        unstated = source.separator is None and source.sheet is None
        if (tidy := programs.tidy_headed(source, text)) is not None:
            text = tidy
        elif unstated and programs.is_inp(source, text):
            options.allow(source, "a MARK file", f"groups pad {_ANY}")
            birds = programs.read_inp(source, text, options)
            lookalikes.warn_of_live_dead(source, birds)
            return birds
        # Refuse before parsing, allowing for title lines.
        filled = sum(1 for _ in re.finditer(r"(?m)^[^\w\n]*\w", text))
        source.limit(filled - 1000, "histories")
    rows = source.rows(text)
    del text

    if options.bird is not None and options.when is not None:
        names = f"bird when seen state season_start date_order {_TABLE}"
        options.allow(source, "a list of sightings", names)
        found, above = layout.down(source, rows, options.when)
        del rows
        who, when = found.find_all([options.bird, options.when])
        layout.check_above(found, when, above)
        return sighting_rows.read(
            found.where(options.where), who, when, options
        )

    names = f"occasions frequency pad header {_TABLE}"
    options.allow(source, "a table without bird= and when=", names)
    if tagged := programs.headed(source, rows, options):
        return bird_rows.read(*tagged)
    if options.occasions is None:
        if array := m_array.read(source, rows, options):
            return array
        lookalikes.query_sightings(source, rows)
    found = layout.histories(source, rows, options.header)
    del rows
    birds = bird_rows.read(found, options)
    lookalikes.warn_of_live_dead(source, birds)
    if not options.codes:
        lookalikes.warn_of_m_array(source, birds)
    return birds
