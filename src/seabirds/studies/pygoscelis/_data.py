"""Turn the sources, real or simulated, into one value a season."""

from typing import Any

import numpy as np
import pandas as pd

from seabirds._core import _checks
from seabirds._core._seeds import Seed, integer
from seabirds.errors import DataError
from seabirds.studies.pygoscelis import _sources, _twin
from seabirds.studies.pygoscelis._sources import Records

_YEARS = pd.RangeIndex(1977, 2023, name="year")
_PENGUINS = ["chinstrap", "adelie", "gentoo"]
_MAX_HOURS_A_DAY = 48  # two nets, round the clock
_BASELINE = 1990  # anomalies are from the mean of the summers up to this one


def records(*, simulated: bool = False, seed: Seed = 0) -> Records:
    """Give the nest counts, monthly climate and krill reports, uncleaned.

    Parameters
    ----------
    simulated
        Give the simulated twin in place of the real data.
    seed
        The twin's seed: a whole number, a NumPy generator or None.

    Returns
    -------
    Records
        The three tables.

    Examples
    --------
    >>> list(records(simulated=True).fishing)
    ['year', 'month', 'tonnes', 'hours', 'days']
    """
    if simulated:
        return _twin.records(seed)
    return Records(_sources.nests(), _sources.climate(), _sources.fishing())


def load(*, simulated: bool = False, seed: Seed = 0) -> pd.DataFrame:
    """Give Ardley Island's penguins and their covariates, 1977 to 2022.

    Parameters
    ----------
    simulated
        Give the simulated twin in place of the real data.
    seed
        The twin's seed: a whole number, a NumPy generator or None.

    Returns
    -------
    DataFrame
        By year, with NaN where a value is missing:

        ``chinstrap``, ``adelie``, ``gentoo``
            Breeding pairs, as :func:`nest_counts` gives them.
        ``krill``, ``log_krill``
            Tonnes caught per hour of trawling in Subarea 48.1 from October
            to April, and its log. Reports with no hours or no month are left
            out, as are those with over 48 hours for each day fished.
        ``winter_ice_west``, ``winter_ice_east``
            Mean ice-covered area from June to November, in million km², in
            the Bellingshausen and Amundsen Seas and in the Weddell Sea.
        ``summer_ice_west``, ``summer_ice_east``
            The same from December to May. The anomalies of December 1987 and
            January 1988, which the satellite record lacks, are interpolated.
        ``sam``
            The Southern Annular Mode, averaged over the calendar year.
        ``temperature``
            Air temperature at Bellingshausen station from December to May,
            in °C above its mean for the summers up to 1990. It ends in 2014.
            For the paper's covariate, use :func:`sea_temperature`.

    Examples
    --------
    >>> load(simulated=True).shape
    (46, 11)
    """
    nests, climate, fishing = records(simulated=simulated, seed=seed)
    pairs = _one_a_season(nests[nests["site"] == "ARDL"])
    table = pairs["ARDL"].unstack("species")[_PENGUINS].reindex(_YEARS)
    table["krill"] = _catch_per_hour(fishing)
    table["log_krill"] = table["krill"].transform("log")
    return table.join(_seasons(climate)).rename_axis(columns=None)


def sea_temperature(
    last: int = 2016, *, simulated: bool = False, seed: Seed = 0
) -> pd.DataFrame:
    """Give the summer sea surface temperature west and east of Ardley Island.

    It is the mean from December to May over NOAA's ERSST grid, weighted by
    area, as an anomaly from the summers of 1983 to 1990. The paper used
    another product, HadSST2.

    Parameters
    ----------
    last
        The last summer wanted, from 1990 to 2016. Only the files of
        :func:`seabirds.studies.sea.files` from 1982 to that year are fetched.
    simulated
        Give the simulated twin in place of the real data. It is NaN after
        2014.
    seed
        The twin's seed: a whole number, a NumPy generator or None.

    Returns
    -------
    DataFrame
        By year from 1983, in °C, between 60 and 65°S: ``sst_west`` (60 to
        65°W) and ``sst_east`` (55 to 60°W). Join it to :func:`load`.

    References
    ----------
    Smith, Reynolds, Peterson and Lawrimore (2008), *Journal of Climate* 21,
    2283-2296.

    Examples
    --------
    >>> sea_temperature(2000, simulated=True).shape
    (18, 2)
    """
    from seabirds.files import _ersst  # xarray is slow to import

    last = _checks.whole(last, "last", least=_BASELINE)
    years = pd.RangeIndex(1983, last + 1, name="year")
    _ersst.files(years)  # the twin refuses the same years as the real data
    if simulated:
        seed = integer(seed)
        east = _seasons(_twin.records(seed).climate)["temperature"]
        apart = np.random.default_rng([seed, 2]).normal(0, 0.15, len(east))
        twin = pd.DataFrame({"sst_west": east + apart, "sst_east": east})
        return twin.reindex(years)
    grid = _ersst.grid(range(1982, last + 1)).sel(lat=slice(-65, -60))
    area: Any = np.cos(np.deg2rad(grid["lat"].astype(float)))
    sides = {"sst_west": slice(295, 300), "sst_east": slice(300, 305)}
    monthly = pd.DataFrame(
        {
            name: grid.sel(lon=side).weighted(area).mean(["lat", "lon"])
            for name, side in sides.items()
        },
        grid.indexes["time"],
    )
    summer = monthly[(monthly.index.month <= 5) | (monthly.index.month == 12)]
    season = summer.index.year + (summer.index.month == 12)
    means = summer.groupby(season).mean().reindex(years)
    return means - means.loc[:_BASELINE].mean()


def colonies(*, simulated: bool = False, seed: Seed = 0) -> pd.DataFrame:
    """List every series of nest counts in MAPPPD, by site and species.

    Parameters
    ----------
    simulated
        Give the simulated twin in place of the real data.
    seed
        The twin's seed: a whole number, a NumPy generator or None.

    Returns
    -------
    DataFrame
        The site's ``name``, its ``latitude`` and ``longitude`` in degrees
        north and east, the number of ``seasons`` counted, and the ``first``
        and ``last`` of them.

    References
    ----------
    Che-Castaldo et al. (2023), *Biodiversity Data Journal* 11, e101476.

    Examples
    --------
    >>> long = colonies(simulated=True).query("seasons >= 15")
    >>> series = {key: nest_counts(*key, simulated=True) for key in long.index}
    >>> ("ARDL", "gentoo") in series
    True
    """
    if simulated:
        seed = integer(seed)
        nests, sites = _twin.records(seed).nests, _twin.sites(seed)
    else:
        nests, sites = _sources.nests(), _sources.sites()
    table = nests.groupby(["site", "species"])["year"].agg(
        seasons="nunique", first="min", last="max"
    )
    return table.join(sites)[[*sites.columns, *table.columns]]


def nest_counts(
    site: str, species: str, *, simulated: bool = False, seed: Seed = 0
) -> pd.Series:
    """Give one colony's breeding pairs by year, NaN where it was not counted.

    Where a season has several counts, those in its best class of accuracy
    are averaged. A count of zero stays zero.

    Parameters
    ----------
    site, species
        As :func:`colonies` lists them, such as ``"LLAN"`` and ``"adelie"``.
    simulated
        Give the simulated twin in place of the real data.
    seed
        The twin's seed: a whole number, a NumPy generator or None.

    Returns
    -------
    Series
        Pairs in each year from the first count to the last.
    """
    nests = _twin.records(seed).nests if simulated else _sources.nests()
    here = nests[nests["site"] == site]
    if here.empty:
        raise DataError(
            f"There are no nest counts for the site {site!r}. colonies() "
            "lists the sites by their codes, such as 'ARDL'."
        )
    known = sorted(set(here["species"]))
    _checks.one_of(species, known, f"The species at {site}")
    pairs = _one_a_season(here).loc[site].loc[species]
    years = pd.RangeIndex(pairs.index[0], pairs.index[-1] + 1, name="year")
    return pairs.reindex(years).rename(species)


def _one_a_season(nests: pd.DataFrame) -> pd.Series:
    key = ["site", "species", "year"]
    best = nests.groupby(key)["accuracy"].transform("min")
    return nests[nests["accuracy"] == best].groupby(key)["pairs"].mean()


def _catch_per_hour(fishing: pd.DataFrame) -> pd.Series:
    early, late = fishing["month"] >= 10, fishing["month"] <= 4
    impossible = fishing["hours"] > _MAX_HOURS_A_DAY * fishing["days"]
    keep = (early | late) & (fishing["hours"] > 0) & ~impossible
    totals = fishing[keep].groupby(fishing["year"] + early).sum()
    return totals["tonnes"] / totals["hours"]


def _seasons(climate: pd.DataFrame) -> pd.DataFrame:
    year, month = climate["year"], climate["month"]
    ice = climate[["ice_west", "ice_east"]]
    usual = ice.groupby(month).transform("mean")
    ice = usual + (ice - usual).interpolate(limit_area="inside")
    values = ice.join(climate[["sam", "temperature"]])

    def mean(rows: pd.Series, season: pd.Series, months: int) -> pd.DataFrame:
        return values[rows].groupby(season).sum(min_count=months) / months

    in_winter = month.between(6, 11)
    winter = mean(in_winter, year, 6)
    summer = mean(~in_winter, year + (month == 12), 6)
    warmth = summer["temperature"]
    return pd.DataFrame(
        {
            "winter_ice_west": winter["ice_west"],
            "winter_ice_east": winter["ice_east"],
            "summer_ice_west": summer["ice_west"],
            "summer_ice_east": summer["ice_east"],
            "sam": mean(month > 0, year, 12)["sam"],
            "temperature": warmth - warmth.loc[:_BASELINE].mean(),
        }
    )
