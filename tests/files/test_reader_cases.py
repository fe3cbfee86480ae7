"""Each file in cases/ gives its right answer, or a refusal by name."""

import doctest
import re
from pathlib import Path

import numpy as np
import pytest

from seabirds import DataError, read_histories, read_series, recapture

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def written(birds):
    return " ".join("".join(map(str, row)) for row in birds.events)


@pytest.mark.parametrize(
    ("name", "bird", "when", "start", "histories"),
    [
        ("sightings-long", "ring", "year", 2015, "1101 1000 0111 0010"),
        ("sightings-long-seen", "id", "occasion", 1, "1101 1010 1100 0110"),
    ],
)
def test_sightings(name, bird, when, start, histories):
    path = CASES / f"{name}.csv"
    with pytest.raises(DataError, match=f"'{bird}'.*'{when}'.*bird=.*when="):
        read_histories(path)
    birds = read_histories(path, bird=bird, when=when)
    assert written(birds) == histories
    assert birds.occasions == tuple(range(start, start + 4))


def test_dated_sightings_with_ringers_age_codes():
    path = CASES / "sightings-long-dates.csv"
    with pytest.raises(DataError, match="'Ring'.*'Date'.*bird=.*when="):
        read_histories(path)
    with pytest.warns(UserWarning, match="EURING.*ages=") as said:
        birds = read_histories(path, bird="Ring", when="Date")
    assert said[0].filename == __file__
    assert written(birds) == "111 100 011"
    assert birds.occasions == (2015, 2016, 2017)
    assert birds.group.tolist() == ["F", "U", "M"]
    assert "age" not in birds.covariates
    birds = read_histories(path, bird="Ring", when="Date", ages={1: 0, 4: 3})
    assert birds.covariates["age"].tolist() == [3, 0, 3]


@pytest.mark.parametrize(
    ("name", "occasions", "sizes"),
    [
        ("headed-grouped.txt", 5, {"f": 45, "m": 39}),
        ("headed-ones.txt", 5, {"f": 3, "m": 3}),
        ("headed-spaced.txt", 4, {None: 22}),
        ("headed-commented.txt", 4, {None: 129}),
        ("rmark-table.inp", 5, {None: 39}),
    ],
)
def test_other_programs_files(name, occasions, sizes):
    birds = read_histories(CASES / name)
    assert len(birds.occasions) == occasions
    assert birds.n_birds == sum(sizes.values())
    for group, size in sizes.items():
        assert birds.frequency[birds.group == group].sum() == size


@pytest.mark.parametrize("blank_is_unseen", [False, True])
@pytest.mark.parametrize("name", ["dots.inp", "idle-years-blank.csv"])
def test_years_in_which_nobody_looked(name, blank_is_unseen):
    birds = read_histories(CASES / name, blank_is_unseen=blank_is_unseen)
    assert (birds.looked == [1, 1, 0, 0, 1, 1, 1]).all()
    zeros = read_histories(CASES / "idle-years-zeros.csv")
    assert written(birds) == written(zeros)
    fit = recapture.fit_cjs(birds)
    np.testing.assert_allclose(fit.params, [0.9038, 0.6952], atol=1e-4)


def test_birds_that_nobody_looked_for():
    path = CASES / "dots-one-site.inp"
    with pytest.warns(UserWarning, match="dot.*nobody looked"):
        advised = read_histories(path, blank_is_unseen=True)
    for birds in read_histories(path), advised:
        fit = recapture.fit_cjs(birds)
        np.testing.assert_allclose(fit.params, [0.8687, 0.6441], atol=1e-4)


def test_skipped_years_and_masses_are_kept():
    birds = read_histories(CASES / "skipped-years.csv")
    assert birds.occasions == (2018, 2019, 2022, 2023, 2024)
    birds = read_histories(CASES / "mass-covariate.csv")
    assert birds.covariates["mass"][:2].tolist() == [383, 435]


def test_a_table_without_zeros_is_asked_about():
    with pytest.raises(DataError, match="codes are 1 2.*codes="):
        read_histories(CASES / "unseen-is-2.csv")
    birds = read_histories(CASES / "unseen-is-2.csv", codes="21")
    fit = recapture.fit_cjs(birds)
    np.testing.assert_allclose(fit.params, [0.841, 0.4414], atol=1e-3)


def test_recoveries_are_named():
    with pytest.warns(UserWarning, match="dead-recovery.*4 occasions"):
        read_histories(CASES / "dead-recoveries.inp")
    with pytest.raises(DataError, match="line 1.*recovery matrix"):
        read_histories(CASES / "recovery-matrix.inp")


def test_known_fates_are_named_and_still_read(real_file):
    with pytest.warns(UserWarning, match="known-fate"):
        birds = read_histories(real_file("known-answers/blckduck.inp"))
    assert birds.covariates.shape == (48, 4)


def test_an_m_array():
    birds = read_histories(CASES / "m-array.csv")
    assert birds.occasions == (2011, 2012, 2013, 2014, 2015)
    released = np.bincount(birds.first, birds.frequency)
    assert released.tolist() == [80, 95, 104, 105]
    assert birds.frequency[(birds.first == 1) & (birds.last == 3)] == 12


def test_cyrillic_names():
    path = CASES / "colony-cp1251.csv"
    with pytest.warns(UnicodeWarning, match="cp1251"):
        birds = read_histories(path)
    right = read_histories(path, encoding="cp1251")
    assert birds.covariates.equals(right.covariates)


@pytest.mark.parametrize(
    ("name", "years", "sites"),
    [
        ("counts-long.csv", 7, ["East Stack", "Long Geo"]),
        ("counts-long-disjoint.csv", 14, ["1", "2"]),
    ],
)
def test_counts_in_long_form(name, years, sites):
    # Sites that share a year must be told apart. Others may be one series.
    query = pytest.raises if years == 7 else pytest.warns
    kind = DataError if years == 7 else UserWarning
    for options in {}, {"columns": "count"}:
        with query(kind, match="'[Ss]ite'.*(?=.*long form).*by="):
            read_series(CASES / name, **options)
    counts = read_series(CASES / name, by="site", columns="count")
    assert (len(counts), list(counts)) == (years, sites)
    assert counts.count().tolist() == [7, 7]


def test_years_across_the_top():
    counts = read_series(CASES / "counts-wide.csv")
    assert list(counts.index) == list(range(2010, 2016))
    assert list(counts) == ["East Stack", "Long Geo"]
    np.testing.assert_equal(
        counts.to_numpy().T,
        [[410, 395, np.nan, 402, 388, 371], [88, 92, 97, 90, np.nan, 104]],
    )


@pytest.mark.parametrize("options", [{}, {"year": "Date", "season_start": 7}])
def test_dated_counts(options):
    pairs = read_series(CASES / "counts-dated.csv", **options)["Pairs"]
    assert list(pairs.index) == list(range(2014, 2020))
    assert pairs.tolist() == [311, 296, 305, 270, 262, 281]


def test_rival_columns_of_years():
    path = CASES / "counts-year-and-season.csv"
    with pytest.raises(DataError, match="'season_starting'.*year="):
        read_series(path, columns="nests")
    nests = read_series(path, columns="nests", year="season_starting")
    assert list(nests.dropna().index) == [2008, 2009, 2011, 2012, 2014, 2015]


@pytest.mark.parametrize(
    ("name", "read", "options", "found", "keyword"),
    [
        (
            "rival-columns.csv",
            read_histories,
            {},
            "'first_year'.*'year'",
            "when",
        ),
        (
            "northern-season.csv",
            read_histories,
            {"bird": "ring", "when": "date"},
            "records in Jan, May, Jul, Dec",
            "season_start",
        ),
        (
            "count-types.csv",
            read_series,
            {"by": "site", "columns": "count"},
            "differ in .*'count_type'",
            "repeats",
        ),
    ],
)
def test_a_message_names_the_keyword_and_guesses_no_value(
    name, read, options, found, keyword
):
    with pytest.raises(DataError, match=f"{found}.*{keyword}=") as said:
        read(CASES / name, **options)
    assert not re.search(r"=[\w'\[{]", str(said.value))


def test_the_examples_in_the_book(tmp_path, monkeypatch):
    page = Path(__file__).parents[2] / "chapters" / "file-formats.md"
    text = page.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    files = re.findall(r'```text\n([^`]*)```\s*```pycon\n[^"]*"(.*?)"', text)
    for content, name in files:
        Path(name).write_text(content, encoding="utf-8")
    code = "\n".join(re.findall(r"```pycon\n([^`]*)```", text))
    test = doctest.DocTestParser().get_doctest(code, {}, page.name, None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert not failed
    assert tried > len(files) > 5
