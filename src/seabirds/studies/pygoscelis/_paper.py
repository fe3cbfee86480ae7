"""Table 1 of the paper, as equations that can be refitted and run."""

from typing import Any

import pandas as pd

from seabirds import ricker
from seabirds.files import registry
from seabirds.ricker._model import Term

_COLUMNS = {
    "Krill": "log_krill",
    "Ice-ww": "winter_ice_west",
    "Ice-we": "winter_ice_east",
    "Ice-sw": "summer_ice_west",
    "Ice-se": "summer_ice_east",
    "SAM": "sam",
    "SST-w": "sst_west",
    "SST-e": "sst_east",
    "XPad": "adelie",
}
_AIR = {"SST-w": "temperature", "SST-e": "temperature"}


def published_models(*, sea: bool = False) -> pd.DataFrame:
    """Give the 39 models of Table 1, indexed by species and number.

    The printed ``C`` of a model with krill supposes the paper's unit of catch
    per effort, which is not tonnes an hour.

    Parameters
    ----------
    sea
        True names the two columns of :func:`sea_temperature`, as the paper
        intends. By default the air ``temperature`` of :func:`load` stands in
        for both, so some gentoo models coincide.

    Returns
    -------
    DataFrame
        ``model`` is a :class:`seabirds.ricker.Model` that names the columns of
        :func:`load`, ``params`` maps its parameters to their printed values,
        and the other columns are the printed statistics.

    References
    ----------
    Lima and Estay (2013), *Population Ecology* 55, 557-565.

    Examples
    --------
    >>> published_models().loc[("adelie", 1), "params"]
    {'a': 2.45, 'C': -14.5, 'lateral winter_ice_east(t)': -0.77}
    """
    key = ["species", "number"]
    table = registry.published("pygoscelis", "table1")
    terms = registry.published("pygoscelis", "table1-terms")
    terms["covariate"] = terms["covariate"].map(
        _COLUMNS | ({} if sea else _AIR)
    )
    models, params = [], []
    for row in table.to_dict("records"):
        own = terms[terms[key].eq([row[k] for k in key]).all(axis=1)]
        values = {"a": row["a"], "C": row["C"]}
        form: dict[str, Any] = {"max_rate": row["max_rate"]}
        for kind, name, lag, slope in own.iloc[:, 2:].to_numpy():
            if kind == "competitor":
                form[kind] = name
            else:
                form.setdefault(kind, []).append((name, lag))
            values[str(Term(kind, name, lag))] = slope
        models.append(ricker.Model(**form))
        params.append(values)
    table = table.drop(columns=["max_rate", "a", "C"])
    table.insert(0, "params", params)
    table.insert(0, "model", models)
    return table.set_index(key).sort_index()
