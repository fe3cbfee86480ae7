"""The container for capture histories, and m-arrays."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seabirds import DataError, hmm
from seabirds.recapture import Histories

TABLE = "year,released,2002,2004,never\n2001,10,5,2,3\n2002,12,,6,6\n"


@given(st.integers(0, 10_000), st.integers(2, 6))
def test_an_m_array_keeps_the_likelihood(seed, size):
    rng = np.random.default_rng(seed)
    events = rng.random((20, size)) < 0.5
    events[:2] = True
    events = events[events.any(axis=1)]
    birds = Histories(
        events,
        frequency=rng.integers(1, 4, len(events)),
        lost=rng.random(len(events)) < 0.2,
    )
    table = birds.m_array()
    again = Histories.from_m_array(table, released=table["released"])
    pd.testing.assert_frame_equal(again.m_array(), table)
    phi, p = rng.uniform(0.2, 0.9, (2, size - 1))
    model = (
        [[0, 1], [0, 0]],
        [[[x, 1 - x], [0, 1]] for x in phi],
        [[[1 - x, x], [1, 0]] for x in p],
    )
    one, other = (
        h.frequency @ hmm.log_probabilities(h, *model) for h in (birds, again)
    )
    assert one == pytest.approx(other)


def test_a_labelled_m_array_is_read_by_its_labels():
    table = pd.read_csv(io.StringIO(TABLE), index_col=0)
    for given_table in (table, table.iloc[::-1, ::-1].convert_dtypes()):
        birds = Histories.from_m_array(
            given_table, released=table["released"][::-1], age=0
        )
        assert birds.occasions == (2001, 2002, 2004)
        assert birds.m_array().to_numpy().tolist() == [
            [10, 5, 2, 3],
            [12, 0, 6, 6],
        ]
        assert birds.covariates["age"].tolist() == [0] * 5


@pytest.mark.parametrize(
    ("recaptures", "released", "message"),
    [
        ([[5, 0], [2, 6]], [10, 12], "below its diagonal"),
        ([[5, np.nan], [0, 6]], [10, 12], "whole numbers"),
        ([[5, 2], [0, 6]], [6, 12], "More birds.*occasion 1"),
        ([[5, 2], [0, 6]], [10, 12, 3], "2 numbers released"),
        ([[5, 2, 1], [0, 6, 6]], [10, 12], "column to spare"),
        ([5, 2], [10], "shape"),
        (pd.DataFrame({2002: [5, 0], 2003: [2, 6]}), [10, 12], "occasions="),
    ],
)
def test_a_faulty_m_array_is_refused(recaptures, released, message):
    with pytest.raises(DataError, match=message):
        Histories.from_m_array(recaptures, released=released)


def test_an_m_array_has_no_place_for_birds_not_looked_for():
    events = [[1, 0, 1], [1, 1, 0]]
    with pytest.raises(DataError, match="only some birds"):
        Histories(events, looked=[[1, 0, 1], [1, 1, 1]]).m_array()
    idle = Histories([[1, 0, 1]], looked=[[1, 0, 1]])
    assert idle.m_array().loc[1].tolist() == [1, 0, 1, 0]


def test_stacking_selecting_and_replacing_keep_who_was_looked_for():
    dotted = Histories([[1, 0, 1]], looked=[[1, 0, 1]])
    plain = Histories([[1, 1, 0]], frequency=[4])
    both = Histories.concat({"a": dotted, "b": plain})
    assert both.group.tolist() == ["a", "b"]
    assert both.frequency.tolist() == [1, 4]
    turned = both.select([1, 0]).replace(occasions=[5, 6, 7])
    assert turned.looked.tolist() == [[1, 1, 1], [1, 0, 1]]
    assert both.select([1]).looked is None
    for other, message in [
        (plain.replace(occasions=[5, 6, 7]), "occasions differ"),
        (plain.replace(codes="0B"), "codes differ"),
        (plain.replace(covariates={"age": [0]}), "covariates differ"),
        (plain.replace(group=["a"]), "groups"),
    ]:
        with pytest.raises(DataError, match=message):
            Histories.concat([plain, other])


YEARS = ["2018", "2019", "2022"]
BIRDS = pd.DataFrame(
    [[1, 0, 1, 5, "f", 0], [1, 1, 0, 6, "m", 1], [0, 1, 1, 7, "m", 0]],
    columns=[*YEARS, "n", "sex", "lost"],
)


@given(
    st.permutations(range(3)),
    st.permutations(YEARS),
    st.sampled_from([[0, 1, 2], [2, 0, 1], [7, 3, 5], list("cab")]),
)
def test_labelled_parts_are_matched_by_label(order, years, index):
    table = BIRDS.set_axis(index)
    other = table.iloc[order].convert_dtypes()
    for covariates in (other[["n"]], {"n": other["n"]}):
        birds = Histories(
            table[years],
            frequency=other[["n"]],
            group=other["sex"].astype("category"),
            lost=other["lost"],
            covariates=covariates,
            looked=other[YEARS[::-1]] > 0,
        )
        assert birds.occasions == (2018, 2019, 2022)
        assert birds.events.tolist() == BIRDS[YEARS].to_numpy().tolist()
        assert (birds.looked == birds.events).all()
        assert birds.frequency.tolist() == [5, 6, 7]
        assert birds.covariates["n"].tolist() == [5, 6, 7]
        assert birds.group.tolist() == ["f", "m", "m"]
        assert birds.lost.tolist() == [False, True, False]


@pytest.mark.parametrize("index", [[0, 1, 2], [7, 3, 5], list("cab")])
def test_a_reordered_mask_selects_the_same_birds(index):
    table = BIRDS.set_axis(index)
    birds = Histories(table[YEARS], frequency=table["n"], covariates=table)
    birds = pickle.loads(pickle.dumps(birds))
    for source in (
        table,
        table[::-1],
        birds.covariates[::-1].convert_dtypes(),
    ):
        assert birds.select(source["n"] < 7).frequency.tolist() == [5, 6]
        assert birds.replace(group=source["n"]).group.tolist() == [5, 6, 7]
    males = table[table["sex"] == "m"]
    some = birds.select([1, 2]).replace(group=males["n"][::-1])
    assert some.group.tolist() == [6, 7]


def test_what_cannot_be_matched_is_refused():
    shuffled = BIRDS.iloc[[2, 0, 1]]
    birds = Histories(shuffled[YEARS], frequency=shuffled["n"])
    assert birds.select(shuffled["n"] == 7).frequency.tolist() == [7]
    plain, n = BIRDS[YEARS].to_numpy(), BIRDS["n"]
    for call, message in [
        (lambda: birds.select(n[::-1] == 7), "not clear"),
        (lambda: birds.select([True, False]), "each of the 3"),
        (lambda: birds.select(pd.array([True, None, True])), "rows must"),
        (
            lambda: Histories(plain, frequency=n[::-1], group=shuffled["n"]),
            "not clear",
        ),
        (
            lambda: Histories(BIRDS[YEARS], frequency=n.set_axis([1, 2, 3])),
            "lacks 0",
        ),
        (lambda: Histories(BIRDS[[*YEARS, "n"]]), "except for 'n'"),
        (lambda: Histories(BIRDS[YEARS].replace(0, np.nan)), "nobody looked"),
    ]:
        with pytest.raises(DataError, match=message):
            call()


def test_dates_stay_dates():
    dates = pd.to_datetime(YEARS).as_unit("ns")
    table = BIRDS[YEARS].set_axis(dates, axis=1)
    for birds in (Histories(table), Histories(table.values, occasions=dates)):
        assert birds.occasions == tuple(dates)


def test_dropping_idle_occasions_needs_no_new_looked():
    idle = Histories([[1, 0, 1]], looked=[[1, 0, 1]])
    assert idle.replace(events=[[1, 1]], occasions=None).looked is None
    some = Histories([[1, 0, 1], [1, 1, 1]], looked=[[1, 0, 1], [1, 1, 1]])
    with pytest.raises(DataError, match="looked"):
        some.replace(events=some.events[:, :2], occasions=None)
