"""A DataFrame gives what its file gives, and a keyword what its override gives."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from places import EXAMPLES, ROOT

import mse
from mse.study.loading import load_study
from mse_base.reading import read_by_age, read_series
from mse_base.reading.frames import table_of_frame

CATCH = [1.234, 1 / 3, np.nan, 1e-7]
TABLE = pd.DataFrame({"year": range(2001, 2005), "catch": CATCH, "index": [1.0, 2, 3, 4]})
LONG = TABLE.melt("year", var_name="series")
SERIES = ROOT / "assessments" / "cases" / "gulf_menhaden_2011" / "series.csv"


def frame_of(path):
    return pd.read_csv(path, comment="#")


@pytest.mark.parametrize(
    "frame",
    [
        TABLE.set_index("year"),
        TABLE.set_index("year", drop=False),
        TABLE.set_index("year").rename_axis(None).rename(str),
        TABLE.set_index("year").T,
        TABLE.astype(float).iloc[::-1],
        TABLE.convert_dtypes(),
        TABLE.rename_axis("row"),
        TABLE.assign(year=pd.period_range("2001", periods=4, freq="Y")),
        TABLE.assign(year=TABLE["year"].astype(str).astype("category"), note='a "b",\tc\nd'),
        LONG.astype({"series": "category"}),
        LONG.set_index(["series", "year"]),
        LONG.pivot(index="year", columns="series"),
        pa.table(TABLE),
    ],
)
def test_every_usual_layout_gives_the_same_numbers_exactly(frame):
    table = read_series(table_of_frame(frame, "data"))
    assert table.years.tolist() == [2001, 2002, 2003, 2004]
    np.testing.assert_array_equal(table.column("catch"), CATCH)


def test_a_missing_whole_number_of_r_is_missing():
    frame = TABLE.assign(catch=np.array([5, -(2**31), 7, 8], np.int32))
    catch = read_series(table_of_frame(frame, "data")).column("catch")
    np.testing.assert_array_equal(catch, [5, np.nan, 7, 8])


def test_the_count_of_rows_is_never_taken_for_ages():
    frame = pd.DataFrame({2001: [0.1, 0.2], 2002: [0.3, 0.4]})
    with pytest.raises(mse.InputError):
        read_by_age(table_of_frame(frame, "weight"))
    assert read_by_age(table_of_frame(frame.rename_axis("age"), "weight")).ages.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE.assign(catch=[1, 2, -3, 4]), r"data, line 4 \(year 2003\).* is negative"),
        (TABLE.assign(catch=[1, np.inf, 3, 4]), "is not a number"),
        (TABLE.assign(year=[2001, 2002, 2002, 2003]), "is repeated"),
        (TABLE.iloc[:0], "The DataFrame data is empty"),
        (pd.concat({"a": TABLE, "b": TABLE}, axis=1), "several rows of headings"),
        (CATCH, "data must be a DataFrame or the path of a table, not a list"),
    ],
)
def test_a_faulty_frame_is_refused_as_a_file_is(data, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(data, procedure="index_ratio")


def test_a_fit_of_a_frame_with_keywords_is_that_of_the_file_with_overrides():
    of_file = mse.fit(SERIES, "b1_over_k=0.85", "msy.bounds=[400,10000]", "shape=fox")
    keys = {"b1_over_k": 0.85, "msy": {"bounds": (400, 10000)}, "shape": "fox"}
    assert mse.fit(frame_of(SERIES), **keys).estimates == of_file.estimates
    halved = frame_of(SERIES).set_index("year") / 2
    assert mse.fit(SERIES, data=halved, **keys).stock.landings[0] == of_file.stock.landings[0] / 2


def test_advice_from_frames_is_that_from_files():
    data, lengths = EXAMPLES / "menhaden_observations.csv", EXAMPLES / "made_up_lengths.csv"
    typed = ("procedure=rfb", "procedure.linf=36", "procedure.multiplier=0.9")
    keys = {"procedure": {"name": "rfb", "linf": np.int64(36)}, "procedure.multiplier": 0.9}
    given = mse.advise(frame_of(data), lengths=frame_of(lengths), **keys)
    assert given.tac == mse.advise(data, *typed, lengths=lengths).tac < np.inf


def test_keywords_describe_a_stock_as_overrides_do():
    typed = mse.describe(
        "gulf_menhaden_2016", "reference_points.period=[1990,2000]", "limits=[ssb30]"
    )
    given = mse.describe(
        "gulf_menhaden_2016", reference_points={"period": np.array([1990.0, 2000])}, limits="ssb30"
    )
    assert given.as_dict() == typed.as_dict() != mse.describe("gulf_menhaden_2016").as_dict()
    with pytest.raises(mse.InputError, match="replicates does not apply to a description"):
        mse.describe("gulf_menhaden_2016", replicates=5)


def test_keywords_set_an_equilibrium_as_overrides_do():
    small = {"targets": 5.0, "replicates": 4, "years": 12, "last_years": 4}
    texts = [f"{key}={value}" for key, value in small.items()]
    typed = mse.equilibrium("gulf_menhaden_2016", *texts, "implementation.effort_cv=0.3")
    given = mse.equilibrium("gulf_menhaden_2016", implementation={"effort_cv": 0.3}, **small)
    assert given.curves.equals(typed.curves)
    with pytest.raises(mse.InputError, match=r"implementation\.cv does not apply"):
        mse.equilibrium("gulf_menhaden_2016", implementation={"cv": 0.3})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stock": TABLE}, "build_stock makes one"),
        ({"scenarios": {"a": {"stock": TABLE}}}, "scenarios.a.stock is a DataFrame"),
        (
            {"procedure": {"name": lambda seen, by=None: 1, "by": TABLE}},
            "so that it can be recorded",
        ),
        ({"plugins": [print]}, "A function needs none"),
    ],
)
def test_a_value_in_the_wrong_place_is_told_its_own(keys, message, tmp_path):
    with pytest.raises(mse.InputError, match=message):
        mse.run(out=tmp_path, **keys)


def test_old_row_numbers_are_not_a_survey():
    frame = TABLE.rename(columns={"index": "index_net"}).iloc[::-1].reset_index()
    assert list(read_series(table_of_frame(frame, "data")).columns) == ["catch", "index_net"]


@pytest.mark.parametrize(
    ("overrides", "keywords"),
    [
        (["procedures.a.cap=0.1", "survey.cv=0.4"], {}),
        ([], {"procedures.a.cap": 0.1, "survey.cv": 0.4}),
    ],
)
def test_a_dotted_key_is_kept_beside_a_keyword_above_it(overrides, keywords):
    above = {"procedures": {"a": "index_ratio"}, "survey": ["late"]}
    for keys in (above | keywords, keywords | above):
        study = load_study(*overrides, stock="gulf_menhaden_2011", **keys)
        assert study.procedures["a"].settings["cap"] == 0.1
        assert study.cases[0].chosen["survey"] == {"lag": 2, "cv": 0.4}


def test_a_keyword_drops_no_other_setting_in_silence():
    rule = {"name": "index_ratio", "constraints": {"max_fall": 0.2}}
    (found,) = load_study("procedure.constraints.max_rise=0.1", procedure=rule).procedures.values()
    assert (found.constraints.max_rise, found.constraints.max_fall) == (0.1, 0.2)
    with pytest.raises(mse.InputError, match='would drop the name "late"'):
        load_study(base={"survey": "late"}, **{"base.survey.cv": 0.5})
    with pytest.warns(mse.InputWarning, match="which also set catch"):
        load_study("study=gulf", "only=[base]", base={"survey": {"cv": 0.5}})
