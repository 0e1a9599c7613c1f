"""One ICES assessment whose truth is known, in the many ways that its files are kept."""

import contextlib
import functools
import gzip

import foreign_assessments as truth
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.study.loading import load_study
from mse_base.errors import InputError
from operating_models.importers import import_stock

close = functools.partial(pytest.approx, rel=1e-4)
CAUGHT = truth.LANDED + truth.DISCARDS
# Landed fish are heavier than the stock's, and discarded ones lighter.
LANDED_WEIGHT, DISCARDED_WEIGHT = 1.2 * truth.WEIGHT, 0.5 * truth.WEIGHT
YIELD = truth.LANDED * LANDED_WEIGHT + truth.DISCARDS * DISCARDED_WEIGHT
# Each table's values, FLR's code, and its name in FLR and in TAF.
TABLES = {
    "n": (truth.NUMBERS, 13, "N", "natage"),
    "f": (truth.Z - truth.M, 12, "F", "fatage"),
    "sw": (truth.WEIGHT, 4, "WEST", "wstock"),
    "nm": (truth.M, 5, "NATMOR", "natmort"),
    "mo": (truth.MATURITY, 6, "MATPROP", "maturity"),
    "pf": (truth.SPAWNING, 7, "FPROP", "propf"),
    "pm": (truth.SPAWNING, 8, "MPROP", "propm"),
    "cn": (CAUGHT, 25, "CANUM", "catage"),
    "cw": (YIELD / CAUGHT, 26, "WECA", "wcatch"),
    "ln": (truth.LANDED, 2, "LANUM", "latage"),
    "lw": (LANDED_WEIGHT, 3, "WELAND", "wlandings"),
    "dn": (truth.DISCARDS, 22, "DISNUM", "datage"),
    "dw": (DISCARDED_WEIGHT, 23, "WEDIS", "wdiscards"),
}
ALIVE = truth.NUMBERS * np.exp(-0.5 * truth.Z)


def table(values, code=1):
    rows = values if np.ndim(values) == 2 else truth.every_year(values)
    header = ["Made up", f"1 {code}", "2001 2012", f"1 {rows.shape[1]}", "1"]
    return "\n".join([*header, *map(truth.words, rows)])


def csv(values):
    rows = map(truth.words, truth.YEARS, truth.every_year(values))
    return "\n".join(["Year,1,2,3,4,5+", *rows]).replace(" ", ",")


def lowestoft(name="{key}.dat", without=()):
    return {
        name.format(key=key, flr=flr, code=code): table(values, code)
        for key, (values, code, flr, _) in TABLES.items()
        if key not in without
    }


def indexed(files, name="index.txt"):
    return files | {name: "\n".join(["Made up", "1", *(f"C:\\cod\\{n.upper()}" for n in files)])}


TAF = {
    f"{'output' if key in ('n', 'f') else 'data'}/{name}.csv": csv(values)
    for key, (values, _, _, name) in TABLES.items()
} | {"data/q3.csv": csv(ALIVE * truth.SELECTIVITY), "data/surveytime.csv": "q3\n0.4\n0.6\n"}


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


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize("layout", ["TAF", "codes and an index"])
@settings(max_examples=20)
@given(data=st.data())
def test_any_damage_gives_a_refusal_or_a_stock_that_a_run_accepts(tmp_path_factory, layout, data):
    files = LAYOUTS[layout]
    text = files[name := data.draw(st.sampled_from(list(files)))]
    place, lost = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 30))
    added = data.draw(st.text('019-., \n"NA', max_size=3))
    folder = tmp_path_factory.mktemp("damaged")
    with contextlib.suppress(InputError):
        damaged = files | {name: text[:place] + added + text[place + lost :]}
        imported(folder / "in", damaged, out=folder / "out")
    if (folder / "out").exists():
        assert load_study(stock=str(folder / "out"), procedure="constant_catch").cases
