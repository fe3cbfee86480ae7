"""Peru's guano birds (Barbraud et al. 2018): the data and their twin."""

from importlib.metadata import distribution
from typing import Literal

import numpy as np
import pandas as pd

from seabirds import gompertz
from seabirds._core import _checks
from seabirds._core._seeds import Seed, generator, integer
from seabirds.files import _rdata, registry

__all__ = ["SPARSE_YEARS", "SPECIES", "load"]

#: The three species, as the columns are named.
SPECIES = ("cormorant", "booby", "pelican")

#: Years whose estimates rest on three or four counts, and not twelve.
SPARSE_YEARS = (1983, *range(1990, 1997))

_YEARS = pd.RangeIndex(1953, 2017, name="year")
_ELNINO = "statsmodels/datasets/elnino/elnino.csv"


def load(
    *,
    simulated: bool = False,
    seed: Seed = 2018,
    counts: Literal["compiled", "jahncke"] = "compiled",
    anchovy: bool = False,
) -> pd.DataFrame:
    """Load the counts and covariates, by year, NaN where one is unknown.

    We have not obtained the authors' file. These are public series for the
    same system, and the three covariates are stand-ins for theirs.

    Parameters
    ----------
    simulated
        Give the twin: the same years and gaps, drawn from the paper's
        selected models.
    seed
        The twin's seed: a whole number, a NumPy generator or None.
    counts
        ``"compiled"`` takes every year from the compilation of Free, Jensen
        and Hilborn (2021). ``"jahncke"`` replaces 1983-96 with values read
        from a figure in Jahncke (1998), a source that the paper cites. The
        twin has one set of counts, and gives it for both.
    anchovy
        Add the columns ``landings`` and ``biomass``.

    Returns
    -------
    pandas.DataFrame
        ``cormorant``, ``booby``, ``pelican``
            Birds, 1953-2016.
        ``sst``
            Mean sea surface temperature of the Niño 1+2 region, °C, to 2010.
        ``oxygen``
            Depth of the top of the oxygen minimum zone, metres, 1968-2008.
        ``fishing``
            Anchovy landings / (landings + biomass), north-central stock,
            1963-2015. The paper's index divides by production instead.
        ``landings``, ``biomass``
            If asked for: tonnes of that stock, 1963-2015.

    References
    ----------
    Barbraud et al. (2018), *Ecography* 41, 1092-1102.

    Jahncke (1998), *Boletín del Instituto del Mar del Perú* 17, 1-14.

    Examples
    --------
    >>> load(simulated=True).shape
    (64, 6)
    """
    _checks.one_of(counts, ["compiled", "jahncke"], "counts")
    series = _twin(seed) if simulated else _real()
    if counts == "jahncke" and not simulated:
        series.loc[1983:1996, list(SPECIES)] = _jahncke().loc[1983:1996]
    return series if anchovy else series.drop(columns=["landings", "biomass"])


def _real() -> pd.DataFrame:
    birds = pd.read_csv(
        registry.fetch("guano-birds/data_long.csv"), index_col="year"
    )
    stocks = _rdata.read(registry.fetch("guano-birds/prey_data.Rdata"))
    anchovy = stocks["prey_ts"].query("stockid == 'PANCHPERUNC'")
    anchovy = anchovy.set_index(anchovy["year"].astype(int))
    # Read in place, since importing statsmodels would load much else.
    path = distribution("statsmodels").locate_file(_ELNINO)
    monthly = pd.read_csv(str(path), index_col="YEAR")
    return (
        birds[list(SPECIES)]
        .reindex(_YEARS)
        .assign(
            sst=monthly.mean(axis=1),
            oxygen=birds["ULOMZ"],
            fishing=anchovy["tl"] / (anchovy["tl"] + anchovy["tb"]),
            landings=anchovy["tl"],
            biomass=anchovy["tb"],
        )
    )


def _jahncke() -> pd.DataFrame:
    path = registry.fetch("guano-birds/predator_time_series.csv")
    rows = pd.read_csv(path, encoding="latin-1")
    rows = rows[rows["reference"].str.startswith("Jahncke 1998", na=False)]
    rows = rows.assign(species=rows["pred_comm"].str.split().str[-1])
    counts = rows.pivot(index="year", columns="species", values="n")
    return counts[list(SPECIES)]


def _twin(seed: Seed) -> pd.DataFrame:
    rng = generator(seed)
    years = pd.RangeIndex(_YEARS[0] - 1, _YEARS[-1] + 1)
    z = pd.DataFrame(
        rng.standard_normal((len(years), 3)),
        years,
        ["sst", "oxygen", "fishing"],
    )
    table = registry.published("guano-birds", "table2")
    priors = registry.published("guano-birds", "priors").set_index("species")

    # The paper gives no abundances by species: these starting numbers, and
    # the covariates' spreads below, are round figures of the right size.
    twin = pd.DataFrame(index=_YEARS)
    for species, start in zip(SPECIES, [1e7, 2e6, 3e5], strict=True):
        rows = table[table["species"] == species].set_index("parameter")
        lags = rows["lag"].dropna().astype(int).to_dict()
        parameters = {
            **rows["estimate"],
            "r": priors.loc[species, "r_mean"],
            "effect": rows["estimate"].reindex(z.columns).fillna(0).to_numpy(),
        }
        # Of these counts, only the first is used.
        counts = pd.Series(start + np.arange(len(_YEARS)), _YEARS)
        frame = gompertz.prepare(counts, z, lags)
        drawn = gompertz.simulate(frame, parameters, seed=integer(rng))
        twin[species] = np.ceil(np.exp(drawn["log_count"].values))
    fishing = (0.26 + 0.07 * z["fishing"]).clip(0, 1).loc[1963:2015]
    biomass = 8e6 * np.exp(-0.4 * z["sst"]).loc[1963:2015]
    return twin.assign(
        sst=(23 + 0.8 * z["sst"]).loc[:2010],
        oxygen=(45 + 10 * z["oxygen"]).loc[1968:2008],
        fishing=fishing,
        landings=biomass * fishing / (1 - fishing),
        biomass=biomass,
    )
