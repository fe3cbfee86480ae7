"""Load the series, and turn them into the arrays that the model reads."""

from typing import Literal

import numpy as np
import pandas as pd

from seabirds._core import _checks, _labels, _series
from seabirds._core._seeds import Seed
from seabirds.errors import DataError
from seabirds.files import _ersst, registry
from seabirds.studies.macaroni import _paper
from seabirds.studies.macaroni._paper import PRIVATE, PUBLIC, SEASONS, STUDY
from seabirds.studies.macaroni._twin import twin

# A season's months, counted from January (0) of the year in which it ends.
_MONTHS = {"summer": range(-3, 3), "calendar": range(12)}

# The paper's foraging area, 52.5-54.5°S and 35.5-44.5°W, and the seasons for
# which its model needs the temperature there.
_FORAGING = {"lat": slice(-54.5, -52.5), "lon": slice(315.5, 324.5)}
_SEA_SEASONS = STUDY.insert(0, STUDY[0] - 1)

_IMPUTED = ("predation", "mass")


def load(
    *,
    simulated: bool = False,
    seed: Seed = 2016,
    extra: pd.DataFrame | None = None,
    climate: Literal["summer", "calendar"] = "summer",
    sea_temperature: bool = False,
) -> pd.DataFrame:
    """Load the series by season, 1982-2014, NaN where one is unknown.

    Parameters
    ----------
    simulated
        Give the public columns of the :func:`twin` instead.
    seed
        Chooses the twin.
    extra
        Series of your own, indexed by season, with any of the columns below.
        Each replaces the whole column of its name.
    climate
        The months over which SAM, ENSO and sea temperature are averaged:
        ``"summer"`` is October to March, and ``"calendar"`` the year in which
        a season ends. The twin has no months, and is the same for both.
    sea_temperature
        Fill ``sst`` from :func:`seabirds.studies.sea.grid`. This fetches its
        files for 1983-2012 (24 MB), unless ``extra`` has the column.

    Returns
    -------
    pandas.DataFrame
        ``pairs``, ``chicks``
            Breeding pairs, and chicks of both sexes fledged. The chicks are
            worked back from a productivity given to two decimal places.
        ``seals``
            Fur seal pups born on the study beach. The paper subtracts those
            that died.
        ``sam``, ``enso``
            The Southern Annular Mode, and the bivariate ENSO index.
        ``sst``
            Sea surface temperature in the foraging area for 1984-2012, less
            its mean over those seasons (the anomaly, °C). Empty by default.

        We have not obtained the rest, which are empty unless in ``extra``:

        ``predation``, ``mass``
            Giant petrel chicks fledged, and female arrival mass (kg).
        ``adult_survival``, ``fledgling_survival``
            Estimates of survival from this season to the next.
        ``adult_se``, ``fledgling_se``
            Their standard errors.

    Examples
    --------
    >>> weighed = pd.DataFrame({"mass": [5.1, 4.9]}, index=[2001, 2002])
    >>> int(load(simulated=True, extra=weighed)["mass"].count())
    2
    """
    _checks.one_of(climate, _MONTHS, "climate")
    public = twin(seed=seed)[0] if simulated else _real(_MONTHS[climate])
    table = public[PUBLIC].reindex(index=SEASONS, columns=PUBLIC + PRIVATE)
    given = pd.DataFrame() if extra is None else _checked(extra, "extra")
    if sea_temperature and "sst" not in given:
        table["sst"] = public["sst"] if simulated else _sst(_MONTHS[climate])
    for name in given:
        outside = given[name].dropna().index.difference(SEASONS)
        if len(outside):
            raise DataError(
                f"'{name}' has a value for {outside[0]}, outside the seasons "
                f"{SEASONS[0]} to {SEASONS[-1]}."
            )
        table[name] = given[name]
    return table


def _checked(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Give a table of known columns as floats on consecutive years."""
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise DataError(f"{what} must be a DataFrame of series by season.")
    for name in table:
        _checks.one_of(name, PUBLIC + PRIVATE, f"{what} has a column that")
    _labels.require_unique(table.columns, what)
    return pd.DataFrame({n: _series.yearly(table[n], f"'{n}'") for n in table})


def _real(months: range) -> pd.DataFrame:
    birds = pd.read_csv(registry.fetch("macaroni/global_seabird_data.csv"))
    birds = birds[birds["timeseries_num"] == 85]
    birds = birds.set_index(birds["year"] + 1)  # it names a season's start
    birds = birds[["n", "breeding_success"]].astype(float)
    pups = pd.read_csv(registry.fetch("macaroni/newpups.csv"), header=None)
    return pd.DataFrame(
        {
            "pairs": birds["n"],
            "chicks": (birds["n"] * birds["breeding_success"]).round(),
            "seals": pups.sum().set_axis(pups.columns + 1985),
            "sam": _climate("aao.data", months),
            "enso": _climate("censo.data", months),
        },
        dtype=float,
    )


def _sst(months: range) -> pd.Series:
    """Average NOAA's grid over the foraging area and each season's months."""
    first = _SEA_SEASONS[0] + months[0] // 12
    grid = _ersst.grid(range(first, _SEA_SEASONS[-1] + 1))
    values = grid.sel(_FORAGING).mean(["lat", "lon"]).to_numpy().astype(float)
    means = _by_season(values, first, _SEA_SEASONS, months)
    return means - means.mean()


def _climate(file: str, months: range) -> pd.Series:
    """Average one of NOAA's tables of years by months over each season."""
    header, *lines = registry.fetch(f"macaroni/{file}").read_text().split("\n")
    first, last = map(int, header.split())
    table = np.loadtxt(lines[: last - first + 1])
    values = table[:, 1:].ravel()
    values[values == float(lines[len(table)])] = np.nan
    return _by_season(values, first, SEASONS, months)


def _by_season(
    monthly: np.ndarray, first: int, seasons: pd.Index, months: range
) -> pd.Series:
    """Average values that start in January of ``first`` over each season."""
    januaries = 12 * (seasons.to_numpy() - first)
    return pd.Series(
        monthly[januaries[:, None] + months].mean(axis=1), seasons
    )


def prepare(series: pd.DataFrame) -> dict[str, np.ndarray]:
    """Lag and standardise the covariates, and line up the observations.

    Every table gives arrays of the same shapes, over the seasons 1985-2012,
    so one compiled model can fit them all. A covariate is standardised over
    those of the seasons in which it is known. Predation and mass may have
    gaps; another covariate must be complete or wholly absent.

    Parameters
    ----------
    series
        As :func:`load` gives it.

    Returns
    -------
    dict
        ``z``, ``gap`` (13, year)
            The covariate of each of the :func:`effects`, zero where it is
            unknown; and 1 where it is to be imputed.
        ``allowed`` (13)
            1 for the effects whose covariates are present.
        ``observed``, ``error``, ``seen`` (4, year)
            Pairs, female chicks, adult survival and fledgling survival; their
            standard errors; and 1 where there is an observation.
        ``scale`` (2)
            The mean and SD of the counts of pairs.

    Examples
    --------
    >>> from seabirds.studies import macaroni
    >>> int(prepare(macaroni.load(simulated=True))["allowed"].sum())
    6
    """
    series = _checked(series, "The table").reindex(columns=PUBLIC + PRIVATE)
    study = series.reindex(STUDY)
    _require_possible(study)
    pairs = _series.counts(study["pairs"], 10)
    _series.require_varying(pairs, "The count of pairs")

    terms = _paper.effects()
    z = pd.DataFrame(0.0, STUDY, terms.index)
    allowed = series[terms["covariate"]].notna().any().to_numpy()
    for term in terms[allowed].drop("density").itertuples():
        what = f"The covariate '{term.covariate}'"
        values = _series.lagged(series[term.covariate], term.lag, STUDY)
        if term.covariate not in _IMPUTED and values.isna().any():
            raise DataError(
                f"{what} is missing in {values.isna().idxmax() - term.lag}. "
                "Only predation and mass may have gaps."
            )
        if values.count() < 3:
            raise DataError(
                f"{what} needs at least 3 values from {STUDY[0]} to "
                f"{STUDY[-1]}, and has {values.count()}."
            )
        _series.require_varying(values, what)
        z[term.Index] = (values - values.mean()) / values.std()

    observed = study[
        ["pairs", "chicks", "adult_survival", "fledgling_survival"]
    ]
    observed = observed * [1, 0.5, 1, 1]
    error = np.full((4, len(STUDY)), _paper.count_sd())
    error[2:] = study[["adult_se", "fledgling_se"]].fillna(1).T
    return {
        "z": z.fillna(0).to_numpy().T,
        "gap": z.isna().to_numpy(float).T,
        "allowed": allowed.astype(float),
        "observed": observed.fillna(0).to_numpy().T,
        "error": error,
        "seen": observed.notna().to_numpy(float).T,
        "scale": np.array([pairs.mean(), pairs.std()]),
    }


def _require_possible(study: pd.DataFrame) -> None:
    faults = {
        f"'{name}' is negative": study[name] < 0
        for name in ("chicks", "seals", "predation", "mass")
    }
    for age in "adult", "fledgling":
        rate, se = study[f"{age}_survival"], study[f"{age}_se"]
        faults |= {
            f"'{rate.name}' is not between 0 and 1": (rate < 0) | (rate > 1),
            f"'{se.name}' is not between 0 and 1": (se <= 0) | (se >= 1),
            f"Only one of '{rate.name}' and '{se.name}' is given": rate.isna()
            != se.isna(),
        }
    for fault, years in faults.items():
        if years.any():
            raise DataError(f"{fault} in {years.idxmax()}.")
