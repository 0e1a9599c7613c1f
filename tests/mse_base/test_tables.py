"""One table, saved in every way that people save it."""

import contextlib
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_base.errors import InputError, InputWarning
from mse_base.reading import read_ageing_error, read_by_age, read_series
from mse_base.settings import convert

CLEAN = "year,0,1,2\n1990,0.5,1.25,2\n1991,0.75,1.125,3\n1992,0.25,1.5,1234\n"
VALUES = [[0.5, 1.25, 2], [0.75, 1.125, 3], [0.25, 1.5, 1234]]
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)
CELLS = [(1990 + y, a, value) for y, row in enumerate(VALUES) for a, value in enumerate(row)]
SAVED = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(","))
        for line in [HEADER, *ROWS]
    ),
    "proven thousands": CLEAN.replace("1234", '"1,234.0"'),
    "spaced thousands": CLEAN.replace("1234", "1\u202f234"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": 'Table 3: "weight, kg; 1990-1992\nYear,2024\n\nSource: survey,,,\n' + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units and footnote": f"{HEADER}\n,kg,kg,kg\n{BODY}\n\nNote: provisional\n",
    "blank rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n\n"),
    "indented": "".join(f",{line}\n" for line in [HEADER, *ROWS]),
    "case and spaces": f" YEAR , Age 0,AGE1 , age_2\n{BODY}",
    "Age-0": f"Year,Age-0,Age-1,Age-2+\n{BODY}",
    "X0": f"yr,X0,X1,X2.\n{BODY}",
    "other language": f"Año,0,1,2+\n{BODY}",
    "1990.0": "\n".join([HEADER, *(row.replace(",", ".0,", 1) for row in ROWS)]),
    "write.csv": '"",' + "\n".join([HEADER, *(f'"{n}",{row}' for n, row in enumerate(ROWS, 1))]),
    "write.table": "\n".join([HEADER, *(f'"{n}",{r}' for n, r in enumerate(ROWS, 1))]),
    "R matrix": f'"","0","1","2"\n{BODY}',
    "R matrix, no corner": f'"0","1","2"\n{BODY}',
    "rows out of order": "\n".join([HEADER, *ROWS[::-1]]),
    "remarks": f"{HEADER},remark\n{ROWS[0]},\n{ROWS[1]},revised\n{ROWS[2]},\n",
    "long": "Age,Year,Weight\n" + "".join(f"{a},{y},{value}\n" for y, a, value in CELLS[::-1]),
    "FLR": "age,year,unit,season,area,data\n"
    + "".join(f"{a},{y},unique,all,unique,{value}\n" for y, a, value in CELLS),
    "years across": "age,X1990,X1991,X1992\n0,0.5,0.75,0.25\n1,1.25,1.125,1.5\n2+,2,3,1234\n",
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(text, encoding="utf-8"):
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return path

    return save


def assert_is_clean(table):
    assert table.years.tolist() == [1990, 1991, 1992]
    assert table.ages.tolist() == [0, 1, 2]
    assert table.values.tolist() == VALUES


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(saved, way):
    assert_is_clean(read_by_age(saved(SAVED[way])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_same_table(saved, encoding):
    assert_is_clean(read_by_age(saved("Poids à l'âge\n" + CLEAN, encoding)))


@pytest.mark.parametrize(
    ("name", "page"), [("Трал", "cp1251"), ("Łódź", "cp1250"), ("刺網", "cp932")]
)
def test_a_name_is_found_in_its_code_page(saved, name, page):
    table = read_series(saved(f"year,other,{name}\n1990,1,2\n1991,3,4\n", page))
    assert table.column(name).tolist() == [2, 4]


@pytest.mark.parametrize(
    "text",
    [
        "Year,Pound Net,survey\n1990,1.5,NA\n1991,-,4\n",
        "year,fleet,value\n1991,survey,4\n1990,pound net,1.5\n",
        "gear;year;index\nsurvey;1991;4\nPound net;1990;1,5\n",
        "index,year,obs\nsurvey,1991,4\npound net,1990,1.5\n",
        ",1990,1991\npound net,1.5,\nsurvey,,4\n",
    ],
)
def test_series_may_be_wide_long_or_sideways(saved, text):
    table = read_series(saved(text))
    assert table.years.tolist() == [1990, 1991]
    np.testing.assert_equal(table.columns, {"pound_net": [1.5, np.nan], "survey": [np.nan, 4]})


def test_a_long_table_keeps_each_cv_with_its_survey(saved):
    table = read_series(
        saved("year,survey,index,cv\n1990,1,5,0.1\n1990,2,6,0.2\n1991,1,7,0.3\n1991,2,8,0.4")
    )
    assert table.column("2").tolist() == [6, 8] and table.column("2_cv").tolist() == [0.2, 0.4]


def test_a_table_by_fleet_gives_only_the_fleet_asked_for(saved):
    path = saved("fleet,0,1\ntrawl,0.5,1\nline,0.1,1\n")
    assert read_by_age(path, name="Line").values.tolist() == [[0.1, 1]]
    with pytest.raises(InputError, match='Did you mean "trawl"'):
        read_by_age(path, name="trawls")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1234", '"1,234"'), r'line 4 \(year 1992\), age 2: "1,234" is ambiguous'),
        ("year;0;1\n1990;1,234;5\n", "line 2 .* age 0: .* is ambiguous"),
        ("year;0;1\n1990;1.234;5\n", "line 2 .* age 0: .* is ambiguous"),
        ("year;0;1\n1990;1.234;0,5\n", "line 2 .* age 0: .* is ambiguous"),
        ("year;0;1;2\n1990;1.5;0,5;2,5\n", "age 0: .* does not have the decimal comma"),
        (CLEAN.replace("1234", "1,234"), "line 4, column 5: more values"),
        ("year,0,1\n1990,1,5,2\n1991,1,5,3\n", "line 2, column 4: more values"),
        (CLEAN.replace("1.5", "39O.9"), r'line 4 \(year 1992\), age 1: "39O.9" is not a number'),
        (CLEAN.replace("1.5", "1e999"), "too large"),
        (CLEAN.replace("1.5", "-1.5"), 'line 4 .* age 1: "-1.5" is negative'),
        (CLEAN.replace("1.5", "NA"), "line 4 .* age 1: .* is missing"),
        (CLEAN.replace("1992", "1991"), "line 4: year 1991, age 0 is repeated: it is on line 3"),
        (CLEAN.replace("1992", "1993"), "line 4: year 1992 is missing"),
        (CLEAN.replace("1992", "1992.5"), 'line 4, column "year": "1992.5" is not a year'),
        (CLEAN.replace("1992", ""), "line 4, .* is not a year"),
        (CLEAN + "Total,1,2,3\n", 'line 5, .* "Total" is not a year'),
        (CLEAN + CLEAN, "line 5: a second header"),
        (CLEAN.replace(",1,2\n", ",1,3\n", 1), "age 2 is missing"),
        (CLEAN.replace(",1,2\n", ",1,1\n", 1), "in the header twice"),
        (SAVED["long"].replace("1,1991,1.125\n", ""), "no value for year 1991, age 1"),
        (HEADER, "has no table"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(saved, text, message):
    with pytest.raises(InputError, match=rf"^table\.csv.*{message}"):
        read_by_age(saved(text))


def test_a_mistyped_last_age_and_a_short_row_are_not_silent(saved):
    with pytest.warns(InputWarning, match='"two" is not an age'):
        read_by_age(saved(CLEAN.replace(",1,2\n", ",1,two\n", 1)))
    with pytest.warns(InputWarning, match="line 3: 2 values under 3 names"):
        read_series(saved("year,a,b\n1990,1,2\n1991,3\n"))


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(21_000_000)
    with pytest.raises(InputError, match="limit of 20 MB"):
        read_series(tmp_path / "big.csv")


def test_a_sheet_is_read_like_a_file(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Stock Weight")
    for row in [["Weights"], [], [None, "Year", 0, 1, "2+"]]:
        sheet.append(row)
    for year, row in enumerate(VALUES, 1990):
        sheet.append([None, year, *row])
    book.save(path := tmp_path / "tables.xlsx")
    assert_is_clean(read_by_age(path))
    assert_is_clean(read_by_age(path, sheet="stock_weight"))
    sheet["D5"] = "=1+1"
    book.save(path)
    with pytest.raises(InputError, match=r'sheet Stock Weight, line 5 .* "=1\+1" is not a number'):
        read_by_age(path, gaps=True)


def test_a_damaged_or_swollen_workbook_is_refused(tmp_path):
    (path := tmp_path / "tables.xlsx").write_text(CLEAN)
    with pytest.raises(InputError, match="not a sound"):
        read_by_age(path)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", bytes(51_000_000))
    with pytest.raises(InputError, match="limit of 50 MB"):
        read_by_age(path)


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.floats(0, 1e300), min_size=3, max_size=3), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n"]),
)
def test_any_numbers_are_read_exactly_or_called_ambiguous(saved, rows, marks, encoding, end):
    lines = [["year", 1, 2, 3], *([year, *row] for year, row in enumerate(rows, 2000))]
    text = end.join(marks[0].join(map(str, line)).replace(".", marks[1]) for line in lines)
    try:
        assert read_by_age(saved(text, encoding)).values.tolist() == rows
    except InputError as error:
        assert "ambiguous" in str(error) and marks != (",", ".")


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@settings(max_examples=300)
@given(
    st.sampled_from(list(SAVED.values())),
    st.integers(0, 150),
    st.integers(0, 9),
    st.text('019,;.\n\t"-+eax#é ', max_size=4),
)
def test_any_damage_gives_a_table_or_a_refusal(saved, text, place, lost, added):
    path = saved(text[:place] + added + text[place + lost :])
    with contextlib.suppress(InputError):
        table = read_by_age(path)
        assert np.isfinite(table.values).all() and table.values.shape[1] == len(table.ages)
    with contextlib.suppress(InputError):
        series = read_series(path)
        assert all(len(column) == len(series.years) for column in series.columns.values())


@pytest.mark.parametrize(
    "text",
    [
        "age_read,1,2\n1,0.9,0.3\n2,0.1,0.7\n",
        '"","age_read","X1","X2."\n"1",1,0.9,0.3\n"2",2,0.1,0.7\n',
        "Age read;Age 2+;Age 1\n2+;0,7;0,1\n1;0,3;0,9\n",
    ],
)
def test_an_ageing_matrix_takes_ages_however_they_are_spelt(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    matrix = read_ageing_error(tmp_path / "t.csv", np.array([1, 2]))
    assert matrix.tolist() == [[0.9, 0.3], [0.1, 0.7]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age_read,1\n1,0.9\n2,0.1\n", "one column for true age 2, not 0"),
        ("age_read,1,X1,2\n1,0.9,1,0.3\n2,0.1,0,0.7\n", "one column for true age 1, not 2"),
        ("1,2\n0.9,0.3\n0.1,0.7\n", 'needs a column "age_read"'),
        ("year,age_read,1,2\n1990,1,0.9,0.3\n1990,2,0.1,0.7\n", "no years"),
        ("age_read,1,2\n1,90,30\n2,10,70\n", "is above 1"),
        ("age_read,1,2\n0,0.9,0.3\n1,0.1,0.7\n", "has ages 0-1"),
    ],
)
def test_an_ageing_matrix_of_the_wrong_shape_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_ageing_error(tmp_path / "t.csv", np.array([1, 2]))


def test_names_are_found_after_r_has_put_an_x_before_them(tmp_path):
    (tmp_path / "t.csv").write_text("year,X.1,X1,X2m.trawl,X.adults,Xiphias\n1990,9,1,2,3,4\n")
    table = read_series(tmp_path / "t.csv")
    assert [table.column(name)[0] for name in ("2m trawl", "%adults", "Xiphias")] == [2, 3, 4]
    assert table.column("1")[0] == 1 and table.find("iphias") is None


@pytest.mark.parametrize(
    "text",
    [
        "year,catch\n1999/00,1\n2000/01,2\n",
        "Landings\nseason;catch\n1999-2000;1\n2000\u201301;2\n",
        "fleet,fishing_year,catch\ncatch,1999/2000,1\ncatch,2000 / 01,2\n",
        "fleet,1999-00,2000-01\ncatch,1,2\n",
        '"","X1999.00","X2000.01"\n"catch",1,2\n',
    ],
)
def test_a_fishing_year_is_the_year_in_which_it_starts(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.warns(InputWarning, match="2019/20 is 2019"):
        table = read_series(tmp_path / "t.csv")
    assert table.years.tolist() == [1999, 2000]
    assert table.column("catch").tolist() == [1, 2]


@pytest.mark.parametrize("year", ["2000/02", "2000-2004", "2000.01", "Nov-10", "00/01"])
def test_other_spans_and_dates_are_not_fishing_years(tmp_path, year):
    (tmp_path / "t.csv").write_text(f"year,catch\n1999,1\n{year},2\n")
    with pytest.raises(InputError, match=r"line 3.*is not a year"):
        read_series(tmp_path / "t.csv")


def test_a_setting_takes_a_fishing_year_but_not_a_range():
    assert convert(["1990/91", "2010-11"], tuple[int, int], "period") == (1990, 2010)
    assert convert("2019-20", int | str, "period") == "2019-20"
    with pytest.raises(InputError):
        convert("2019-2020", list[int], "years")
