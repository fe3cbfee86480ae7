"""A yearly series is read alike in each form that pandas gives it."""

import numpy as np
import pandas as pd
import pytest

from seabirds import DataError
from seabirds._core import _series

PLAIN = pd.Series([5, 7, np.nan, 6], pd.RangeIndex(2001, 2005, name="year"))
TEXT = PLAIN.index.astype(str)
FORMS = {
    "reversed": PLAIN[::-1],
    "nullable": PLAIN.astype("Int64").set_axis(PLAIN.index.astype("Int64")),
    "categorical": PLAIN.astype("category").set_axis(
        pd.CategoricalIndex(PLAIN.index, categories=PLAIN.index[::-1])
    ),
    "text years": PLAIN.set_axis(TEXT),
    "seasons": PLAIN.set_axis([f"{y}/{y + 1}" for y in PLAIN.index]),
    "dates": PLAIN.set_axis(pd.to_datetime(TEXT + "-11-20")),
    "periods": PLAIN.set_axis(pd.PeriodIndex(TEXT, freq="Y")),
    "table": PLAIN.to_frame("terns"),
    "mapping": PLAIN.dropna().to_dict(),
    "xarray": PLAIN.to_xarray(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_series(form):
    found = _series.counts(FORMS[form], 3)
    pd.testing.assert_series_equal(found, PLAIN, check_names=False)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (
            pd.Series(1, pd.to_datetime(["2000-12-20", "2002-01-05"])),
            "seasons",
        ),
        (pd.Series(1, pd.to_datetime(["2000-05", "2000-06"])), "more than"),
        (pd.Series(1, ["2000/01", "2000/02"]), "not '2000/02'"),
        (pd.Series(1, pd.Index([2000, None], dtype="Int64")), "not <NA>"),
        (pd.Series(pd.to_datetime(TEXT)), "not real numbers"),
        ({2001: [5, 6], 2002: [7, 8]}, "not real numbers"),
        (PLAIN.reset_index(), "not a DataFrame"),
    ],
)
def test_doubtful_years_are_refused(series, message):
    with pytest.raises(DataError, match=message):
        _series.yearly(series, "It")
