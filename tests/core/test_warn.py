"""A warning points at the user's line, however deep its cause."""

import pandas as pd
import pytest

from seabirds import matrix
from seabirds._core._warn import warn


def test_each_message_is_a_warning_of_its_own():
    with pytest.warns(RuntimeWarning) as said:
        warn("first", "second", kind=RuntimeWarning)
    assert [str(w.message) for w in said] == ["first", "second"]


@pytest.mark.parametrize("depth", [0, 2])
def test_a_warning_names_the_callers_file(depth):
    start = pd.Series({"young": 5, "old": 10})
    for _ in range(depth):  # each list takes the check one call deeper
        start = [start]
    with pytest.warns(UserWarning, match="names its stages") as said:
        matrix.project([[0, 2], [0.5, 0.5]], start, 1)
    assert said[0].filename == __file__
