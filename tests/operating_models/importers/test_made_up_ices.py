"""One ICES assessment whose truth is known, in the many ways that its files are kept."""

import functools
import gzip

import foreign_assessments as truth
import numpy as np
import pytest
from made_up_ices import ALIVE, CAUGHT, TABLES, TAF, YIELD, csv, indexed, lowestoft, table

from mse_base.errors import InputError
from operating_models.importers import import_stock
from operating_models.stock.past_fishing import implied_landings

close = functools.partial(pytest.approx, rel=1e-4)


def imported(folder, files, source="", out=None):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        packed = name.endswith(".gz")
        (folder / name).write_bytes(gzip.compress(text.encode()) if packed else text.encode())
    return import_stock(folder / source, out)


LAYOUTS = {
    "FLR's names": lowestoft("cod-{flr}.txt"),
    "no separator": lowestoft("codiv{key}.dat"),
    "codes and an index": indexed(lowestoft("table{code}.dat")),
    "an index of its own kind": indexed(lowestoft("table{code}.dat"), "cod.idx")
    | {"older4.dat": table(2 * truth.WEIGHT, 4)},
    "two kinds of index and of survey": indexed(indexed(lowestoft()), "cod.idx")
    | {f"fleet.{kind}": "None\n100" for kind in ("dat", "tun")},
    "gzip": {f"{name}.gz": text for name, text in lowestoft().items()},
    "TAF": TAF,
    "gzipped TAF": {f"{name}.gz": text for name, text in TAF.items()},
    "no landed numbers": lowestoft(without=["ln"]),
    "no discarded numbers": lowestoft(without=["dn"]),
    "no catch": lowestoft(without=["cn", "cw"]),
    "a catch of NA": lowestoft() | {"cn.dat": table(np.nan).replace("nan", "NA")},
    "no landed weights": lowestoft(without=["lw"]),
    "numbers in lf": lowestoft(without=["ln", "dn"]) | {"lf.dat": table(truth.LANDED)},
    "one odd name": lowestoft(without=["mo"]) | {"ogive.dat": table(truth.MATURITY, 6)},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_true_stock_comes_back(tmp_path, layout):
    stock = imported(tmp_path, LAYOUTS[layout]).stock
    assert stock.ssb == close(truth.SSB)
    assert stock.landings == close(1.2 * truth.LANDINGS)
    assert stock.fleets[0].retention == close(truth.LANDED / CAUGHT)


def test_with_no_landed_fraction_the_catch_has_its_own_weights(tmp_path):
    result = imported(tmp_path, lowestoft(without=["ln", "dn"]))
    assert result.stock.landings == close(YIELD.sum(axis=1))
    assert any("do not say how much" in note for note in result.notes)


def test_too_many_surveys_are_refused(tmp_path):
    survey = "A\n2001 2001\n1 1 0 0\n-1 -1\n1 5\n"
    with pytest.raises(InputError, match="limit of 100 surveys"):
        imported(tmp_path, lowestoft() | {"survey.dat": "Surveys\n101\n" + survey * 101})


def test_a_taf_survey_is_found_from_the_output_folder(tmp_path):
    (survey,) = imported(tmp_path, TAF, "output").stock.surveys
    assert (survey.name, survey.timing) == ("q3", 0.5)
    assert survey.selectivity == close(truth.SELECTIVITY)


def test_one_of_two_index_files_must_be_named(tmp_path):
    other = lowestoft("b{code}.dat") | {"b4.dat": table(2 * truth.WEIGHT, 4)}
    files = indexed(lowestoft("a{code}.dat"), "a.txt") | indexed(other, "b.txt")
    with pytest.raises(InputError, match="2 index files"):
        imported(tmp_path, files)
    assert import_stock(tmp_path / "b.txt").stock.ssb == close(2 * truth.SSB)


def test_older_ages_are_joined_by_the_numbers_caught(tmp_path):
    def split(values, *oldest):
        rows = truth.every_year(values)
        return table(np.column_stack([rows[:, :-1], rows[:, -1:] * oldest]))

    # 0.75 x 0.9 + 0.25 x 1.3 = 1, and the last age is never caught.
    files = lowestoft(without=["dn"])
    files |= {f"{key}.dat": split(TABLES[key][0], 0.75, 0.25, 0) for key in ("cn", "ln")}
    files |= {f"{key}.dat": split(TABLES[key][0], 0.9, 1.3, 0) for key in ("sw", "lw", "nm")}
    stock = imported(tmp_path / "a", files).stock
    assert stock.ssb == close(truth.SSB) and stock.landings == close(1.2 * truth.LANDINGS)
    with pytest.raises(InputError, match=r"catch numbers .* of the same ages"):
        imported(tmp_path / "b", lowestoft() | {"sw.dat": files["sw.dat"]})


@pytest.mark.parametrize(
    ("name", "index", "treatment", "measure"),
    [
        ("A", truth.SSB, None, "ssb"),
        ("A", ALIVE @ truth.WEIGHT, None, "biomass"),
        ("A", ALIVE.sum(axis=1), None, "numbers"),
        ("Egg survey", ALIVE @ truth.WEIGHT, None, "ssb"),
        ("A", truth.SSB, 5, "biomass"),
        ("A", truth.SSB, 1, None),
    ],
)
def test_what_an_index_without_ages_measures(tmp_path, name, index, treatment, measure):
    lines = ["Surveys", "101", name, "2001 2012", "1 1 0.5 0.5", "-1 -1"]
    files = lowestoft() | {"survey.dat": "\n".join(lines + [f"1 {each}" for each in index])}
    if treatment:
        files["conf/model.cfg"] = f"$fbarRange\n2 4\n$keyBiomassTreat\n# 0 SSB\n-1 {treatment}\n"
    stock = imported(tmp_path, files).stock
    assert [survey.measure for survey in stock.surveys] == [measure] * bool(measure)
    assert stock.fbar_ages == ((2, 4) if treatment else None)


def test_tables_of_shares_and_no_time_of_spawning_as_kept_for_wham(tmp_path):
    def shares(values):
        return csv(values / values.sum(axis=1, keepdims=True))

    def series(header, values):
        return "\n".join(
            [header, *(f"{y},{x},0.2" for y, x in zip(truth.YEARS, values, strict=True))]
        )

    kept = ("natage", "fatage", "wstock", "natmort", "maturity", "wcatch")
    files = {name: text for name, text in TAF.items() if name.split("/")[1][:-4] in kept}
    files |= {
        "data/catage.csv": shares(CAUGHT),
        "data/survey_fall_catage.csv": shares(ALIVE * truth.SELECTIVITY),
        "data/survey_fall_index.csv": series("Year,Index,Sigma", truth.INDEX),
        "output/summary.csv": series("Year,SSB,F", truth.SSB),
    }
    stock = imported(tmp_path, files).stock
    assert stock.spawning_fraction == truth.SPAWNING and stock.landings == close(YIELD.sum(axis=1))
    (survey,) = stock.surveys
    assert survey.index == close(truth.INDEX) and survey.selectivity == close(truth.SELECTIVITY)


def test_tables_in_grams_with_a_projection_and_no_m_and_no_f_or_maturity_at_age_1(tmp_path):
    def lacking(values, where):
        return csv(np.where(where, np.nan, values)).replace("nan", "NA")

    # Age 1 dies as fast as before, but all by M.
    first, years = truth.AGES == 1, truth.YEARS[:, None]
    numbers = truth.NUMBERS.copy()
    numbers[:, 0] = np.roll(numbers[:, 1], -1) * np.exp(0.4)
    files = {
        "natage.csv": csv(numbers),
        "fatage.csv": lacking(truth.Z - truth.M, first),
        "wstock.csv": lacking(1000 * truth.WEIGHT, first & (years == 2004)),
        "wcatch.csv": csv(1000 * truth.WEIGHT * (years != 2009)),
        "catage.csv": lacking(CAUGHT, years > 2009),
        "maturity.csv": "2,3,4,5\n0.3,0.8,1,1",
        "summary.csv": "\n".join(["Year SSB", *map(truth.words, truth.YEARS, truth.SSB)]),
    }
    files["summary.csv"] = files["summary.csv"].replace(" ", ",")
    result = imported(tmp_path, files)
    guesses = ("projection", "by 0.001", "no nm", "F is 0", "No younger", "sw lacks", "cw lacks")
    assert [sum(each in note for note in result.notes) for each in guesses] == [1] * len(guesses)
    stock = result.stock
    assert stock.last_year == 2009 and stock.ssb == close(truth.SSB[:9])
    assert stock.natural_mortality[0] == close([0.4, *[truth.M] * 4])
    assert stock.weight == close(truth.every_year(truth.WEIGHT)[:9])
    assert stock.landings == close(CAUGHT[:9] @ truth.WEIGHT)


def test_landings_are_those_observed_in_years_whose_discards_are_not(tmp_path):
    discards = np.where(truth.YEARS[:, None] < 2006, -1, truth.DISCARDS)
    files = lowestoft(without=["cn", "cw"]) | {"dn.dat": table(discards)}
    files["ln.dat"] = table(1.1 * truth.LANDED)
    assert imported(tmp_path, files).stock.landings == close(1.1 * 1.2 * truth.LANDINGS)


def test_landings_that_the_assessment_did_not_fit_are_no_sample(tmp_path):
    blank = table(np.where(truth.YEARS[:, None] == 2005, -1, CAUGHT), 25)
    stock = imported(tmp_path, lowestoft() | {"cn.dat": blank}).stock
    assert stock.landings == close(1.2 * truth.LANDINGS)
    assert stock.years[~stock.fleets[0].age_composition.taken].tolist() == [2005]


@pytest.mark.parametrize(
    "times",
    [{"sw": 1000}, {"lw": 1000}, {"n": 0.001}, {"n": 1000}, {"cn": 1000, "ln": 1000, "dn": 1000}],
    ids=str,
)
def test_tables_in_different_units_give_the_landings_in_tonnes(tmp_path, times):
    files = lowestoft() | {f"{key}.dat": table(TABLES[key][0] * x) for key, x in times.items()}
    rows = (f"{year},{ssb}" for year, ssb in zip(truth.YEARS, truth.SSB, strict=True))
    result = imported(tmp_path, files | {"summary.csv": "\n".join(["Year,SSB", *rows])})
    assert result.stock.landings == close(1.2 * truth.LANDINGS)
    assert implied_landings(result.stock)[0] == close(1.2 * truth.LANDINGS)
    assert any("plied by" in note or "divided by" in note for note in result.notes)


@pytest.mark.parametrize(
    ("fished", "surveyed", "last"), [(0, 0, 2012), (1, 2012, 2012), (1, 2010, 2009), (1, 0, 2009)]
)
def test_years_of_closure_or_of_surveys_alone_are_no_projection(tmp_path, fished, surveyed, last):
    late = truth.YEARS[:, None] > 2009
    files = lowestoft(without=["ln", "dn"]) | {"cn.dat": table(CAUGHT * ~late)}
    files["f.dat"] = table((truth.Z - truth.M) * np.where(late, fished, 1))
    if surveyed:
        rows = [f"1 {each}" for each in truth.SSB[: surveyed - 2000]]
        head = ["Surveys", "101", "A", f"2001 {surveyed}", "1 1 0 0", "-1 -1"]
        files["survey.dat"] = "\n".join(head + rows)
    assert imported(tmp_path, files).stock.last_year == last


def cohorts(m):
    """The numbers at age under another M, over three times as many years."""
    rows = [truth.NUMBERS[0]]
    for z in m + np.tile(truth.Z - truth.M, (3, 1))[:-1]:
        rows.append(truth.older(rows[-1] * np.exp(-z), 1000))
    return np.array(rows)


@pytest.mark.parametrize(
    "numbers",
    [
        cohorts(truth.M) * np.exp(0.05 * np.sin(np.outer(range(36), truth.AGES))),
        cohorts(np.where(np.arange(35)[:, None] < 34, truth.M, 0.5)),
        cohorts(0.8 / truth.AGES),
    ],
    ids=["process error", "a rise of late", "still falling with age"],
)
def test_m_is_not_worked_out_where_the_cohorts_do_not_show_all_of_it(tmp_path, numbers):
    def longer(values):
        return table(np.resize(values, numbers.shape)).replace("2001 2012", "2001 2036")

    files = {f"{key}.dat": longer(TABLES[key][0]) for key in ("f", "sw", "mo", "cw")}
    with pytest.raises(InputError, match=r"there is no nm\.dat"):
        imported(tmp_path, files | {"n.dat": longer(numbers)})
