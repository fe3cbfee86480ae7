"""The grid of sea temperature."""

import numpy as np
import pandas as pd
import pytest

from seabirds import DataError
from seabirds.files import registry
from seabirds.studies import sea


@pytest.mark.parametrize(
    "years",
    [[1991, 1990, 1991], range(1990, 1992), pd.Series([1990, 1991], [7, 3])],
)
def test_each_year_has_one_file_in_order(years):
    assert [name[-7:] for name in sea.files(years)] == ["1990.nc", "1991.nc"]
    assert sea.files(np.int64(1990)) == sea.files(years)[:1]


@pytest.mark.parametrize(
    ("years", "cause"),
    [
        ([1981, 1990, 2017], "for 1981, 2017. The files run from 1982 to"),
        ([], "empty"),
        ([1990.5], "whole years"),
        ("all", "whole years"),
    ],
)
def test_bad_years_are_refused(years, cause):
    with pytest.raises(DataError, match=cause):
        sea.grid(years)


def test_the_grid_holds_only_the_years_asked_for(real_file, monkeypatch):
    paths = {name: real_file(name) for name in sea.files([1996, 1997])}
    monkeypatch.setattr(registry, "fetch", paths.pop)
    grid = sea.grid([1997, 1996])
    assert not paths
    assert dict(grid.sizes) == {"time": 24, "lat": 89, "lon": 180}
    assert grid.sel(lat=24, lon=10).isnull().all()  # the Sahara
    # El Niño warmed the eastern Pacific by about 4 °C in December 1997.
    before, during = grid.sel(lat=0, lon=250)[[11, 23]]
    assert 3 < during - before < 7
