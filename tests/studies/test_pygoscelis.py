"""The Pygoscelis study: Table 1, the cleaning, the twin and the real files."""

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from seabirds import DataError, DataUnavailableError, ricker
from seabirds.files import registry
from seabirds.studies import pygoscelis, sea
from seabirds.studies.pygoscelis import _twin

PAPER = pygoscelis.published_models()


@pytest.fixture(scope="module")
def real(real_file):
    for name in registry.files("pygoscelis").index:
        real_file(name)
    return pygoscelis.load()


@pytest.fixture
def made_up(monkeypatch):
    """Load the twin with some of its records replaced."""
    records = pygoscelis.records(simulated=True)

    def load(**tables):
        replaced = records._replace(**tables)
        monkeypatch.setattr(_twin, "records", lambda seed: replaced)
        return pygoscelis.load(simulated=True)

    return load


def test_table_1_is_whole_and_its_parameter_counts_agree():
    sizes = PAPER.groupby("species").size().to_dict()
    assert sizes == {"adelie": 8, "chinstrap": 9, "gentoo": 13, "krill": 9}
    for row in PAPER.itertuples():
        assert set(row.params) == set(row.model.parameter_names)
    counted = PAPER["params"].map(len) + 1
    assert list(PAPER.index[counted != PAPER["parameters"]]) == [
        ("chinstrap", 2)
    ]


def test_a_species_equations_share_their_equilibrium():
    # Each was fitted to the same counts, so a slip in copying a sign or a
    # coefficient would put its equilibrium far from the others'.
    typical = {
        "log_krill": 6.6,
        "winter_ice_west": 1.45,
        "winter_ice_east": 4.9,
        "summer_ice_west": 0.55,
        "summer_ice_east": 2.1,
        "sam": 0.0,
        "temperature": 0.1,
        "adelie": 1200.0,
    }
    covariates = pd.DataFrame(typical, range(1900, 2000))
    strays = []
    for _, rows in PAPER.groupby("species"):
        ends = [
            ricker.simulate(
                row.model,
                row.params,
                covariates,
                years=range(1902, 2000),
                initial=100,
                sigma=0,
                seed=0,
            ).iloc[-1]
            for row in rows.itertuples()
        ]
        strays += list(rows.index[abs(np.log(ends / np.median(ends))) > 0.6])
    # As printed, this one's ice term outweighs its maximum growth rate.
    assert strays == [("gentoo", 12)]


def test_catch_per_hour_worked_by_hand(made_up):
    rows = [
        (1990, 10, 100, 10, 1),
        (1991, 4, 500, 90, 2),  # two nets
        (1991, 1, 60, 20, np.nan),  # days unknown: nothing against it
        (1991, 5, 999, 10, 1),  # out of season
        (1991, 2, 999, np.nan, 1),
        (1991, np.nan, 999, 10, 1),
        (1991, 3, 999, 49, 1),  # impossible
        (1991, 10, 30, 10, 1),
    ]
    columns = ["year", "month", "tonnes", "hours", "days"]
    data = made_up(fishing=pd.DataFrame(rows, columns=columns))
    assert data["krill"].dropna().to_dict() == {1991: 660 / 120, 1992: 3}
    assert data.loc[1992, "log_krill"] == pytest.approx(np.log(3))


def test_seasons_take_the_right_months_and_need_them_all(made_up):
    climate = pygoscelis.records(simulated=True).climate
    clock = climate["year"] + (climate["month"] - 1) / 12
    for name in "ice_west", "ice_east", "sam", "temperature":
        climate[name] = clock.where(climate[name].notna())
    data = made_up(climate=climate)
    months = 12 * (data.loc[1995] - 1995)
    assert months["winter_ice_east"] == pytest.approx(7.5)
    assert months["summer_ice_west"] == pytest.approx(1.5)
    assert months["sam"] == pytest.approx(5.5)
    assert data.loc[1988, "summer_ice_west"] == pytest.approx(1988.1, abs=0.2)
    assert np.isnan(data.loc[1978, "winter_ice_west"])
    assert data["temperature"].last_valid_index() == 2014


def test_repeated_counts_average_the_most_accurate(made_up):
    rows = [
        ("ARDL", "adelie", 1990, 100.0, 2),
        ("ARDL", "adelie", 1990, 120.0, 2),
        ("ARDL", "adelie", 1990, 900.0, 4),
        ("ARDL", "adelie", 1992, 0.0, 1),
        ("ARDL", "gentoo", 1990, 5.0, 1),
        ("ARDL", "chinstrap", 1990, 7.0, 1),
        ("LLAN", "adelie", 1990, 50.0, 1),
    ]
    columns = ["site", "species", "year", "pairs", "accuracy"]
    data = made_up(nests=pd.DataFrame(rows, columns=columns))
    counts = pygoscelis.nest_counts("ARDL", "adelie", simulated=True)
    assert list(counts.index) == [1990, 1991, 1992]
    assert_allclose(counts, [110, np.nan, 0])
    assert_allclose(data.loc[1990:1992, "adelie"], counts)
    row = pygoscelis.colonies(simulated=True).loc["ARDL", "adelie"]
    assert list(row[["seasons", "first", "last"]]) == [2, 1990, 1992]


def test_an_unknown_site_or_species_is_named():
    with pytest.raises(DataError, match="'Ardley'"):
        pygoscelis.nest_counts("Ardley", "adelie", simulated=True)
    with pytest.raises(DataError, match="choose from 'chinstrap'"):
        pygoscelis.nest_counts("UCHA", "ADPE", simulated=True)


def test_the_twin_is_seeded_and_cannot_be_edited_by_a_caller():
    first = pygoscelis.load(simulated=True, seed=1)
    nests = pygoscelis.records(simulated=True, seed=1).nests
    nests["pairs"] = 0
    assert first.equals(pygoscelis.load(simulated=True, seed=1))
    assert not first.equals(pygoscelis.load(simulated=True, seed=2))


def test_the_twin_is_given_only_when_asked(monkeypatch, tmp_path):
    monkeypatch.setenv("SEABIRDS_DATA", str(tmp_path))
    monkeypatch.setenv("SEABIRDS_CACHE", str(tmp_path))
    for loader in pygoscelis.load, pygoscelis.records, pygoscelis.colonies:
        with pytest.raises(DataUnavailableError):
            loader()


@pytest.mark.slow
def test_twins_give_back_the_published_slopes():
    twins = [pygoscelis.load(simulated=True, seed=seed) for seed in range(6)]
    for key in ("chinstrap", 1), ("adelie", 1), ("gentoo", 1), ("krill", 2):
        model, truth = PAPER.loc[key, ["model", "params"]]
        fits = [ricker.fit(twin[key[0]], model, twin) for twin in twins]
        ours = pd.DataFrame([fit.params for fit in fits]).drop(columns="C")
        assert_allclose(ours.mean(), pd.Series(truth)[ours.columns], rtol=0.45)


@pytest.mark.slow
def test_the_twin_has_the_real_shape(real):
    twin = pygoscelis.load(simulated=True)
    assert real.dtypes.equals(twin.dtypes)
    assert real.isna().equals(twin.isna())
    pairs = zip(
        [*pygoscelis.records(), pygoscelis.colonies()],
        [
            *pygoscelis.records(simulated=True),
            pygoscelis.colonies(simulated=True),
        ],
        strict=True,
    )
    for ours, theirs in pairs:
        assert ours.dtypes.equals(theirs.dtypes)


@pytest.mark.slow
def test_real_covariates_are_physically_sensible(real):
    mean = real.mean()
    assert 0 < mean["summer_ice_west"] < mean["winter_ice_west"] < 2
    assert 1 < mean["summer_ice_east"] < mean["winter_ice_east"] < 7
    assert real.loc[1981:, "krill"].between(3, 30).all()
    assert real["temperature"].abs().max() < 3
    assert real.loc[1987:1992, "gentoo"].isna().all()


@pytest.mark.slow
def test_real_colonies_match_their_counts(real):
    table = pygoscelis.colonies()
    assert table.notna().all(axis=None)
    assert table["latitude"].max() < -60
    for key, row in table.query("seasons >= 30").iterrows():
        counts = pygoscelis.nest_counts(*key).dropna()
        assert (len(counts), counts.index[0]) == (row["seasons"], row["first"])
    assert table.loc[("ARDL", "gentoo"), "name"] == "Ardley Island"


def test_sea_temperature_against_a_sum_over_the_cells(real_file, monkeypatch):
    paths = {name: real_file(name) for name in sea.files(range(1982, 1992))}
    months = []
    for path in paths.values():
        with h5py.File(path) as file:
            # 64, 62 and 60°S, by 64, 62, 60, 58 and 56°W.
            assert list(file["lat"][12:15]) == [-64, -62, -60]
            assert list(file["lon"][148:153]) == [296, 298, 300, 302, 304]
            months += list(file["sst"][:, 12:15, 148:153])
    cells = np.ma.masked_less(months, -99)
    area = np.cos(np.radians([[64], [62], [60]])) * np.ones((120, 3, 3))
    monkeypatch.setattr(registry, "fetch", paths.pop)  # and no other file
    ours = pygoscelis.sea_temperature(1991)
    assert list(ours.index) == list(range(1983, 1992))
    for name, box in (
        ("sst_west", cells[..., :3]),
        ("sst_east", cells[..., 2:]),
    ):
        monthly = np.ma.average(box, (1, 2), area)
        summers = monthly[11:-1].reshape(9, 12)[:, :6].mean(axis=1)
        assert_allclose(ours[name], summers - summers[:8].mean(), atol=1e-5)


@pytest.mark.slow
def test_the_loaders_need_no_grid(real, monkeypatch):
    own = registry.files("pygoscelis").index
    paths = {name: registry.fetch(name) for name in own}
    monkeypatch.setattr(registry, "fetch", paths.__getitem__)
    assert pygoscelis.load().equals(real)
    assert pygoscelis.sea_temperature(2000, simulated=True).notna().all().all()


def test_the_twins_sea_is_the_temperature_that_drives_its_gentoos():
    twin = pygoscelis.load(simulated=True, seed=3)
    ours = pygoscelis.sea_temperature(simulated=True, seed=3)
    assert_allclose(ours["sst_east"], twin.loc[1983:2016, "temperature"])
    assert 0.8 < ours.corr().iloc[0, 1] < 0.99


@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize(
    ("last", "cause"), [(1989, "1990"), (2017, "2017"), (2000.5, "last")]
)
def test_a_summer_outside_the_grid_is_refused(last, cause, simulated):
    with pytest.raises(DataError, match=cause):
        pygoscelis.sea_temperature(last, simulated=simulated)


def test_two_sea_temperatures_keep_the_gentoo_models_apart():
    paper = pygoscelis.published_models(sea=True)
    assert paper.loc["gentoo", "model"].nunique() == 13
    assert PAPER.loc["gentoo", "model"].nunique() == 10
    assert paper.loc[("gentoo", 1), "params"]["lateral sst_east(t-1)"] == 0.36
    assert paper.loc[("gentoo", 2), "params"]["lateral sst_west(t-1)"] == 0.27
