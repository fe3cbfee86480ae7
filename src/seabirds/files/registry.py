"""Real data files, pinned by checksum, and the tables that the book bundles.

A file is looked for in the folder that ``SEABIRDS_DATA`` names, then in the
cache (``SEABIRDS_CACHE``, or the system's usual place), and is downloaded
only if it is in neither and ``SEABIRDS_OFFLINE`` is not set. If the host is
busy, the download is tried again for up to two minutes.

``python -m seabirds.files`` downloads everything at once, and with
``--to FOLDER`` gathers it for a class.
"""

from pathlib import Path
from urllib.parse import quote

import pandas as pd
import pooch

from seabirds._core import _settings
from seabirds.errors import DataError, DataUnavailableError
from seabirds.files import _download

__all__ = ["example", "fetch", "files", "published", "stored"]

_HOST = "https://raw.githubusercontent.com"
_STORED = {
    "claims": "results/claims",
    "results": "results",
    "simulations": "simulations",
}


def files(study: str | None = None) -> pd.DataFrame:
    """List the real files, with checksum, origin, licence and credit.

    Parameters
    ----------
    study
        Keep one study's files, such as ``"guano-birds"``.

    Returns
    -------
    pandas.DataFrame
        A row for each file, indexed by the name that :func:`fetch` takes.
    """
    table = pd.read_csv(
        _settings.bundled("registry.tsv"), sep="\t", index_col="file"
    )
    if study is None:
        return table
    studies = table.index.str.split("/").str[0]
    if study not in studies:
        raise DataError(
            f"No files are registered for {study!r}. "
            f"Choose from {', '.join(studies.unique())}."
        )
    return table[studies == study]


def fetch(name: str) -> Path:
    """Give the path of a verified copy of a real file.

    Parameters
    ----------
    name
        As :func:`files` lists it, such as ``"known-answers/dipper.inp"``.

    Returns
    -------
    pathlib.Path
        A local copy whose SHA-256 checksum is the registered one.

    Raises
    ------
    DataUnavailableError
        The file is not here and could not be downloaded.
    DataError
        The name is unknown, or the copy found is not the registered file.
    """
    table = files()
    if name not in table.index:
        raise DataError(
            f"{name!r} is not a registered file; "
            "seabirds.files.registry.files() lists those that are."
        )
    entry, sha256 = table.loc[name], table["sha256"][name]

    given = _settings.folder("SEABIRDS_DATA")
    if given is not None and (given / name).is_file():
        return _download.verified(
            given / name, sha256, "Replace or remove it."
        )

    cache = _settings.folder("SEABIRDS_CACHE") or pooch.os_cache("seabirds")
    cached = Path(cache) / name
    if not _settings.offline():
        if not cached.is_file() or pooch.file_hash(cached) != sha256:
            origin = entry["repository"], entry["commit"], quote(entry["path"])
            _download.download(
                name, "/".join([_HOST, *origin]), sha256, cached
            )
        return cached
    if cached.is_file():
        return _download.verified(
            cached, sha256, "Unset SEABIRDS_OFFLINE to download it again."
        )
    raise DataUnavailableError(
        f"{name} is not on this machine, and SEABIRDS_OFFLINE forbids "
        "downloading it. Unset that, or set SEABIRDS_DATA to a folder that "
        "holds the file."
    )


def example(name: str) -> Path:
    """Give the path of a simulated file on which to try the readers.

    Parameters
    ----------
    name
        The file's name, such as ``"simulated-counts.csv"``. A wrong name
        raises an error that lists the right ones.

    Returns
    -------
    pathlib.Path
        The copy that is installed with the package.

    Examples
    --------
    >>> example("simulated-histories.csv").is_file()
    True
    """
    known = {p.name: p for p in _settings.bundled("examples").iterdir()}
    if name not in known:
        raise DataError(
            f"There is no example {name!r}. Choose from {sorted(known)}."
        )
    return known[name]


def published(study: str, table: str) -> pd.DataFrame:
    """Load numbers printed in one of the papers.

    Parameters
    ----------
    study
        The study's name, such as ``"guano-birds"``.
    table
        The table's name, such as ``"table1"``. A wrong name raises an error
        that lists the right ones.

    Returns
    -------
    pandas.DataFrame
        The table, as transcribed from the paper.

    Examples
    --------
    >>> published("guano-birds", "table1").shape
    (6, 4)
    """
    folder = _settings.bundled("published")
    known = {(p.parent.name, p.stem): p for p in folder.glob("*/*.csv")}
    if (study, table) not in known:
        names = ", ".join("/".join(key) for key in sorted(known))
        raise DataError(
            f"There is no published table {study}/{table}. "
            f"Choose from {names}."
        )
    return pd.read_csv(known[study, table], comment="#")


def stored(kind: str, name: str | None = None) -> pd.DataFrame:
    """Load a table that the book has computed and stored.

    Parameters
    ----------
    kind
        ``"results"`` for a study's scorecard, ``"claims"`` for its paper's
        main claims, or ``"simulations"`` for a long simulation study.
    name
        The study's name, such as ``"guano-birds"``. By default every table of
        that kind is stacked, with its name in a first column, ``study``.

    Returns
    -------
    pandas.DataFrame
        The table, as ``make run`` or ``make calibration`` wrote it.

    Examples
    --------
    >>> stored("simulations", "ricker-weak").shape
    (1500, 10)
    """
    if kind not in _STORED:
        raise DataError(f"kind must be one of {list(_STORED)}, not {kind!r}.")
    folder = _settings.bundled(_STORED[kind])
    known = sorted(path.stem for path in folder.glob("*.csv"))
    if name is None and known:
        tables = {study: stored(kind, study) for study in known}
        table = pd.concat(tables, names=["study"]).copy()
        return table.reset_index("study").reset_index(drop=True)
    if name not in known:
        raise DataError(
            f"No {kind} are stored for {name!r}. Choose from {known}."
        )
    # Only simulations open with comments. A scorecard's note may hold a "#".
    comment = "#" if kind == "simulations" else None
    return pd.read_csv(folder / f"{name}.csv", comment=comment)
