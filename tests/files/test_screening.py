"""Screening changes nothing without saying so, and refuses what it must."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seabirds import gompertz, recapture
from seabirds.files import screening
from seabirds.recapture import Histories

GOOD = pd.Series(
    [120.0, 95, 140, 110, 104, 131, 99, 87, 93, 101, 78, 84], range(2001, 2013)
)


def marked(n=100, years=8):
    birds = recapture.simulate_cjs(
        [n] * years, survival=0.8, detection=0.7, seed=1
    )
    return birds.replace(occasions=range(2001, 2001 + years))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
def test_good_counts_pass_untouched_in_any_unit(unit):
    usable, cautions = screening.counts(GOOD * unit)
    assert usable.to_dict() == (GOOD * unit).to_dict()
    assert cautions == []


@pytest.mark.parametrize(
    ("series", "fitted", "words"),
    [
        (GOOD.replace(140, -999), False, "2003 is negative"),
        (GOOD[:4], False, "and has 4"),
        (GOOD * np.nan, False, "and has 0"),
        (GOOD * 0 + 7, False, "constant"),
        (pd.Series(2.0 ** np.arange(12)), False, "same factor"),
        (GOOD.replace([140, 84], 0), True, "zero in 2003, 2012"),
        (GOOD[:6], True, "only 6 counts"),
        (GOOD.rename({2001: 1990}), True, "between 1990 and 2002"),
        (
            GOOD.round(-2).replace({100: 50}).mask(GOOD > 125, 90),
            True,
            "repeat",
        ),
        (GOOD.rename(lambda y: 2 * y), True, "multiple of 2 years"),
        (GOOD % 7 + np.arange(12) % 3 + 1, True, "below 10"),
    ],
)
def test_each_trouble_with_counts_is_named(series, fitted, words):
    usable, cautions = screening.counts(series)
    assert (usable is not None) == fitted
    assert any(words in caution for caution in cautions)


@given(
    st.lists(
        st.sampled_from([0, np.nan]) | st.integers(1, 10**7) | st.floats(1, 9),
        min_size=1,
        max_size=25,
    )
)
def test_what_passes_can_be_modelled_and_no_count_goes_unmentioned(values):
    series = pd.Series(values, range(1990, 1990 + len(values)), float)
    usable, cautions = screening.counts(series)
    if usable is None:
        assert cautions[-1].startswith("Not fitted")
        return
    assert usable.dropna().to_dict() == series[series > 0].to_dict()
    assert np.isfinite(gompertz.prepare(usable)["log_count"][[0, -1]]).all()
    for year in series.index[series == 0]:
        assert str(year) in cautions[0]


def test_good_histories_pass_untouched():
    birds = marked()
    rings = pd.DataFrame({"ring": range(len(birds))})
    usable, cautions = screening.histories(birds.replace(covariates=rings))
    assert np.array_equal(usable.events, birds.events)
    assert usable.occasions == birds.occasions
    assert cautions == []


def test_a_skipped_year_is_put_back_and_empty_ends_are_dropped():
    birds = Histories(
        [[0, 1, 0, 1, 0], [0, 1, 1, 0, 0]],
        occasions=[2000, 2001, 2002, 2005, 2006],
        frequency=[3, 4],
        lost=[True, False],
    )
    usable, cautions = screening.histories(birds)
    assert usable.occasions == (2001, 2002, 2003, 2004, 2005)
    assert usable.events.tolist() == [[1, 0, 0, 0, 1], [1, 1, 0, 0, 0]]
    assert usable.frequency.tolist() == [3, 4]
    assert usable.lost.tolist() == [True, False]
    assert usable.looked.tolist() == [[1, 1, 0, 0, 1]] * 2
    assert "2000, 2003, 2004, 2006" in cautions[0]


def test_an_empty_year_is_chance_only_among_few_birds():
    few = Histories([[1, 1, 0, 1]], occasions=range(2001, 2005))
    usable, cautions = screening.histories(few)
    assert usable.looked is None
    assert "2003. With so few birds this is taken for chance" in cautions[0]
    usable, cautions = screening.histories(few.replace(frequency=[5]))
    assert usable.looked.tolist() == [[1, 1, 0, 1]]
    assert "2003. That is taken to mean that nobody looked" in cautions[0]


def test_a_year_of_marking_alone_has_no_misses():
    birds = Histories([[1, 1, 0, 1], [0, 0, 1, 1]], frequency=[20, 5])
    usable, _ = screening.histories(birds)
    assert usable.looked.tolist() == [[1, 1, 0, 1], [1, 1, 1, 1]]


def test_birds_not_looked_for_stay_so():
    birds = Histories(
        [[0, 1, 0, 1], [0, 1, 1, 0]],
        looked=[[1, 1, 0, 1], [1, 1, 1, 1]],
        occasions=["2000/01", "2001/02", "2002/03", "2004/05"],
    )
    usable, cautions = screening.histories(birds)
    assert usable.occasions == (2001, 2002, 2003, 2004)
    assert usable.looked.tolist() == [[1, 0, 0, 1], [1, 1, 0, 1]]
    assert "not looked for in 2002." in cautions[1]


def test_screening_leaves_the_fit_as_it_was():
    birds = marked(n=6, years=5).replace(occasions=[1, 2, 5, 6, 7])
    before, after = (
        recapture.fit_cjs(h) for h in (birds, screening.histories(birds)[0])
    )
    assert after.log_likelihood == pytest.approx(before.log_likelihood)


def test_each_trouble_with_histories_is_named():
    birds = marked()
    n = np.arange(len(birds))
    for given_birds, fitted, words in [
        (marked(years=2), False, "sightings on 2"),
        (Histories(np.eye(5)), False, "ever seen again"),
        (marked(n=2), True, "owe much to the priors"),
        (marked(years=4), True, "only 4 occasions"),
        (birds.replace(group=n < 5), True, "in one of the groups"),
        (birds.replace(group=n % 7), True, "7 groups, which are pooled"),
        (birds.replace(covariates={"age": n % 2}), True, "not used"),
        (birds.replace(covariates={"mass": n + 0.5}), True, "not used"),
        (birds.replace(covariates={"age": n % 2}), True, "as chicks"),
        (Histories([[1, 0, 1, 1], [0, 1, 0, 1]] * 10), True, "as chicks"),
        (Histories([[1, 2, 1]]), True, "every occasion"),
        (
            Histories.from_m_array([[5, 2], [0, 6]], released=[10, 12]),
            True,
            "m-array",
        ),
        (
            birds.replace(events=birds.events * (1 + n[:, None] % 2)),
            True,
            "found dead",
        ),
    ]:
        usable, cautions = screening.histories(given_birds)
        assert (usable is not None) == fitted, words
        assert any(words in caution for caution in cautions), words
        if "pooled" in words:
            assert usable.group is None
