"""Files as people save them read alike; damaged ones are explained."""

import contextlib

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seabirds import DataError, read_histories, read_series

NAN = float("nan")
styles = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ";", "\t", " ", "xlsx"]),
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]
        ),
        "newline": st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
        "title": st.booleans(),
    }
)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def save(
        content,
        separator=",",
        encoding="utf-8",
        newline="\n",
        title=False,
        name="data",
    ):
        path = folder / name
        if isinstance(content, list):
            content = [
                ["Île du Nord: the survey of 2020, as revised in the book"],
                [],
            ] * title + content
            if separator == "xlsx":
                book = openpyxl.Workbook()
                for row in content:
                    book.active.append(row)
                book.save(path)
                return path
            content = newline.join(
                separator.join(map(str, row)) for row in content
            )
        path.write_bytes(content.encode(encoding))
        return path

    return save


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.dictionaries(
        st.integers(1950, 2020), st.none() | st.integers(0, 10**7), min_size=1
    ),
    styles,
    st.sampled_from(["year", "ANNÉE", "Blwyddyn"]),
    st.sampled_from(["NA", "-", "n/a"]),
    st.booleans(),
)
def test_a_series_survives_any_way_of_saving(
    save, tenths, style, heading, gap, seasons
):
    rows = [[heading, "pairs"]]
    for year, value in tenths.items():
        cell = gap if value is None else value / 10
        if value is not None and style["separator"] == ";":
            cell = f"{cell:,.1f}".translate(str.maketrans(",.", ".,"))
        rows.append(
            [f"{year}/{(year + 1) % 100:02}" if seasons else year, cell]
        )
    # Unsorted years under an unknown heading can pass for counts.
    unsorted = sorted(tenths) != list(tenths)
    year = 0 if heading == "Blwyddyn" and unsorted and not seasons else None
    series = read_series(save(rows, **style), year=year)["pairs"]
    assert list(series.index) == list(range(min(tenths), max(tenths) + 1))
    assert series.dropna().to_dict() == {
        y: v / 10 for y, v in tenths.items() if v is not None
    }


@settings(max_examples=200)
@given(
    st.lists(st.integers(1, 63), min_size=1, max_size=12),
    styles,
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_histories_survive_any_way_of_saving(
    save, birds, style, header, joined, rings
):
    written = [f"{bird:06b}" for bird in birds]
    rows = [
        [f"R{700 + n}"] * rings + ([h] if joined else list(map(int, h)))
        for n, h in enumerate(written)
    ]
    if header:
        rows.insert(
            0, ["Ring"] * rings + (["CH"] if joined else [*range(2001, 2007)])
        )
    found = read_histories(save(rows, **style))
    assert ["".join(map(str, row)) for row in found.events] == written
    assert found.n_birds == len(birds)


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [
                *'01,;\t "\n\n-.A#²',
                "1990",
                "1991",
                "year",
                "ch",
                "/*",
                "*/",
                "101",
            ]
        ),
        max_size=25,
    )
)
def test_any_text_is_read_or_explained(save, pieces):
    path = save("".join(pieces))
    with contextlib.suppress(DataError):
        assert read_series(path).index.is_unique
    with contextlib.suppress(DataError):
        assert read_histories(path).events.any(axis=1).all()


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ('year,n\n1990,"1,250"\n1991,\n1992,7', {}, [1250, NAN, 7]),
        ("year,n\n1990,1.250", {}, [1.25]),
        ("year;n\n1990;1.250\n1991;2,5", {}, [1250, 2.5]),
        ("year;n\n1990;1.250", {"decimal": ","}, [1250]),
        ("year n\n1990 12,5\n1991 3,5", {}, [12.5, 3.5]),
        ("1990,1800\n1991,2100", {}, [1800, 2100]),
        ('"","year","n"\n"1",1990,5\n"2",1991,6', {}, [5, 6]),
        ("site,n,year\nA,5,1990\nA,6,1991", {"columns": "N"}, [5, 6]),
        ("Updated,2020\nyear,n\n1990,5", {}, [5]),
        ("Census,,\n,,\nyear,n,\n1990,5,\n,,", {}, [5]),
    ],
)
def test_series(save, text, options, expected):
    frame = read_series(save(text), **options)
    np.testing.assert_equal(frame.to_numpy().T, [expected])
    assert frame.index[0] == 1990


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("year,n\n1990,1\n\n1990/91,2", "line 4.*twice.*line 2"),
        ("year,n\n1990,1\n1991,c. 20", "line 3.*not a number"),
        ("year,n\n1990,inf", "line 2.*not a number"),
        ("year;n\n1990;1.250", "line 2.*decimal="),
        ("year;n\n1990;1.5\n1991;1,5", "line 3.*decimal marks"),
        ("year,n\n1990,5\n1991,1,250", "line 3.*3 cells"),
        ("199O,5\n1991,6\n1992,7", "line 1.*not a year"),
        ("year,n\n1990/95,5", "line 2.*not a year"),
        ("year,n\n1990,5\n199,6\n1992,6", "line 3.*in full"),
        ("year,n\n1990,5\nTotal,5", "line 3.*not a year"),
        ('year,n\n1990,"5\n1991,6\n', "line 2.*quotation"),
        ("year,n,n\n1990,5,6", "line 1.*two columns"),
    ],
)
def test_damaged_series(save, text, message):
    with pytest.raises(DataError, match=message):
        read_series(save(text))


def test_mark_files(save):
    text = (
        "/* Survey;\n groups=2 */\n/* 1 */ A0B 3 -1 1 2.5;\n0BB 0 2\n 0 3.5;"
    )
    birds = read_histories(save(text), groups=["m", "f"])
    assert birds.events.tolist() == [[1, 0, 2], [1, 0, 2], [0, 2, 2]]
    assert birds.codes == ("0", "A", "B")
    assert birds.frequency.tolist() == [3, 1, 2]
    assert birds.lost.tolist() == [False, True, False]
    assert birds.group.tolist() == ["m", "f", "f"]
    assert birds.covariates["covariate_2"].tolist() == [2.5, 2.5, 3.5]
    assert read_histories(save(text)).n_birds == 6


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        ("ch\n1010\n110", "line 3.*leading zeros", {"pad": 4}),
        ("1,0,1,0\nNA,1,1,0", "line 2.*blank", {"blank_is_unseen": True}),
        ("1010 1\n0110 1", "frequency=", {"frequency": 1}),
        ("1010 1 1;\n0110 1 0;", "groups=", {"groups": 1}),
        ("Y,N,Y,N\nN,Y,Y,N", "codes=", {"codes": "NY"}),
        (
            "1,0,1,0,4\n0,1,1,0,7",
            "occasions=",
            {"occasions": range(4), "frequency": False},
        ),
        ("1,2,3\n0,2,3\n1,0,0", "header=", None),
        ("0101\n1010\n110", "line 3.*ragged", None),
        ("1,0,1\n1,1\n0,1,1", "line 2.*ragged", None),
        ("1010 1;\n0110 1\n1100 1;", "line 2.*semicolon", None),
        ("1010 1;\n0110 1", "line 2.*semicolon", None),
        ("1010 1;\n0110 1.5;", "line 2.*whole", None),
        ("1010 1;\n/* a\n0110 1;", "line 2.*comment", None),
        ("ch\n1010\n1O10", "line 3.*'O'", None),
        ("id,y1,y2\na,1,0\nb,1,1\nTotal,2,1", "line 4.*totals", None),
        ("ch\n1010\n0000", "line 3.*no sighting", None),
        ("ch\n1010\n1.01E+11", "line 3.*rounded", None),
    ],
)
def test_doubtful_histories(save, text, message, remedy):
    with pytest.raises(DataError, match=message):
        read_histories(save(text))
    if remedy:
        birds = read_histories(save(text), **remedy)
        assert birds.events.tolist() == [[1, 0, 1, 0], [0, 1, 1, 0]]
        assert birds.n_birds == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/* a\nb */ 101 1\n 2.5;;\n\n011 1;\n110 1 3.5;", "line 5.*2 cells"),
        ("\n101;\n011;", "line 2.*no frequency"),
        ("101 0;\n011 0;", "no birds"),
        ("/* only a comment */", "no rows"),
        ("\nglabel Males;\n101 1;", r"line 2.*glabel\(1\)"),
        ("time interval 1 0.5;\n101 1;", "line 1.*not whole"),
        ("time interval 1;\n101 1;", "1 time intervals.*3 occasions"),
        ("known  fate group=1;\n10 2;", "line 1.*known-fate"),
        ("Nest survival group=1;\n1 9 9 0 1;", "line 1.*nest-survival"),
    ],
)
def test_damaged_mark_files(save, text, message):
    with pytest.raises(DataError, match=message):
        read_histories(save(text, name="birds.inp"))


def test_skipped_lines_keep_their_numbers(save):
    path = save("1989,4\n1990,5\n1991,x")
    with pytest.raises(DataError, match="line 3.*'x'"):
        read_series(path, skip=1)
    for skip in 3, 4:
        with pytest.raises(DataError, match="empty"):
            read_series(path, skip=skip)


def test_columns_find_their_parts(save):
    birds = read_histories(
        save("id;y2002;y2001;Sex;FREQ;mass\na;0;1;M;-2;1,5\nb;1;1;F;3;NA")
    )
    assert birds.occasions == (2001, 2002)
    assert birds.events.tolist() == [[1, 0], [1, 1]]
    assert (birds.n_birds, list(birds.lost), list(birds.group)) == (
        5,
        [True, False],
        ["M", "F"],
    )
    np.testing.assert_equal(birds.covariates["mass"].to_numpy(), [1.5, NAN])


def test_a_title_is_not_taken_for_a_mark_record(save):
    birds = read_histories(save("Survey 2020;\nch;freq\n101;2\n011;3"))
    assert birds.n_birds == 5


def test_headings_of_one_letter(save):
    assert read_histories(save("a,b,c\n1,0,1\n0,1,1")).n_birds == 2


def test_an_assumed_code_page_is_declared(save):
    path = save("year,Île\n1990,5", encoding="cp1252")
    with pytest.warns(UnicodeWarning, match="encoding="):
        assert list(read_series(path)) == ["Île"]
    assert list(read_series(path, encoding="cp1252")) == ["Île"]


def test_workbook_traps(save):
    with pytest.raises(DataError, match="line 2.*formula"):
        read_series(save([["year", "n"], [1990, "=1+1"]], "xlsx"))
    with pytest.raises(DataError, match="not a readable"):
        read_series(save("PK\x03\x04 cut short"))


def test_a_worksheet_is_chosen_by_name_if_several_hold_data(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "colonies.xlsx"
    for row in ["Old", 1, 2], ["year", None, "n"], [1990, None, 5]:
        book.active.append(row)
    book.create_sheet("Notes")
    book.save(path)
    assert read_series(path, skip=1)["n"].tolist() == [5]
    book.create_sheet("South").append([1990, 7])
    book.save(path)
    assert read_series(path, sheet="South")["count"].tolist() == [7]
    for sheet, message in [
        (None, r"several sheets.*\['Sheet', 'South'\]"),
        ("North", "no sheet 'North'"),
        ("Notes", "empty"),
    ]:
        with pytest.raises(DataError, match=message):
            read_series(path, sheet=sheet)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "A"}, "not a workbook"),
        ({"separator": "::"}, "one character"),
        ({"encoding": "runes"}, "no encoding 'runes'"),
        ({"encoding": "ascii"}, "line 2.*not valid ascii"),
        ({"decimal": ";"}, "decimal is"),
        ({"decimal": ",", "columns": "n"}, "line 3.*'1.5'.*decimal=','"),
        ({"date_order": "ydm"}, "date_order is"),
        ({"repeats": "sum"}, "repeats is"),
        ({"where": "Île"}, "where is a dict"),
        ({"where": {"year": 1990, "site": "Geo"}}, "all the values"),
    ],
)
def test_a_wrong_keyword_is_named(save, options, message):
    with pytest.raises(DataError, match=message):
        read_series(save("year,site,n\n1990,Île,5\n1991,Geo,1.5"), **options)


def test_a_series_can_be_edited(save):
    counts = read_series(save("year,n\n1990,5\n1991,6"))
    counts.loc[1990, "n"] = NAN
    assert counts["n"].count() == 1


def test_size_limits(save, tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(DataError, match="200,000,000 bytes"):
        read_series(tmp_path / "large")
    with pytest.raises(DataError, match="1,000,000 histories"):
        read_histories(save("10 1;\n" * 1_000_001))
