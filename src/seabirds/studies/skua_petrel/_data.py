"""The study's names, and its real files put together."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seabirds.errors import DataError
from seabirds.files import registry

STUDY = "skua-petrel"
YEARS = pd.RangeIndex(1996, 2018, name="year")

#: The rates of each species, in the order in which a bird meets them.
RATES = {
    "skua": ("survival", "breeding", "success", "two chicks", "detection"),
    "petrel": ("survival", "breeding", "hatching", "fledging", "detection"),
}

#: The states of a living adult, which are also the events 1 to 4.
STATES = {
    "skua": ("non-breeder", "failed", "one chick", "two chicks"),
    "petrel": ("non-breeder", "lost egg", "lost chick", "fledged"),
}

#: Every rate comes in two kinds: for breeders, and for non-breeders.
STATUSES = ("B", "NB")

# What each rate's covariate files are called.
_FILES = {
    "skua survival": "Survival_skua",
    "skua breeding": "Breeding_Prob_skua",
    "skua success": "Breeding_Success_skua",
    "skua two chicks": "Breeding_Success_2chicks_skua",
    "petrel survival": "Survival_petrel",
    "petrel breeding": "Breeding_Prob_petrel",
    "petrel hatching": "Hatching_Success_petrel",
    "petrel fledging": "Breeding_Success_petrel",
}
_CLIMATE = {
    "skua": {"SAM": "SAM"},
    "petrel": {"SAM": "SAM", "SST": "SST", "chlorophyll": "Chla"},
}

#: For every rate, its climate covariates and the file of each.
COVARIATES = {
    rate: {
        name: f"{prefix}_{_FILES[rate]}"
        for name, prefix in _CLIMATE[species].items()
        if rate in _FILES
    }
    for species, names in RATES.items()
    for rate in (f"{species} {name}" for name in names)
}


@dataclass(frozen=True)
class Data:
    """Everything that was observed on Mayes Island.

    Attributes
    ----------
    histories
        By species, an array (bird, year) of events: 0 not seen, 1 to 4 seen
        in that state of :data:`STATES`, 5 seen in an unknown state.
    counts, immigrants
        Adults, and new arrivals among them: a row a year, a column a species.
    covariates
        By rate, such as ``"petrel hatching"``, a table with a row a year.
        Add a column to try a covariate of your own. Where a value is
        missing, its term is left out for that year.
    truth
        The ``intercept``, ``slope``, ``year_sd``, ``count_sd`` and ``adults``
        behind a simulated twin; empty for the real data.
    """

    histories: dict[str, np.ndarray]
    counts: pd.DataFrame
    immigrants: pd.DataFrame
    covariates: dict[str, pd.DataFrame]
    truth: dict[str, pd.Series | pd.DataFrame] = field(default_factory=dict)


def require_consecutive(index: pd.Index, what: str) -> None:
    """Refuse years that skip, repeat or run backwards."""
    years = getattr(index, "year", index)
    gaps = np.diff(pd.to_numeric(years, errors="coerce").to_numpy(float))
    if (abs(gaps - 1) > 0).any():
        raise DataError(
            f"{what} must have a row for every year, in rising order."
        )


def read() -> Data:
    """Read the authors' files."""

    def numbers(name: str) -> np.ndarray:
        path = registry.fetch(f"{STUDY}/{name}.txt")
        return np.genfromtxt(path, missing_values="NA")

    def table(names: dict[str, str]) -> pd.DataFrame:
        columns = {key: numbers(name) for key, name in names.items()}
        return pd.DataFrame(columns, index=YEARS)

    return Data(
        histories={s: numbers(f"Data_CR_{s}").astype(int) for s in RATES},
        counts=table({s: f"Data_counts_{s}" for s in RATES}),
        immigrants=table({s: f"Immigrant_{s}" for s in RATES}),
        covariates={rate: table(files) for rate, files in COVARIATES.items()},
    )
