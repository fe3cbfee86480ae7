"""Field records as people keep them. In the files, a bar ends a line."""

import contextlib
import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seabirds import DataError, read_histories, read_series

NAN = float("nan")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layouts")

    def save(text, name="file.csv", encoding="utf-8"):
        (folder / name).write_text(text.replace("|", "\n"), encoding=encoding)
        return folder / name

    return save


@pytest.fixture(scope="module")
def sightings(saved):
    return lambda text, **options: read_histories(
        saved(text), bird=0, when=1, **options
    )


def written(birds):
    return " ".join("".join(map(str, row)) for row in birds.events)


@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2000)), max_size=30),
    st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y"]
        + [
            "%B %d %Y",
            "%Y%m%d",
            "%d%m%Y",
            "%Y-%m-%d 10:30:00",
            "%d/%m/%Y 9:05",
            "xlsx",
        ]
    ),
    st.integers(1, 12),
)
def test_sightings_match_a_cross_tabulation(saved, rows, style, start):
    first = datetime.date(2010, 1, 25)
    table = pd.DataFrame(
        (first + datetime.timedelta(days), f"K{bird}")
        for bird, days in [*rows, (0, 0), (1, 1461)]
    ).set_axis(["Date", "Ring"], axis=1)
    seasons = [d.year - (d.month < start) for d in table["Date"]]
    right = pd.crosstab(table["Ring"], seasons) > 0
    if style == "xlsx":
        table.to_excel(path := saved("", "file.xlsx"), index=False)
    else:
        table["Date"] = [f"{day:{style}}" for day in table["Date"]]
        path = saved("Ringing, 2020|" + table.to_csv(index=False))
    with pytest.raises(DataError, match="'Date'.*'Ring'.*bird=.*when="):
        read_histories(path)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        birds = read_histories(
            path, bird="ring", when="date", season_start=start
        )
    read = pd.DataFrame(
        birds.events > 0, birds.covariates["Ring"], birds.occasions
    )
    assert read.loc[right.index, right.columns].equals(right)
    assert read.sum().sum() == right.sum().sum()


@pytest.mark.parametrize(
    "text",
    [
        "K1,2015|K1,2016|K2,2016",
        "417,2015|417,2016|418,2016",
        "K1,1,1|K1,2,0|K1,3,1|K2,2,1|K2,3,1",
        "ring,year|K1,2015|K2,2016|K3,2016",
        "year|2015|2016|2016",
        "ring,season|K1,15/16|K1,16/17|K2,16/17",
        "ring,date|K1,42169|K1,42535|K2,42540",
        "code,season|K1,2015/16|K1,2016/17|K2,2016/17",
        "Darvic,Blwyddyn,a,b|K1,2015,1,0|K1,2016,1,1|K2,2016,0,1",
        "id,visit,state,seen|1,1,1,1|1,2,0,0|2,1,2,1|2,2,1,1",
        "ring,year,obs1,obs2|K1,2015,1,0|K1,2016,1,1|K2,2016,0,1",
        "year,ring,sex,mass|2015,1001,F,400|2016,1001,F,410|2016,1010,M,390",
    ],
)
def test_a_list_of_sightings_is_never_read_as_histories(saved, text):
    with pytest.raises(DataError, match="one row a sighting.*bird=.*when="):
        read_histories(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "ring,year,ch|A,2015,101|B,2016,011",
        "ring,ringed,2015,2016,2017|A,2015,1,0,1|B,2016,0,1,1",
        "released,2015,2016,2017|2015,1,0,1|2016,0,1,1",
        "ring,date,y1,y2,y3|A,14/06/2015,1,0,1|B,14/06/2016,0,1,1",
        "year,ring,2015,2016,2017|2015,A,1,0,1|2016,B,0,1,1",
        "1,2,3,id,cohort|1,0,1,1,2015|0,1,1,2,2016",
        "name,ring,year,Jan,Feb,Mar|Shag,A,2015,1,0,1|Shag,B,2016,0,1,1",
        "0,1,2|1,0,1|0,1,1",
        ",0,1,2|0,1,0,1|1,0,1,1",
        "ring,0,1,2,sex|A,1,0,1,F|B,0,1,1,M",
        "ring,2015,,2016,2017|A,1,,0,1|B,0,,1,1",
        "ch freq|1:1 101 1|2:7 011 1",
        "H:2015\tH:2016\tH:2017\tS:|1\t0\t1\t1;|0\t1\t1\t1;",
    ],
)
def test_one_row_a_bird_needs_no_keyword(saved, text):
    birds = read_histories(saved(text))
    assert (written(birds), birds.n_birds) == ("101 011", 2)


def test_unheaded_years_of_ringing_are_not_sightings(saved):
    path = saved("K1,2015,1,0,1|K2,2016,0,1,1")
    assert written(read_histories(path, frequency=False)) == "101 011"


def test_a_header_from_pandas_that_could_be_a_bird_is_asked_about(saved):
    path = saved("0,1,2|1,2,0|0,1,1")
    with pytest.raises(DataError, match="header=True"):
        read_histories(path)
    assert read_histories(path, header=False).n_birds == 3
    assert read_histories(saved(",0,1,2|0,1,0,2|1,0,1,1")).n_birds == 2


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        (
            "r,d|A,03/06/2015|A,04/06/2016|B,05/06/2016",
            "line 2.*date_order='dmy'.*date_order='mdy'",
            {"date_order": "dmy"},
        ),
        (
            "r,d|A,2015-12-20|A,2017-01-05|B,2016-11-30",
            "Jan, Nov, Dec.*New Year.*season_start=",
            {"season_start": 7},
        ),
        (
            "r,y,z|A,2015,1|A,2016,1|B,2015,0|B,2016,1",
            "line 4.*'z'.*seen=",
            {"seen": "z"},
        ),
        (
            "r,y,seen|A,2015,yes|A,2016,yes|B,2015,|B,2016,yes",
            "line 4.*blank_is_unseen",
            {"blank_is_unseen": True},
        ),
        (
            "r,y,how|A,2015,new|A,2016,seen|B,2016,new|B,2017,found dead",
            "line 5.*'how'.*holds 'new', 'seen', 'found dead'.*where=",
            {"where": {"how": ["new", "seen"]}},
        ),
        (
            "r,y,dead|A,2015,0|A,2016,0|B,2016,0|B,2017,1",
            "line 5.*dead recovery",
            {"where": {"dead": 0}},
        ),
    ],
)
def test_questions_about_sightings(sightings, text, question, answer):
    with pytest.raises(DataError, match=question):
        sightings(text)
    birds = sightings(text, **answer)
    assert (written(birds), birds.occasions) == ("11 01", (2015, 2016))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("r,y|A,2015|,2016", {}, "line 3.*bird is missing"),
        ("r,y|A,2015|unringed,2016", {}, "line 3.*identify"),
        ("r,y|A,2015|A,", {}, "line 3.*missing"),
        ("r,y|A,2015|A,2016|A,2106", {}, "line 4.*2106"),
        ("r,y|A,2015|A,42169", {}, "line 3.*day numbers"),
        ("r,y|A,14/06/2015|A,06/14/2016", {}, "line 3.*alike"),
        ("r,y|A,2015|A,31/06/2016", {}, "line 3.*not a year"),
        ("r,y|A,2015|A,2016", {"season_start": 7}, "line 2.*no month"),
        ("r,y|A,2015|A,2016", {"season_start": 13}, "1 to 12"),
        ("r,y|A,2015|A,2016", {"frequency": 1}, "frequency= does not apply"),
        ("r,y|A,2015|A,2016", {"where": {"r": "B"}}, "no row has 'b'"),
        ("r,y,age|A,2015,1|B,2016,4", {"ages": {1: 0}}, "line 3.*'4'"),
        ("r,y,state|A,2015,B|A,2016,absent", {}, "no sighting.*codes="),
        ("r,y,how|A,2015,B|A,2016,Not seen", {}, "line 3.*'how'.*seen="),
        ("r,y,state|A,2015,B|A,2016,", {}, "line 3.*state=False"),
    ],
)
def test_damaged_sightings(sightings, text, options, message):
    with pytest.raises(DataError, match=message):
        sightings(text, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,y|A,2015|A,2015|A,2016", "line 3.*1 of 3.*once a season"),
        ("r,y|A,2015|A,2018", "no record in 2016, 2017.*nobody looked"),
        ("r,y,sex|A,2016,M|A,2015,F", "line 2.*conflict.*earliest"),
        ("r,y|K1,2015|k 1,2016", "line 3.*kept apart"),
        ("r,y,species|A,2015,Shag|B,2016,Fulmar", "pooled.*where="),
        ("r,y|A,1|A,2|B,2|C,2|D,2|E,2", "ever missed.*seen="),
        ("r,y,weight|A,2015,410|B,2016,45o", "line 3.*'45o'.*kept as text"),
        ("r,y,bred|A,2015,1|B,2015,1|A,2016,0", "line 4.*'bred'.*seen="),
        ("r,y,ringed|A,2015,2012|A,2016,2012", "line 2.*row of its own"),
        ("r,y,seen|A,2015,1|B,2016,0", "never seen.*'B'"),
        ("r,y,note|A,2015,|A,2016,its mate is dead", "counted as alive"),
    ],
)
def test_what_was_decided_is_said(sightings, text, message):
    with pytest.warns(UserWarning, match=message):
        sightings(text)


@pytest.mark.parametrize("seasons", ["1999/00 2000-2001", "99/00 00/01"])
def test_a_season_is_named_by_its_first_year(sightings, seasons):
    birds = sightings("r,s|A,{}|A,{}".format(*seasons.split()))
    assert birds.occasions == (1999, 2000)


def test_months_beside_years(sightings):
    text = "r,year,month|A,2015,Dec|A,2017,Jan|B,2016,Nov"
    with pytest.warns(UserWarning, match="season_start="):
        assert written(sightings(text)) == "101 010"
    assert written(sightings(text, season_start=7)) == "11 01"


def test_a_ringing_schemes_codes_are_not_answers(sightings):
    birds = sightings("r,y,type|A,2015,N|A,2016,S|B,2016,N")
    assert written(birds) == "11 01"


def test_initials_are_not_taken_for_a_heading_of_years(sightings, saved):
    for header in "", "r,y,observer|":
        birds = sightings(f"{header}K1,2015,JB|K1,2016,AN|K2,2016,JB")
        assert written(birds) == "11 01"
    counts = read_series(saved("site,year,n|AR,2010,5|AR,2011,6"), by="site")
    assert counts["AR"].tolist() == [5, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ch,weight|101,410|011,45o|001,430", "line 3.*'45o'.*kept as text"),
        (
            "date,May,Jun,Jul|2015-06-01,1,0,1|2016-06-02,0,1,1",
            "read as a bird.*visits in 'date'.*bird=",
        ),
        ("1,0,1,0|0,1,1,0|0,0,4,5", "m-array"),
    ],
)
def test_doubtful_tables_are_read_with_a_warning(saved, text, message):
    with pytest.warns(UserWarning, match=message):
        birds = read_histories(saved(text))
    assert birds.events[:2, :3].tolist() == [[1, 0, 1], [0, 1, 1]]


def test_a_series_counted_in_changing_plots_is_read_with_a_warning(saved):
    path = saved("year,season,plot,n|2010,2010/11,N,5|2011,2011/12,S,6")
    with pytest.warns(UserWarning, match="line 3.*'plot' changes.*by="):
        counts = read_series(path, columns="n")
    assert counts["n"].to_dict() == {2010: 5, 2011: 6}


def test_a_column_that_may_rival_the_years_is_named(saved):
    rows = "|".join(f"{year},{year - 1},5" for year in range(2010, 2015))
    with pytest.warns(UserWarning, match="'hatched'.*year="):
        counts = read_series(saved(f"year,hatched,n|{rows}"))
    assert counts.index[0] == 2010


def test_values_are_those_at_marking_in_any_order_of_rows(sightings):
    birds = sightings(
        "r;y;sex;age;weight;state|A;2017;F;2;450;B|B;2016;M;6;;B|"
        "A;2015;U;0;401,5;C|B;2017;;7;470;N"
    )
    assert (written(birds), birds.codes) == ("201 013", ("0", "B", "C", "N"))
    assert birds.group.tolist() == ["F", "M"]
    np.testing.assert_equal(
        birds.covariates[["age", "weight"]].to_numpy(), [[0, 401.5], [6, NAN]]
    )


def test_two_states_in_a_season_are_ranked_by_the_user(sightings):
    text = "r,y,state|A,2015,breeder|A,2015,loafer|A,2016,loafer"
    with pytest.raises(DataError, match="two states.*codes="):
        sightings(text)
    with pytest.warns(UserWarning, match="listed last"):
        birds = sightings(text, codes=["0", "loafer", "breeder"])
    assert written(birds) == "21"


@pytest.mark.parametrize("codes", ["1 4 6", "1 1 6", "pullus adult adult"])
def test_age_codes_are_not_years(sightings, saved, codes):
    a, b, c = codes.split()
    ages = {b: 5, c: 5, a: 0}
    text = f"r,y,age|A,2015,{a}|A,2016,{b}|B,2016,{c}"
    with pytest.warns(UserWarning, match="ages="):
        assert "age" not in sightings(text).covariates
    assert sightings(text, ages=ages).covariates["age"].tolist() == [0, 5]
    wide = read_histories(saved(f"ch,Age|101,{a}|011,{c}"), ages=ages)
    assert wide.covariates["age"].tolist() == [0, 5]


def test_age_codes_beside_histories_are_queried(saved):
    path = saved("ch,age|101,1|011,4")
    with pytest.warns(UserWarning, match="ages='years'"):
        read_histories(path)
    birds = read_histories(path, ages="years")
    assert birds.covariates["age"].tolist() == [1, 4]


def test_blanks_can_mean_that_nobody_looked(saved, sightings):
    options = {"blank_is_unvisited": True}
    for birds in (
        read_histories(saved("1,NA,1|1,0,0"), **options),
        sightings("r,t,seen|A,1,1|A,2,NA|A,3,1|B,1,1|B,2,0", **options),
    ):
        assert birds.looked.tolist() == [[1, 0, 1], [1, 1, 1]]
        assert written(birds) == "101 100"


def test_headed_groups_removals_and_covariates(saved):
    birds = read_histories(
        saved("H: S:m S:f RC: COV:mass|101 2 0 0 3.5|011 1 4 -1 4.5", "a.inp")
    )
    assert birds.frequency.tolist() == [2, 1, 4]
    assert birds.group.tolist() == ["m", "m", "f"]
    assert birds.lost.tolist() == [False, True, True]
    assert birds.covariates.to_dict("list") == {"mass": [3.5, 4.5, 4.5]}


def test_mark_statements(saved):
    text = (
        "proc chmatrix occasions=3 groups=2;|glabel(1)=Old males; "
        "glabel(2)=Females;|time interval 1 3;|101 2 3;|011 0 1;"
    )
    birds = read_histories(saved(text, "a.inp"))
    assert birds.group.tolist() == ["Old males", "Females", "Females"]
    assert birds.occasions == (1, 2, 5)


@pytest.mark.parametrize(
    "records",
    [
        "101 1 410;|011 1 395;",
        "101 3 410;|101 2 395;|011 1 402;",
        "101 1 1;|011 1 0;|110 1 0;",
    ],
)
def test_a_comment_does_not_turn_a_covariate_into_birds(saved, records):
    with pytest.raises(DataError, match="2 groups, but.*groups="):
        read_histories(saved(f"/* 2 groups */|{records}"))


def test_a_comment_does_not_hide_a_group(saved):
    path = saved("/* 2 groups */|101 1 0 0;|011 0 1 0;|110 0 0 1;")
    with pytest.warns(UserWarning, match="records show 3"):
        assert read_histories(path).n_birds == 3
    with pytest.warns(UserWarning, match="first 3 could.*groups="):
        read_histories(saved("/* 2 groups */|101 4 2 5;|011 3 1 7;"))


@pytest.mark.parametrize(
    ("records", "kind"),
    [
        ("101010 9;|101100 3;|001011 2;", "known-fate"),
        ("101000 9;|100001 3;|100010 2;", "live-dead"),
        ("101200 9;|120001 3;|100010 2;", "live-dead"),
    ],
)
def test_paired_histories_are_named(saved, records, kind):
    with pytest.warns(UserWarning, match=f"{kind}.*each of 3 occasions"):
        read_histories(saved(records))
    assert read_histories(saved(f"{records}|111000 1;")).n_birds == 15


@pytest.mark.parametrize(
    "text",
    [
        "year,released,2012,2013|2011,20,7,2|2012,30,,9",
        "Year,R,X2012,X2013,total|2011,20,7,2,9|2012,30,0,9,9|Total,50,7,11,18",
        "Released,2012,2013,Never seen|20,7,2,11|30,-,9,21",
        ",2011,2012,2013,never|2011,0,7,2,11|2012,0,0,9,21",
        "2012,2013,never|7,2,11|0,9,21",
    ],
)
def test_m_arrays(saved, text):
    birds = read_histories(saved(text))
    assert birds.occasions == (2011, 2012, 2013)
    counts = dict(zip(written(birds).split(), birds.frequency, strict=True))
    assert counts == {"110": 7, "101": 2, "100": 11, "011": 9, "010": 21}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,ringed,2011,2012|2011,400,4,2|2012,380,,7", "recovery matrix"),
        ("year,R,2012,2013,never|2011,20,7,2,9|2012,30,0,9,21", "add up"),
        ("31,9,3,36|0,40,12,41|0,0,44,50", "If this is an m-array"),
    ],
)
def test_tables_like_m_arrays(saved, text, message):
    with pytest.raises(DataError, match=message):
        read_histories(saved(text))


@pytest.mark.parametrize(
    ("name", "page"),
    [("Остров Харлов", "cp1251"), ("Пуне Бусота", "cp1251")]
    + [("Στροφάδες", "cp1253"), ("Røst", "cp1252")],
)
def test_code_pages(saved, name, page):
    with pytest.warns(UnicodeWarning, match=page):
        counts = read_series(saved(f"year,{name}|1990,5", encoding=page))
    assert list(counts) == [name]


@given(
    st.dictionaries(
        st.tuples(st.sampled_from(["A", "B b", "7"]), st.integers(2001, 2009)),
        st.integers(0, 3000),
    )
)
def test_counts_read_alike_in_every_layout(saved, counts):
    counts |= {("A", 2000): 5, ("A", 2010): 6, ("B b", 2005): 2001}
    long = pd.Series(counts, name="n").rename_axis(["site", "year"])
    right = long.unstack("site").reindex(range(2000, 2011))
    for text, options in [
        (long.to_csv(), {"by": "site"}),
        (right.to_csv(), {}),
        (right.T.to_csv(), {}),
        (right.T.add_prefix("X").to_csv(sep=";"), {"by": 0}),
    ]:
        read = read_series(saved(text), **options)
        assert read.sort_index(axis=1).equals(right.astype(float))


@pytest.mark.parametrize(
    ("repeats", "values"), [("max", [30, 7]), ("mean", [20, 7])]
)
def test_two_counts_in_a_season(saved, repeats, values):
    path = saved("n,date|30,9 Jan 2016|10,5 Dec 2015|7,1 Dec 2016|,2 Dec 2016")
    with pytest.raises(DataError, match="line 3.*2015.*line 2.*repeats="):
        read_series(path, season_start=7)
    counts = read_series(path, season_start=7, repeats=repeats)["n"]
    np.testing.assert_equal(
        counts.to_dict(), {2015: values[0], 2016: values[1]}
    )


def test_species_and_units_are_not_mixed_silently(saved):
    path = saved(
        "site,species,unit,year,n|A,Shag,AON,2010,5|A,Auk,IND,2010,9|"
        "A,Shag,IND,2011,12"
    )
    with pytest.raises(DataError, match="differ in 'species'.*where="):
        read_series(path, by="site")
    with pytest.warns(UserWarning, match="line 4.*'unit' changes"):
        counts = read_series(path, by=["site", "species"])
    assert counts.loc[2010].to_dict() == {"A, Shag": 5, "A, Auk": 9}
    counts = read_series(path, by="site", where={"unit": "aon"})
    assert counts.to_dict() == {"A": {2010: 5}}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,2010,2011|Geo,5,6", {}),
        ("Region,Colony,2010/11,2011/12|N,Geo,5,6|S,Stack,1,2", {}),
        ("Where,14/06/2010,2011-06-20|Geo,5,6|Stack,1,2", {"columns": "geo"}),
        ("Census,2010,2011|year,Geo,Stack|2010,5,1|2011,6,2", {}),
        ("site,year,Geo|A,2010,5|A.,2011,6", {"by": False, "columns": "Geo"}),
    ],
)
def test_counts_under_other_headings(saved, text, options):
    counts = read_series(saved(text), **options)
    assert counts["Geo"].to_dict() == {2010: 5, 2011: 6}


def test_a_small_file_cannot_imply_a_huge_table(saved, sightings):
    rows = "|".join(f"K{n},{n % 9000 + 1},1" for n in range(9000))
    with pytest.raises(DataError, match="50,000,000 cells"):
        sightings(f"ring,t,seen|{rows}")
    with pytest.raises(DataError, match="10,000,000 values"):
        read_series(saved(f"site,year,n|{rows}"), by="site")


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.sampled_from(
        ["ring,year,age", "ring,date,seen", "site,2015,2016", "H:,S:,RC:"]
        + ["released,2,3,never", "id,year,state,sex", "H:,H:,S:,S:", ""]
    ),
    st.lists(
        st.lists(
            st.sampled_from(
                [*"0112A.-²", "", "2015", "2016", "14/06/2015", "101", "-1"]
            ),
            min_size=4,
            max_size=4,
        ),
        max_size=4,
    ),
)
def test_any_table_is_read_or_explained(saved, header, rows):
    width = header.count(",") + 1 if header else 2
    path = saved("|".join([header, *(",".join(r[:width]) for r in rows)]))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for options in {}, {"bird": 0, "when": 1}:
            with contextlib.suppress(DataError):
                assert read_histories(path, **options).events.any(axis=1).all()
        for options in {}, {"by": 0, "repeats": "max"}:
            with contextlib.suppress(DataError):
                assert read_series(path, **options).index.is_unique
