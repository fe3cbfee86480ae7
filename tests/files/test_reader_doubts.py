"""Files that look readable in the wrong way are refused, or read rightly."""

import pytest

from seabirds import DataError, read_histories, read_series


@pytest.fixture
def saved(tmp_path):
    def save(text):
        path = tmp_path / "file.csv"
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "N°;2001;2002;2003|17;1;0;1|5;0;1;0|40;1;1;1",
        "Birds,ch|101,101|102,010|103,111",
        "ch,Count|101,2|010,1|111,3",
        "ring,ch,N|A1,101,4|A2,010,1|A3,111,9",
    ],
)
def test_a_birds_own_number_is_not_taken_for_a_frequency(saved, text):
    with pytest.raises(DataError, match="line 2.*frequency=False"):
        read_histories(saved(text))
    assert read_histories(saved(text), frequency=False).n_birds == 3


def test_a_true_frequency_needs_no_keyword(saved):
    assert read_histories(saved("ch,n|101,12|010,1|111,3")).n_birds == 16
    assert read_histories(saved("ch,freq|101,1|010,2|111,3")).n_birds == 6


def test_a_bird_twice_is_refused(saved):
    with pytest.raises(DataError, match="line 4.*'A1'.*first on line 2"):
        read_histories(saved("ring,ch|A1,100|A2,110|A1,011"))
    unringed = "ring,ch|A1,100|A2,110|A3,110|NA,011|NA,011"
    assert read_histories(saved(unringed)).n_birds == 5
    by_sex = "id,sex,ch|1,F,100|2,F,110|1,M,011"
    assert read_histories(saved(by_sex)).n_birds == 3


def test_a_covariate_with_a_year_in_its_heading_is_no_occasion(saved):
    path = saved("ring,2001,2002,2003,age in 2001|A1,1,0,1,3|A2,0,1,1,5")
    with pytest.raises(DataError, match="'age in 2001' repeats"):
        read_histories(path)
    birds = read_histories(path, occasions=["2001", "2002", "2003"])
    assert birds.events.tolist() == [[1, 0, 1], [0, 1, 1]]


@pytest.mark.parametrize("years", [(2003, 2002, 2001), (2002, 2001, 1980)])
def test_years_in_headings_come_in_any_order(saved, years):
    heading = ",".join(map(str, years))
    birds = read_histories(saved(f"ring,{heading}|A1,1,0,0|A2,0,1,1"))
    assert list(birds.occasions) == sorted(years)
    assert birds.events.tolist() == [[0, 0, 1], [1, 1, 0]]


def test_short_years_across_a_century_are_refused(saved):
    with pytest.raises(DataError, match="line 5.*in full"):
        read_series(saved("Year,Pairs|98,5|99,6|00,7|01,8"))


def test_points_for_thousands_between_commas_are_queried(saved):
    path = saved("Jahr,Paare|1990,1.250|1991,980|1992,1.100")
    with pytest.raises(DataError, match="line 2.*ambiguous"):
        read_series(path)
    pairs = read_series(path, decimal=",")["Paare"]
    assert pairs.tolist() == [1250, 980, 1100]
    index = read_series(saved("Year,Index|1990,1.250|1991,2"))["Index"]
    assert index.tolist() == [1.25, 2]


@pytest.mark.parametrize(
    "text",
    [
        "North,South|1650,310|1720,295|1810,330",
        "North,South|1980,310|2040,295|1935,330",
        "Pairs,Chicks|1950,310|1975,295|2010,330",
        "North,South|1650,310",
    ],
)
def test_counts_are_not_taken_for_years(saved, text):
    with pytest.raises(DataError, match="line 2.*years or counts.*year="):
        read_series(saved(text))
    assert read_series(saved(text), year=0).iloc[:, 0].count() == text.count(
        "|"
    )


@pytest.mark.parametrize(
    ("heading", "years"),
    [
        ("Blwyddyn", [1969, 1985, 2000, 2021]),
        ("Blwyddyn", [1992, 1990, 1991]),
        ("Blwyddyn", [1851, 1852, 1853, 1855, 1856]),
        ("Census year", [1985, 1890, 2021]),
        ("Blwyddyn 1990-2020", [1990, 1991]),
    ],
)
def test_years_under_an_unfamiliar_heading_need_no_keyword(
    saved, heading, years
):
    text = f"{heading},pairs|" + "|".join(f"{year},5" for year in years)
    assert list(read_series(saved(text)).dropna().index) == sorted(years)


@pytest.mark.parametrize(
    "row", ["c.1989,NA", "c.1989,", "before 1989,few", "unknown,NA"]
)
def test_a_rough_first_year_is_not_taken_for_the_header(saved, row):
    with pytest.raises(DataError, match="line 2.*not a year.*year=.*skip=2"):
        read_series(saved(f"Blwyddyn,pairs|{row}|1990,5|1991,6"))


def test_a_rough_first_year_is_told_from_a_title(saved):
    path = saved("c.1989,NA|1990,5|1991,6")
    with pytest.raises(DataError, match="line 1.*not a year"):
        read_series(path)
    assert read_series(path, skip=1)["count"].tolist() == [5, 6]
    titled = saved("Census 2020,|1990,5|1991,6")
    assert read_series(titled)["count"].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("ring,y1,y2,y3|A,1,0,1|B,1,1,0|C,1,1,0|,3,2,1", 5),
        ("ring,y1,y2,y3|All,3,2,1|A,1,0,1|B,1,1,0|C,1,1,0", 2),
        ("ring,y1,y2,y3|A,1,0,0|B,0,1,1|,1,1,1", 4),
        ("1,0,1|1,1,0|0,1,0|2,2,1", 4),
        ("y1,y2,y3|1,0,3|2,1,0|0,2,0|2,2,1", 5),
        ("y1,y2,y3,freq|1,0,1,3|1,1,0,2|5,2,3,5", 4),
    ],
)
def test_unlabelled_totals_are_not_a_bird(saved, text, line):
    with pytest.raises(DataError, match=f"line {line}.*totals.*codes="):
        read_histories(saved(text))


def test_high_events_are_not_taken_for_totals(saved):
    birds = read_histories(saved("ring,y1,y2,y3|A,1,0,1|B,1,2,0|C,9,8,7"))
    assert birds.events[-1].tolist() == [9, 8, 7]
    by_chance = saved("y1,y2,y3|1,0,1|1,1,0|2,1,1")
    assert read_histories(by_chance, codes="012").n_birds == 3


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("y05,y06,y08", (1, 2, 4)),
        ("y98,y99,y01", (1, 2, 4)),
        ("98,99,01", (1, 2, 4)),
        ("98/99,99/00,02/03", (1, 2, 5)),
        ("V2,V3,V4", (1, 2, 3)),
    ],
)
def test_short_years_keep_their_gaps(saved, heading, labels):
    birds = read_histories(saved(f"ring,{heading}|A1,1,0,0|A2,0,1,1"))
    assert birds.occasions == labels
    assert birds.events.tolist() == [[1, 0, 0], [0, 1, 1]]


def test_short_years_out_of_order_are_refused(saved):
    path = saved("ring,y08,y06,y05|A1,1,0,0|A2,0,1,1")
    with pytest.raises(DataError, match="line 2.*order.*occasions="):
        read_histories(path)
    birds = read_histories(path, occasions=["y05", "y06", "y08"])
    assert birds.occasions == (1, 2, 4)
    assert birds.events.tolist() == [[0, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize(
    "heading", ["a,b,c,moulting", "spring,summer,autumn,breeder"]
)
def test_a_trait_beside_unnumbered_occasions_is_queried(saved, heading):
    *visits, trait = heading.split(",")
    path = saved(f"ring,{heading}|A1,1,0,0,1|A2,0,1,1,0")
    with pytest.raises(DataError, match=f"line 2.*{trait}.*occasions="):
        read_histories(path)
    birds = read_histories(path, occasions=visits)
    assert birds.covariates[trait].tolist() == [1, 0]
    months = saved("ring,May,June,July,August|A1,1,0,0,1|A2,0,1,1,0")
    assert read_histories(months).events.shape == (2, 4)
