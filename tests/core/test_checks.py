"""The shared checks on plain arguments."""

import re

import numpy as np
import pandas as pd
import pytest

from seabirds import DataError
from seabirds._core._checks import amount, finite, one_of


def test_least_and_most_are_themselves_allowed():
    assert finite([0, 1], "x", least=0, most=1).tolist() == [0, 1]
    assert amount(np.array([2]), "x", above=1, below=3) == 2


@pytest.mark.parametrize(
    ("values", "limits", "words"),
    [
        (0, {"above": 0}, "x is 0; it must be above 0."),
        (1, {"least": 0, "below": 1}, "it must be at least 0 and below 1."),
        ([1, -2, -3], {"least": 0}, "x holds -2; it must be at least 0."),
        (1.0000001, {"most": 1}, "x is 1.0000001; it must be at most 1."),
        (np.inf, {"least": 0}, "x is inf; it must be finite."),
        (-np.inf, {}, "x is -inf; it must be finite."),
        ([1, pd.NA], {}, "x holds nan, a missing value;"),
    ],
)
def test_the_first_number_outside_the_limits_is_named(values, limits, words):
    with pytest.raises(DataError, match=re.escape(words)):
        finite(values, "x", **limits)


def test_an_amount_is_one_number():
    with pytest.raises(DataError, match="one number, not 2"):
        amount([1, 2], "x")


@pytest.mark.parametrize("value", ["c", ["a"]])
def test_a_wrong_choice_is_told_the_options(value):
    with pytest.raises(DataError, match="; choose from 'a', 'b'"):
        one_of(value, {"a": 1, "b": 2}, "x")
