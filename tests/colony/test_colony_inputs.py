"""What `colony.fit` makes of a user's tables, before any sampling."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

from seabirds import DataError, colony, recapture
from seabirds.colony import _model
from seabirds.recapture import Histories

YEARS = pd.RangeIndex(2001, 2009)
COUNTS = pd.Series([50, 48, 0, 53, 47, 44, 46, 41], YEARS)
BROODS = pd.DataFrame({"nests": 30, "fledged": np.arange(10, 18)}, YEARS)
PLAIN = recapture.simulate_cjs([30] * 8, survival=0.8, detection=0.6, seed=1)
BIRDS = PLAIN.replace(occasions=YEARS, covariates={"age": [5] * len(PLAIN)})
SOURCES = {"counts": COUNTS, "histories": BIRDS, "broods": BROODS}


class Built(Exception):
    """Stops a fit when its inputs have been read."""


@pytest.fixture
def read(monkeypatch):
    def stop(study, priors, signed):
        raise Built(study)

    def study(**changes):
        with pytest.raises(Built) as stopped:
            colony.fit(**SOURCES | {"first_breeding": 3} | changes)
        return stopped.value.args[0]

    monkeypatch.setattr(_model, "build", stop)
    return study


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x[::-1],
        lambda x: x.astype("Int64").reindex(range(2001, 2010))[:-1],
        lambda x: x.set_axis(x.index.astype(str)),
        lambda x: x.set_axis(pd.to_datetime([f"{y}-06-01" for y in x.index])),
        lambda x: x.rename_axis("Year").reset_index(),
        lambda x: x.to_dict(),
    ],
)
def test_tables_are_matched_by_year(read, change):
    study = read(counts=change(COUNTS), broods=change(BROODS))
    assert study.counts.to_dict() == COUNTS.to_dict()
    assert study.broods.to_dict() == BROODS.to_dict()


def test_sources_may_cover_different_years(read):
    counts = COUNTS.astype("Float64").mask(YEARS == 2002)
    study = read(counts=counts.set_axis(YEARS + 5), broods=BROODS[2:4])
    assert list(study.years) == list(range(2001, 2014))
    assert list(study.census) == list(range(2006, 2014))
    assert study.counts[2008] == 0
    assert 2007 not in study.counts


def test_ages_come_from_a_column_a_key_or_the_groups(read):
    young = np.arange(len(PLAIN)) % 2 == 0
    bare = PLAIN.replace(occasions=YEARS)
    parts = {"Chicks": bare.select(young), "adults": bare.select(~young)}
    forms = [
        bare.replace(covariates={"age": np.where(young, 0, 7)}),
        bare.replace(covariates={"Age": np.where(young, "pullus", "adult")}),
        bare.replace(
            covariates={"age_code": np.where(young, "chick", "adult")}
        ),
        parts,
        Histories.concat(parts),
    ]
    first, *others = (read(histories=h).marked.releases for h in forms)
    assert any(bird.away for bird in first)
    for other in others:
        assert other.keys() == first.keys()
        assert all((other[bird] == first[bird]).all() for bird in first)


def test_a_year_when_nobody_looked_has_no_detection(read):
    keep = (events := BIRDS.events * (YEARS != 2004)).any(axis=1)
    birds = BIRDS.select(keep).replace(events=events[keep])
    sought = read(histories=birds).marked.sought
    assert {year for _, year in sought} == {1, 2, 4, 5, 6, 7}


def test_an_empty_year_among_few_birds_is_taken_for_chance(read):
    rows = [[1, 1, 0, 1], [1, 0, 0, 1], [1, 1, 0, 0]]
    birds = Histories(rows, occasions=YEARS[:4])
    with pytest.warns(UserWarning, match="2003. With so few birds"):
        sought = read(histories={"adults": birds}).marked.sought
    assert sought["adult", 2] == 2


@pytest.mark.parametrize(
    ("changes", "unmeasured"),
    [
        ({}, ["first_year_survival"]),
        ({"broods": None}, ["first_year_survival", "productivity"]),
        ({"histories": None}, ["first_year_survival", "adult_survival"]),
        ({"immigration": True}, ["first_year_survival", "immigration"]),
    ],
)
def test_the_unmeasured_rates_are_named(read, changes, unmeasured):
    assert list(read(**changes).unmeasured) == unmeasured


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"histories": BIRDS.replace(covariates=None)}, "ringed as an adult"),
        ({"histories": BIRDS.replace(group=BIRDS.first % 2)}, "are pooled"),
        (
            {
                "histories": BIRDS.replace(
                    covariates={"age": BIRDS.first % 2 + 1}
                )
            },
            "If 1 means a chick",
        ),
        ({"counts": COUNTS / 10}, "not thousands"),
    ],
)
def test_what_is_assumed_is_said(read, changes, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read(**changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (dict.fromkeys(SOURCES), "at least one"),
        ({"first_breeding": 0}, "first_breeding"),
        ({"var_names": ["pairs"]}, "every variable"),
        ({"counts": COUNTS.to_numpy()}, "indexed by year"),
        ({"counts": COUNTS.reset_index(drop=True)}, "years of one study"),
        ({"counts": COUNTS - 1}, "-1 in 2003"),
        ({"counts": COUNTS * 0}, "no year with any pairs"),
        ({"counts": BROODS}, "Choose the one"),
        ({"broods": BROODS["fledged"]}, "`nests`"),
        ({"broods": BROODS / 30}, "not chicks a nest"),
        ({"broods": BROODS.assign(fledged=31), "max_brood": 1}, "max_brood=1"),
        ({"broods": BROODS.assign(nests=0)}, "chicks but no nests"),
        ({"broods": BROODS.assign(fledged=np.nan)}, "no number fledged"),
        ({"broods": pd.concat([BROODS] * 2)}, "2001 more than once"),
        ({"histories": {"adults": PLAIN}}, "years of one study"),
        ({"histories": BIRDS.events}, "read_histories"),
        ({"histories": BIRDS.replace(events=BIRDS.events * 2)}, "kinds of"),
        ({"histories": {"chicks": BIRDS}}, "contradict"),
        (
            {"histories": BIRDS.replace(covariates=BIRDS.covariates * np.nan)},
            "row 0 has the age",
        ),
        (
            {"histories": BIRDS.replace(covariates={"age_code": BIRDS.first})},
            "are codes",
        ),
        (
            {
                "counts": COUNTS.set_axis(
                    pd.to_datetime([f"{y}-01-20" for y in YEARS])
                )
            },
            "early in the year",
        ),
        (
            {"counts": COUNTS.set_axis([f"{y}-01-20" for y in YEARS])},
            "early in the year",
        ),
        ({"skipping": "after success"}, "max_brood=1"),
        ({"year_effects": ["survival"]}, "adult_survival"),
        ({"covariates": BROODS}, "which rate"),
        ({"covariates": {"productivity": COUNTS[:2]}}, "at least 3"),
        ({"covariates": {"productivity": BROODS}}, "'nests' is constant"),
        (
            {"covariates": {"detection": COUNTS[2:]}, "year_effects": []},
            "has gaps",
        ),
        ({"priors": {"immigration": (0.1, 0.1)}}, "priors is 'immigration'"),
        ({"priors": {"adult_survival": (60, 40)}}, "mean is 60.* below 1"),
        ({"priors": {"adult_survival": (0.9, 0.4)}}, "SD is 0.4.* below 0.3"),
        ({"priors": {"adult_survival": pm.Normal.dist()}}, "from 0 to 1"),
    ],
)
def test_bad_input_is_refused_by_name(changes, cause):
    with pytest.raises(DataError, match=cause):
        colony.fit(**SOURCES | {"first_breeding": 3} | changes)
