"""A year is read by one rule, wherever it is written."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seabirds import DataError
from seabirds._core import _years
from seabirds._core._histories import Histories

YEARS = [1998, 1999, 2001]
FORMS = {
    "integers": YEARS,
    "numpy": list(np.array(YEARS, np.int16)),
    "floats": [1998.0, 1999.0, 2001.0],
    "text": ["1998", " 1999 ", "2001.0"],
    "thousands": ["1,998", "1 999", "2.001"],
    "mixed": [1998, "1999", 2001.0],
    "prefixed": ["X1998", "X1999", "X2001"],
    "worded": ["season 1998/99", "season 1999/00", "season 2001/02"],
    "seasons": ["1998/99", "1999-2000", "2001 – 2"],
    "short seasons": ["98/99", "99-00", "01/02"],
    "periods": [pd.Period(str(year), "Y") for year in YEARS],
}
DATES = {
    "dates": [datetime.date(year, 6, 1) for year in YEARS],
    "timestamps": [pd.Timestamp(year, 6, 1, tz="UTC") for year in YEARS],
    "datetime64": [np.datetime64(f"{year}-06-01") for year in YEARS],
    "text dates": [f"{year}-06-01" for year in YEARS],
    "text months": [f"{year}-02" for year in YEARS],
    "months": [pd.Period(f"{year}-06", "M") for year in YEARS],
}


@pytest.mark.parametrize("form", FORMS)
def test_a_label_stands_for_its_year(form):
    assert [_years.year_of(label) for label in FORMS[form]] == YEARS


@pytest.mark.parametrize("form", FORMS | DATES)
def test_every_way_in_gives_the_same_years(form):
    labels = (FORMS | DATES)[form]
    assert _years.whole_years(pd.Index(labels), "It").tolist() == YEARS
    assert _years.listed(iter(labels), "years") == YEARS
    assert np.diff(_years.times(labels)) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    "label",
    [
        *(True, None, np.nan, np.inf, pd.NA, pd.NaT, 2001.5, "2001.5", ""),
        *("1990-1995", "1990/92", "05/07", "<1990", "2001a", "t1", "y20011"),
        *(datetime.date(2001, 6, 1), pd.Period("2001-06", "M")),
    ],
    ids=repr,
)
def test_other_labels_stand_for_no_year(label):
    assert _years.year_of(label) is None


def test_years_may_be_counted_but_are_then_no_calendar_years():
    assert [_years.year_of(label) for label in (0, "7", -3.0)] == [0, 7, -3]
    assert {_years.year_in(label) for label in (7, "t7", "A120018")} == {None}


def test_a_longer_label_mentions_its_year():
    labels = ["2018 (wet)", "visit3_2018", "15/06/2018", "X2018.19"]
    labels += [2018.0, "2018/19", pd.Timestamp("2018-06-01")]
    assert {_years.year_in(label) for label in labels} == {2018}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["1990", "before 1989"], "not 'before 1989'"),
        (["Dec 2000", "Jan 2002"], "not 'Jan 2002'"),
        (["2000/01", "2000/02"], "not '2000/02'"),
        ([2000, 2000.5], "not 2000.5"),
        (["2000-12-20", "2001-13-45"], "not '2001-13-45'"),
        (pd.to_datetime(["2000-12-20", None]), "not NaT"),
        (["2000-12-20", "2002-01-05"], "may not be their seasons"),
        (pd.to_datetime(["2001-01-05", "2001-12-20"]), "their seasons"),
    ],
)
def test_an_index_in_doubt_is_refused(labels, message):
    with pytest.raises(DataError, match=message):
        _years.whole_years(labels, "It")


def test_an_argument_is_one_year_or_several():
    assert _years.listed(1990, "years") == [1990]
    assert _years.listed("1990", "years") == [1990]
    assert _years.listed(np.array(1990), "years") == [1990]
    assert _years.listed(xr.DataArray([1991, 1990]), "years") == [1991, 1990]
    with pytest.raises(DataError, match="like is empty"):
        _years.listed(range(0), "like")
    for bad in (None, "all", [1990.5], [[1990, 1991]]):
        with pytest.raises(DataError, match="like must list whole years"):
            _years.listed(bad, "like")


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["2001-01-01", "2001-07-01"], [2001, 2001.5]),
        (pd.period_range("2001", periods=2, freq="Q"), [2001, 2001.25]),
        ([2001.25, 2002], [2001.25, 2002]),
        (["t1", "t2.5", "u3", None], [1, 2.5, np.nan, np.nan]),
    ],
)
def test_times_keep_their_fractions(labels, expected):
    np.testing.assert_allclose(_years.times(labels), expected)


@pytest.mark.parametrize(
    ("headings", "occasions"),
    [
        (["y2018", "#2019", "2022.0"], (2018, 2019, 2022)),
        (["2018/19", "2019-2020", "2022_23"], (2018, 2019, 2022)),
        (["2018-06", "2019-06", "2022-07"], (2018, 2019, 2022)),
        (["2018a", "2018b", "2019a"], (1, 2, 3)),
        (["2018-12-20", "2020-01-05", "2020-12-28"], (1, 2, 3)),
    ],
)
def test_the_headings_of_histories_give_their_years(headings, occasions):
    table = pd.DataFrame([[1, 0, 1]], columns=headings)
    assert Histories(table).occasions == occasions
