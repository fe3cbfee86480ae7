"""A simulated colony with every series that the paper had."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seabirds import ipm
from seabirds._core import _checks
from seabirds._core._seeds import Seed, generator
from seabirds.studies.macaroni import _paper
from seabirds.studies.macaroni._life_cycle import life_cycle, logits
from seabirds.studies.macaroni._paper import PRIVATE, PUBLIC, SEASONS, STUDY

# The paper's text gives none of these: they are round figures of our own.
_PAIRS = 1400
_SCALE = (700, 300)
_PRODUCTIVITY_EFFECT = 0.2
_STANDARD_ERRORS = {"adult": 0.03, "fledgling": 0.08}
_SPREADS = {
    "seals": (670, 130),
    "sam": (0, 0.6),
    "enso": (0, 1),
    "sst": (0, 0.4),
}

# The first season of each series that starts late (the paper's Table 1).
_STARTS = {"predation": 2001, "mass": 1989, "seals": 1985}
_TAGGED = slice(2003, 2010)


def twin(
    *,
    seed: Seed = 2016,
    effects: Mapping[str, float] | None = None,
    hidden: float = 0.0,
) -> tuple[pd.DataFrame, dict[str, pd.Series | pd.DataFrame]]:
    """Simulate a colony of whole birds, and what an observer records of it.

    Five drivers act, those that the paper found. Predation and arrival mass
    are drawn independently each year with the paper's means and SDs, and
    predation is just strong enough to give survival its published variation.
    The three effects on productivity are 0.2 logits an SD, our own choice.

    Parameters
    ----------
    seed
        A whole number, a NumPy generator, or None for an unrepeatable twin.
    effects
        Replace some of the true effects, named as in :func:`effects`.
    hidden
        The strength of a driver of survival that nobody measures. At 1 it is
        as strong as predation is by default, and as much worse before 2000,
        but independent of it from year to year.

    Returns
    -------
    series : pandas.DataFrame
        As :func:`load` gives it, with every column filled for the seasons in
        which the paper had it.
    truth : dict
        ``effect`` and ``baseline``, on the scale of :func:`prepare`, and
        ``years``, a table of the true numbers, rates and covariates.

    Examples
    --------
    >>> series, truth = twin(effects={"mass": 0})
    >>> int(series["predation"].count()), int((truth["effect"] != 0).sum())
    (12, 4)
    """
    rng = generator(seed)
    text, terms = _paper.text(), _paper.effects()
    late = _paper.survival_summaries().loc["late"]
    effect = _PRODUCTIVITY_EFFECT * terms["sign"]
    effect["predation_survival"] = -late.loc["adult", "sd"]
    effect["predation_fledgling"] = -late["sd"].diff()["fledgling"]
    for name, value in ({} if effects is None else effects).items():
        _checks.one_of(name, effect.index, "An effect")
        effect[name] = value

    drivers = _drivers(rng, text)
    years = SEASONS[STUDY[0] <= SEASONS]
    z = pd.DataFrame(0.0, years, terms.index)
    for term in terms.drop("density").itertuples():
        values = drivers[term.covariate].shift(term.lag)
        known = values.loc[_STARTS.get(term.covariate, STUDY[0]) : STUDY[-1]]
        z[term.Index] = (values - known.mean()) / known.std()

    success = text.loc[["productivity_early", "productivity_late"], "value"]
    odds = success.mean() / (1 - success.mean())
    baseline = np.array([*late["mean"], np.log(odds)])
    logit = logits(baseline, effect.to_numpy(), z.to_numpy().T)
    logit[:2] -= hidden * np.outer(late["sd"], drivers.loc[years, "hidden"])
    adult, fledgling, productivity = ipm.expit(baseline)
    young = _PAIRS * productivity / 2 * fledgling * adult ** np.arange(3)
    arguments = {
        "start": [*young.round(), _PAIRS],
        "logit": logit,
        "density": effect["density"],
        "scale": _SCALE,
        "attendance": np.ones(len(years)),
    }
    run = ipm.simulate(
        life_cycle, {k: np.array([v]) for k, v in arguments.items()}, seed=rng
    )
    true = drivers.loc[years, ["predation", "mass", "hidden"]].assign(
        **{k: run[k][0] for k in ("pairs", "daughters", "productivity")},
        adult_survival=ipm.expit(logit[0]),
        fledgling_survival=ipm.expit(logit[1]),
    )
    series = _observe(rng, drivers, true)

    # A fit standardises density by the counts, which were unknown until now.
    counted = series.loc[STUDY, "pairs"]
    baseline[2] += effect["density"] * (counted.mean() - _SCALE[0]) / _SCALE[1]
    effect["density"] *= counted.std() / _SCALE[1]
    return series, {
        "effect": effect.rename("effect"),
        "baseline": pd.Series(baseline, _paper.RATES),
        "years": true,
    }


def _drivers(rng: np.random.Generator, text: pd.DataFrame) -> pd.DataFrame:
    def draw(name: str, change: int) -> np.ndarray:
        keys = np.where(change > SEASONS, f"{name}_early", f"{name}_late")
        return rng.normal(text.loc[keys, "value"], text.loc[keys, "sd"])

    drivers = pd.DataFrame(
        {n: rng.normal(*s, len(SEASONS)) for n, s in _SPREADS.items()}, SEASONS
    )
    mean, sd = text.loc["predation_late", ["value", "sd"]]
    return drivers.assign(
        seals=drivers["seals"].round().clip(lower=0),
        predation=draw("predation", 2000).round().clip(min=0),
        mass=draw("mass", _STARTS["mass"]),
        hidden=(draw("predation", 2000) - mean) / sd,
    )


def _observe(
    rng: np.random.Generator, drivers: pd.DataFrame, true: pd.DataFrame
) -> pd.DataFrame:
    series = drivers.reindex(columns=PUBLIC + PRIVATE)
    for name, first in _STARTS.items():
        series.loc[: first - 1, name] = np.nan
    error = rng.normal(0, _paper.count_sd(), (2, len(true)))
    series["pairs"] = (true["pairs"] + error[0]).round().clip(lower=1)
    series["chicks"] = (
        (2 * (true["daughters"] + error[1])).round().clip(lower=0)
    )
    for age, se in _STANDARD_ERRORS.items():
        rate = true.loc[_TAGGED, f"{age}_survival"]
        series[rate.name] = (rate + rng.normal(0, se, len(rate))).clip(0, 1)
        series[f"{age}_se"] = pd.Series(se, rate.index)
    series.loc[STUDY[-1] + 1 :, PRIVATE] = np.nan
    return series
