"""JABBA's files and openMSE's sheet, made from a stock whose truth is known."""

import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from production_cases import FIRST_YEAR, MSY, K, history, jabba_files, openmse_rows, table_text

from assessments.production.loading import load
from mse.preparation.stock_fit import fit, locate
from mse_base.errors import InputError

FILES = Path(os.environ.get("MSE_ASSESSMENT_FILES", ""))


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def assert_exact(result):
    assert [result.estimates["msy"], result.estimates["k"]] == pytest.approx([MSY, K], rel=1e-5)


@pytest.mark.parametrize("source", ["", "catchCOD.csv", "seCOD.csv"])
def test_jabbas_files_are_one_assessment(tmp_path, source):
    result = fit(written(tmp_path, jabba_files()) / source)
    assert_exact(result)
    assert result.stock.name == "cod" and result.stock.fleet_names == ["trawl", "line"]


def test_jabbas_weights_and_overrides(tmp_path):
    path = locate(written(tmp_path, jabba_files()))
    assessment, *_ = load(path, ["indices.LATE.weight=2", "indices.early.timing=end"])
    assert assessment.series.weights["late"][-2:] == pytest.approx([1 / 0.05, 1 / 0.13])
    assert [each.timing for each in assessment.indices.values()] == ["end", "start"]
    assert assessment.indices["late"].weight == 2


def test_a_fleets_missing_catch_is_none_unless_the_whole_year_is_missing(tmp_path):
    catch = history()[0]
    rows = [[FIRST_YEAR + i, *([c, "NA"] if i < 9 else ["NA", c])] for i, c in enumerate(catch)]
    files = jabba_files() | {"catchCOD.csv": table_text([["Yr", "Trawl", "Line"], *rows])}
    assert_exact(fit(written(tmp_path, files)))
    rows[3][1] = "NA"
    written(tmp_path, {"catchCOD.csv": table_text([["Yr", "Trawl", "Line"], *rows])})
    with pytest.raises(InputError, match=str(FIRST_YEAR + 3)):
        fit(tmp_path)


def test_a_whole_table_beside_a_file_called_cpue_is_read_alone(tmp_path):
    catch, biomass = history()
    rows = [
        ["year", "catch", "survey"],
        *zip(range(1980, 2020), catch, biomass["mean"], strict=True),
    ]
    files = {"catch.csv": table_text(rows), "cpue.csv": jabba_files()["cpueCOD.csv"]}
    assert list(load(written(tmp_path, files) / "catch.csv")[0].indices) == ["survey"]


@pytest.mark.parametrize("form", [",", ";", "xlsx"])
def test_an_openmse_sheet(tmp_path, form):
    path = tmp_path / ("data.xlsx" if form == "xlsx" else "data.csv")
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in openmse_rows():
            book.active.append(row)
        book.create_sheet("Notes").append(["Filled in for the test"])
        book.save(path)
    else:
        text = table_text(openmse_rows())
        path.write_text(text if form == "," else text.replace(",", ";").replace(".", ","))
    result = fit(path)
    assert_exact(result)
    assert (result.stock.name, result.stock.units.biomass) == ("made_up", "1000 lb")
    assert result.stock.years[0] == FIRST_YEAR
    weights = load(path)[0].series.weights
    assert {name: each[-1] for name, each in weights.items()} == pytest.approx(
        {"abundance_index": 25, "index_1": 4}
    )


@pytest.mark.parametrize(
    ("label", "column", "cell", "cause"),
    [
        ("Catch", 9, "NA", f"catch of {FIRST_YEAR + 7} is missing"),
        ("Catch", 9, "1O", 'line 7, column 10: "1O" is not a number'),
        ("Year", 9, 1700, "consecutive years"),
        ("Index 1", 0, "Catch", "catch has two rows"),
    ],
)
def test_a_fault_in_a_sheet_is_named(tmp_path, label, column, cell, cause):
    rows = openmse_rows()
    next(row for row in rows if row[0] == label)[column] = cell
    with pytest.raises(InputError, match=cause):
        fit(written(tmp_path, {"data.csv": table_text(rows)}) / "data.csv")


@pytest.mark.skipif(not (FILES / "jabba").is_dir(), reason="MSE_ASSESSMENT_FILES is not set")
def test_real_files():
    swordfish, *_ = load(locate(FILES / "jabba/swordfish"))
    assert swordfish.series.years[-1] == 2015 and len(swordfish.indices) == 8
    assert swordfish.catch[0, -1] == pytest.approx(10_256.96)
    mackerel, *_ = load(FILES / "openmse/mackerel/Atlantic_mackerel.csv")
    assert mackerel.series.years[-1] == 2010 and mackerel.catch[0, -1] == 18.919
    assert np.array_equal(mackerel.observed[:, -1], [0.353])
