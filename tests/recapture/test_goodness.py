"""Goodness-of-fit tests against R2ucare, hand counts and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import seabirds
from seabirds import DataError, hmm
from seabirds._core._histories import Histories
from seabirds.recapture import goodness


def simulate(seed, *, new=0.85, after_miss=0.5, birds=900):
    """States new, seen, missed, dead; by default the model holds."""
    rates = [(new, 0.5), (0.85, 0.5), (0.85, after_miss), (0, 0)]
    return hmm.simulate(
        np.arange(birds) % 6,
        [[0, 1], [0, 0], [0, 0], [0, 0]],
        [[0, s * p, s * (1 - p), 1 - s] for s, p in rates],
        [[0, 1], [0, 1], [1, 0], [1, 0]],
        n_occasions=7,
        seed=seed,
    )


def test_female_dippers_match_the_r2ucare_vignette(real_file):
    dippers = seabirds.read_histories(real_file("known-answers/dipper.inp"))
    females = dippers.select(dippers.group == np.unique(dippers.group)[1])
    table = goodness.cjs_tests(females)
    # R2ucare rounds each component to three places before adding them.
    assert_allclose(table["chi2"], [4.985, 2.041, 3.25, 0, 10.276], atol=2e-3)
    assert table["df"].tolist() == [5, 3, 4, 0, 12]
    assert_allclose(
        table["p_value"], [0.418, 0.564, 0.517, np.nan, 0.592], atol=1e-3
    )
    # Its z takes roots after that rounding: 0.0005 becomes 0.001, and so one
    # root of five is 0.01 too large, which moves their scaled sum by 0.005.
    assert_allclose(table["z"].dropna(), [1.428, -0.901], atol=6e-3)
    parts = goodness._components(females).set_index("test")
    rounded = np.sign(parts["z"]) * np.sqrt(parts["chi2"].round(3))
    assert_allclose(
        rounded["3.SR"], [0.926, 1.894, 0.661, -0.321, 0.032], atol=5e-4
    )
    methods = parts.loc["3.SM", "method"].tolist()
    assert methods == ["Fisher"] * 3 + ["none"] * 2


def test_each_table_against_a_count_of_text_patterns():
    events = simulate(1, birds=6000)
    text = ["".join(map(str, row)) for row in events]

    def chi2(pasts, futures):
        table = [
            [
                sum(h[:3] in past and h[3:].startswith(future) for h in text)
                for future in futures
            ]
            for past in pasts
        ]
        return stats.chi2_contingency(table, correction=False).statistic

    old, new, missed = ["101", "011", "111"], ["001"], ["100", "010", "110"]
    soon = ("1", "01", "001", "0001")
    parts = goodness._components(Histories(events)).query("occasion == 2")
    assert_allclose(
        parts["chi2"],
        [
            chi2([old, new], [soon, "0000"]),
            chi2([old, new], soon),
            chi2([missed, old + new], ["1", soon[1:]]),
            chi2([missed, old + new], soon[1:]),
        ],
    )


def test_p_values_are_uniform_when_the_model_holds():
    p = np.array(
        [goodness.cjs_tests(simulate(s))["p_value"] for s in range(100)]
    )
    assert stats.kstest(p, "uniform", axis=0).pvalue.min() > 1e-5


def test_each_fault_trips_its_own_test():
    transients = goodness.cjs_tests(simulate(1, new=0.5, birds=2000))["z"]
    assert transients["3.SR"] > 5
    assert abs(transients["2.CT"]) < 4.5
    happy = goodness.cjs_tests(simulate(1, after_miss=0.2, birds=2000))["z"]
    assert happy["2.CT"] < -5
    assert abs(happy["3.SR"]) < 4.5


def test_frequencies_and_groups():
    one, two = simulate(1), simulate(2)
    rows, counts = np.unique(one, axis=0, return_counts=True)
    both = Histories(
        np.r_[rows, two],
        frequency=np.r_[counts, np.ones(len(two))],
        group=["a"] * len(rows) + ["b"] * len(two),
    )
    apart = goodness.cjs_tests(one) + goodness.cjs_tests(two)
    columns = ["chi2", "df"]
    assert_allclose(goodness.cjs_tests(both)[columns], apart[columns])


def test_birds_not_released_are_not_transients():
    rows = [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [0, 1, 0]]
    birds = Histories(
        rows, frequency=[40, 10, 40, 10, 50], lost=[0, 0, 0, 0, 1]
    )
    assert goodness.cjs_tests(birds).loc["3.SR", "chi2"] == 0
    assert goodness.cjs_tests(birds.replace(lost=None)).loc["3.SR", "z"] > 4


def test_too_little_to_test():
    table = goodness.cjs_tests([[1, 1, 1], [1, 0, 1]])
    assert (table["df"] == 0).all()
    assert table["p_value"].isna().all()
    with pytest.raises(DataError, match="three occasions"):
        goodness.cjs_tests([[1, 1]])


def test_years_without_fieldwork_change_nothing():
    events = simulate(1)
    padded = np.insert(events, [0, 3, 3, 7], 0, axis=1)
    dotted = np.broadcast_to(padded.any(axis=0), padded.shape)
    for birds in (
        Histories(events, occasions=[1, 2, 3, 6, 7, 8, 11]),
        Histories(padded),
        Histories(padded, looked=dotted),
    ):
        assert_allclose(goodness.cjs_tests(birds), goodness.cjs_tests(events))
    assert not goodness.cjs_tests([[1, 0, 1], [1, 0, 0]])["df"].any()


def test_birds_not_looked_for_are_not_taken_for_missed():
    def study(seed):
        events = simulate(seed, birds=1800)
        looked = np.ones(events.shape, bool)
        looked[900:, 3:5] = False  # nobody went to one of two sites
        marked = np.arange(1800) % 6
        keep = looked[np.arange(1800), marked]
        return Histories((events * looked)[keep], looked=looked[keep])

    p = [goodness.cjs_tests(study(s))["p_value"] for s in range(40)]
    assert stats.kstest(np.array(p), "uniform", axis=0).pvalue.min() > 1e-5
    as_zeros = goodness.cjs_tests(study(0).replace(looked=None))
    assert as_zeros.loc["total", "p_value"] < 1e-4


def test_an_m_array_allows_test_2_alone():
    birds = Histories(simulate(1))
    table = birds.m_array()
    releases = Histories.from_m_array(table, released=table["released"])
    with pytest.warns(UserWarning, match="3.SR and 3.SM"):
        tests = goodness.cjs_tests(releases)
    assert not tests["df"][:2].any()
    assert_allclose(tests[2:4], goodness.cjs_tests(birds)[2:4])


def test_c_hat_counts_the_copies_of_each_bird():
    # Each estimate has about 30 degrees of freedom: the mean's SE is 0.23.
    studies = [simulate(s, birds=3000) for s in range(12)]
    tripled = [Histories(e, frequency=[3] * 3000) for e in studies]
    assert np.mean([goodness.c_hat(h) for h in tripled]) == pytest.approx(
        3, abs=1.1
    )
    transients = simulate(1, new=0.5, birds=2000)
    assert goodness.c_hat(transients) > 3
    assert 1 <= goodness.c_hat(transients, without="3.SR") < 2.6
    with pytest.raises(DataError, match="must name"):
        goodness.c_hat(transients, without="SR")
    with pytest.raises(DataError, match="no test"):
        goodness.c_hat([[1, 1, 1]])
