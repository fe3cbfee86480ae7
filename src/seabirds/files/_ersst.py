"""Read NOAA's grid of sea surface temperature, which has a file a year."""

from collections.abc import Iterable

import xarray as xr

from seabirds._core import _years
from seabirds.errors import DataError
from seabirds.files import registry


def files(years: int | Iterable[int]) -> list[str]:
    """Name the registered files that hold some years of sea temperature.

    Parameters
    ----------
    years
        Calendar years from 1982 to 2016, such as ``range(1983, 2001)``.

    Returns
    -------
    list of str
        One name a year, in order, for :func:`seabirds.book.twins.needed` or
        :func:`seabirds.files.registry.fetch`. Nothing is downloaded.

    Examples
    --------
    >>> files([1990])
    ['sst/NOAA_NCDC_ERSST_v3b_SST-1990.nc']
    """
    known = {int(name[-7:-3]): name for name in registry.files("sst").index}
    wanted = sorted(set(_years.listed(years, "years")))
    if absent := [str(year) for year in wanted if year not in known]:
        raise DataError(
            f"There is no sea temperature for {', '.join(absent)}. The files "
            f"run from {min(known)} to {max(known)}."
        )
    return [known[year] for year in wanted]


def grid(years: int | Iterable[int]) -> xr.DataArray:
    """Load monthly sea surface temperature (ERSST v3b) on a 2° grid.

    Parameters
    ----------
    years
        Calendar years from 1982 to 2016. Only their files are fetched, at
        0.8 MB each. A southern summer needs the year of its December too.

    Returns
    -------
    xarray.DataArray
        Temperature in °C by ``time``, ``lat`` and ``lon``, with NaN on land.
        ``lat`` rises from -88 to 88. ``lon`` runs east from 0 to 358, so
        60°W is 300.

    References
    ----------
    Smith, Reynolds, Peterson and Lawrimore (2008), *Journal of Climate* 21,
    2283-2296.
    """
    paths = [registry.fetch(name) for name in files(years)]
    return xr.concat(
        [xr.load_dataarray(path, engine="h5netcdf") for path in paths], "time"
    )
