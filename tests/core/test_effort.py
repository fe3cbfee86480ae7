"""One rule says on which occasions nobody looked."""

import pytest

from seabirds._core._effort import nobody_looked
from seabirds._core._histories import Histories


def birds(rows, first=2001, **more):
    """Make histories from a count of each, with a dot for not looked for."""
    return Histories(
        [[int(c == "1") for c in row] for row in rows],
        looked=[[c != "." for c in row] for row in rows],
        frequency=list(rows.values()),
        occasions=range(first, first + len(next(iter(rows)))),
        **more,
    )


@pytest.mark.parametrize(
    ("rows", "idle", "unsure"),
    [
        ({"1111": 50}, [], []),
        ({"11.1": 1}, [2003], []),
        ({"1101": 5}, [2003], []),
        ({"1101": 4, "1100": 1}, [], [2003]),
        ({"11001": 5}, [2003, 2004], []),
        ({"1110": 10}, [2004], []),
        ({"1110": 9}, [], [2004]),
        ({"0111": 50}, [], []),
        ({"1000": 50, "0010": 50}, [], []),
        ({"1101": 5, "0110": 0}, [2003], []),
    ],
)
def test_an_empty_occasion_is_idle_unless_it_may_be_chance(rows, idle, unsure):
    assert nobody_looked(birds(rows)) == (idle, unsure)


@pytest.mark.parametrize(
    ("rows", "idle"),
    [
        ({"1101": 10, "0010": 3}, [2003]),
        ({"1101": 9, "0010": 3}, []),
        ({"1011": 10, "0100": 3, "0011": 1}, [2002]),
        ({"11.1": 10, "0010": 3}, []),
        # Chicks that first come back at three were not missed before then.
        ({"10011": 50, "01001": 50, "00100": 50}, []),
    ],
)
def test_marking_alone_is_idle_if_ten_living_birds_were_missed(rows, idle):
    assert nobody_looked(birds(rows)) == (idle, [])


def test_the_parts_of_a_study_are_pooled_by_year():
    gap = birds({"1101": 3}, first=2002)
    assert nobody_looked(gap, birds({"11101": 2})) == ([2004], [])
    assert nobody_looked(gap, birds({"11111": 20})) == ([], [])


def test_occasions_keep_their_labels_and_order():
    named = birds({"1001": 10}).replace(occasions=["may", "jun", "jul", "aug"])
    assert nobody_looked(named).idle == ["jun", "jul"]


def test_a_chicks_wait_is_counted_in_years_and_not_in_occasions():
    chicks = birds({"100100": 50, "010010": 50, "001000": 50, "000101": 50})
    assert nobody_looked(chicks).idle == [2003]
    skipped = chicks.replace(occasions=[2001, 2002, 2003, 2004, 2005, 2007])
    assert nobody_looked(skipped).idle == []
