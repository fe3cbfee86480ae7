"""Comparisons too imprecise to tell, rows kept as data, and claims."""

import io
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from seabirds import DataError
from seabirds.book import _verdict
from seabirds.book.scorecard import Scorecard


def verdict(published, ours, **options):
    card = Scorecard("example")
    card.add("x", published, ours, "public data", **options)
    return card.to_frame()["verdict"].item()


@pytest.mark.parametrize(
    ("published", "ours", "options", "expected"),
    [
        (1, 1.02, {"tolerance": 0.1, "se": 0.5}, "inconclusive"),
        (1, 1.9, {"tolerance": 0.1, "se": 0.5}, "inconclusive"),
        (1, 2.1, {"tolerance": 0.1, "se": 0.5}, "differs"),
        (1, 1.02, {"tolerance": 0.1, "se": 0.14}, "reproduced"),
        (1, 1.2, {"sd": 0.1, "se": 0.05}, "differs"),
        (1, 1.2, {"interval": (0.5, 1.5), "se": 0.8}, "inconclusive"),
        (0.9, 0.91, {"interval": (0.9, math.inf), "se": 0.01}, "inconclusive"),
        (0.9, 0.95, {"interval": (0.9, math.inf), "se": 0.01}, "reproduced"),
        (0.9, 0.95, {"interval": (-math.inf, 0.9), "se": 0.01}, "differs"),
        ("decline", -0.1, {"se": 0.6}, "inconclusive"),
        ("decline", 0.1, {"se": 0.6}, "inconclusive"),
        ("decline", -2, {"se": 0.6}, "reproduced"),
        ("positive", -2, {"se": 0.6}, "differs"),
        ("not clear", 0.1, {"se": 0.6}, "reproduced"),
        ("not clear", 2, {"se": 0.6}, "differs"),
        ("model 2", "model 2", {"clear": False}, "inconclusive"),
        ("model 2", "model 1", {"clear": False}, "inconclusive"),
    ],
)
def test_the_rule(published, ours, options, expected):
    assert verdict(published, ours, **options) == expected


def test_the_threshold_is_where_a_true_value_is_missed_half_the_time():
    hit = 2 * stats.norm.cdf(1 / _verdict._TOO_WIDE) - 1
    assert 0.49 < hit < 0.5


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(-3, 3), st.floats(0, 2), st.floats(0, 2))
def test_an_error_changes_a_verdict_only_to_inconclusive(ours, tolerance, se):
    before = verdict(1, ours, tolerance=tolerance)
    after = verdict(1, ours, tolerance=tolerance, se=se)
    assert after in (before, "inconclusive")


@pytest.mark.parametrize(
    ("published", "ours", "options", "message"),
    [
        ("up", 1, {"se": 1}, "direction is 'up'"),
        ("decline", -1, {}, "words with a number"),
        ("decline", "decline", {"se": 1}, "no standard error"),
        (1, 1, {"sd": 1, "clear": False}, "give its se"),
        (1, 1, {"sd": 1, "se": -1}, "the se"),
    ],
)
def test_bad_arguments_are_named(published, ours, options, message):
    with pytest.raises(DataError, match=message):
        verdict(published, ours, **options)


ROWS = pd.read_csv(
    io.StringIO(
        "key,quantity,published,basis,low,tolerance,not_testable\n"
        "a,slope,-2,public data,,10%,\n"
        "b,fit,0.9,public data,0.9,,\n"
        ",trend,decline,public data,,,\n"
        "d,mass,4,public data,,0.5,Not obtained.\n"
    )
)
OURS = {"a": -2.19, "b": 0.8, "trend": {"ours": -1, "se": 1}}


def filled():
    card = Scorecard("example")
    card.add_table(ROWS, OURS)
    return card


def test_a_table_is_judged_row_by_row():
    table = filled().to_frame()
    assert table["verdict"].tolist() == [
        "reproduced",
        "differs",
        "inconclusive",
        "not testable",
    ]
    assert table["note"][1] == "The paper says at least 0.9."


@pytest.mark.parametrize(
    ("rows", "ours", "message"),
    [
        (ROWS, {"a": 1}, "no result for 'b'"),
        (ROWS, OURS | {"e": 1}, r"no row for \['e'\]"),
        (ROWS.rename(columns={"low": "lo"}), OURS, "has the columns"),
        (ROWS.assign(tolerance="ten"), OURS, "the tolerance 'ten'"),
    ],
)
def test_nothing_in_a_table_is_dropped(rows, ours, message):
    with pytest.raises(DataError, match=message):
        Scorecard("example").add_table(rows, ours)


def test_a_claim_is_as_weak_as_its_weakest_row():
    card = filled()
    rows = ["slope", "trend", "mass", "fit"]
    for n in range(1, 5):
        card.claim(f"Claim {n}", rows[:n], "Because.")
    assert card._claims_frame()["verdict"].tolist() == [
        "reproduced",
        "inconclusive",
        "not testable",
        "differs",
    ]
    with pytest.raises(DataError, match="unknown rows"):
        card.claim("Another", ["height"], "Because.")
