"""Labelled input is matched by label, or refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from seabirds import DataError
from seabirds._core._labels import aligned, order

YEARS = [2001, 2002, 2003]


@given(st.permutations(YEARS))
def test_the_order_given_does_not_matter(years):
    series = pd.Series([year - 2000 for year in years], years)
    for values in series, series.to_dict(), xr.DataArray(series):
        assert aligned(values, YEARS, "x").tolist() == [1, 2, 3]


def test_what_has_no_labels_is_taken_in_order():
    for values in [3, 1, 2], pd.Series([3, 1, 2]), pd.Index([3, 1, 2]):
        assert np.array_equal(aligned(values, YEARS, "x"), [3, 1, 2])


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([2002, 2003, 2004], "lacks 2001 and has 2004"),
        ([2001, 2002, 2003, 2004], "but it has 2004"),
        ([2001, 2001, 2002], "2001 more than once"),
        ([2, 1, 0], "lacks 2001, 2002, 2003"),
    ],
)
def test_other_labels_are_refused(labels, message):
    with pytest.raises(DataError, match=message):
        aligned(pd.Series(1.0, labels), YEARS, "x")


def test_labels_to_spare_can_be_allowed():
    longer = pd.Series(range(5), range(2000, 2005))
    assert aligned(longer, YEARS, "x", extra=True).tolist() == [1, 2, 3]


@pytest.mark.parametrize("written", [str, float, "{}.0".format])
def test_a_label_may_be_a_number_or_its_text(written):
    series = pd.Series([3, 1, 2], [2003, 2001, 2002])
    for values, wanted in (
        (series.rename(written), YEARS),
        (series, map(written, YEARS)),
    ):
        assert aligned(values, wanted, "x").tolist() == [1, 2, 3]
    with pytest.raises(DataError, match=r"lacks 2003\. To"):
        aligned(series.iloc[1:].rename(written), YEARS, "x")


def test_one_label_written_in_two_ways_is_refused():
    values = pd.Series(1.0, [2001, "2001", 2002, "2003"])
    with pytest.raises(DataError, match="'2001' more than once"):
        aligned(values, YEARS, "x", extra=True)


def test_labels_may_repeat_if_they_stand_as_wanted():
    values = pd.Series([1, 2, 3], ["b", "a", "b"])
    assert aligned(values, "bab", "x").tolist() == [1, 2, 3]
    with pytest.raises(DataError, match="'b' more than once"):
        aligned(values, "abb", "x")


def test_row_numbers_are_labels_only_if_they_are_the_wanted_ones():
    values = pd.Series([10, 20, 30])
    assert aligned(values, [2, 0, 1], "x").tolist() == [30, 10, 20]
    for wanted in [1, 2, 3], ["2", "0", "1"]:
        assert aligned(values, wanted, "x").tolist() == [10, 20, 30]


def test_any_axis_of_a_table_can_be_matched():
    table = pd.DataFrame([[3, 1, 2]], ["north"], [2003, 2001, 2002])
    for values in table, xr.DataArray(table):
        found = aligned(values, YEARS, "x", axis=1)
        assert type(found) is type(values)
        assert np.asarray(found).tolist() == [[1, 2, 3]]
        assert aligned(values.T, YEARS, "x", axis=0).shape == (3, 1)
        assert aligned(values.T, YEARS, "x").tolist() == [1, 2, 3]


def test_between_two_inputs_either_may_lack_labels():
    years, rows = pd.Index(YEARS), pd.RangeIndex(3)
    assert order(years[::-1], years, "x").tolist() == [2, 1, 0]
    for pair in (years, rows), (rows, years):
        assert order(*pair, "x").tolist() == [0, 1, 2]
    for pair in (rows + 1, rows), (rows, rows + 1):
        with pytest.raises(DataError, match="only 2 of its 3"):
            order(*pair, "x")
