"""The shipped stocks against their papers. Tolerances are those of the printed digits."""

import csv
import subprocess
import sys

import pytest
from places import PUBLISHED

from mse_base.reading import read_series
from operating_models.scenario import Scenario
from operating_models.stock.past_fishing import implied_landings
from operating_models.stock_folder import listed_stocks, load_stock, shipped_stocks


def series(file):
    return read_series(PUBLISHED / file).columns


def base_runs(stock):
    with (PUBLISHED / stock / "benchmarks.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["run"] == "base"]


def test_atlantic_2012_has_the_published_fecundity_and_f():
    stock = load_stock("atlantic_menhaden_2012")
    fecundity = series("atlantic_menhaden_2012/fecundity_percentiles.csv")["base"]
    assert stock.ssb == pytest.approx(fecundity, rel=0.005)
    full_f = series("atlantic_menhaden_2012/f_by_fleet.csv")["full_f"]
    assert stock.f == pytest.approx(full_f, abs=0.015)


@pytest.mark.parametrize("row", base_runs("atlantic_menhaden_2012"), ids=["1955", "1990"])
def test_atlantic_2012_has_the_benchmarks_of_table_25(row):
    period = [int(year) for year in row["benchmark_years"].split("-")]
    stock = load_stock("atlantic_menhaden_2012")
    points = Scenario.build("x", stock, {"reference_points": {"period": period}}).points
    rates = {"rmed": "r_med", "fmed": "f_med", "fmed75": "f_med_target", "f15": "f15", "f30": "f30"}
    for ours, theirs in rates.items():
        assert points[ours][0] == pytest.approx(float(row[theirs]), abs=0.005)
    sizes = {"ssbmed": "ssb_med", "0.5*ssbmed": "ssb_med_threshold"}
    for ours, theirs in (sizes | {"ssb15": "ssb15", "ssb30": "ssb30"}).items():
        assert points[ours][0] == pytest.approx(float(row[theirs]), rel=0.001)


def test_atlantic_2010_is_above_table_a8_by_its_rounded_maturity():
    stock = load_stock("atlantic_menhaden_2010")
    ratios = stock.ssb / (1000 * series("atlantic_menhaden_2010/fecundity.csv")["fec"])
    assert ratios.min() > 1.002 and ratios.max() < 1.025


def test_atlantic_2010_takes_more_fish_than_exist_under_equation_a5():
    rates = sum(fleet.f for fleet in load_stock("atlantic_menhaden_2010").fleets)
    assert rates[-1] == pytest.approx(1.35, abs=0.005)
    assert (rates > 1).sum() == 20


def test_gulf_2016_has_the_ssb_of_table_9_and_its_landings():
    stock = load_stock("gulf_menhaden_2016")
    assert stock.ssb == pytest.approx(series("gulf_menhaden_2016/status.csv")["ssb"], rel=0.005)
    assert implied_landings(stock)[0] == pytest.approx(stock.landings, rel=0.012)


def test_gulf_2016_has_the_benchmarks_of_table_11():
    points = Scenario.build("x", load_stock("gulf_menhaden_2016")).points
    (row,) = base_runs("gulf_menhaden_2016")
    assert points["spr0"][0] == pytest.approx(1090.26, abs=0.005)
    # Selectivity at age 1 is known to two digits, which is worth 0.3% in F.
    for name, tolerance in {"f30": 0.003, "f35": 0.003, "ssb30": 0.001, "ssb35": 0.001}.items():
        assert points[name][0] == pytest.approx(float(row[name]), rel=tolerance)
    assert [points["yield30"][0], points["yield35"][0]] == pytest.approx([862.4, 829.7], rel=0.002)


def test_gulf_2011_is_run_006():
    stock = load_stock("gulf_menhaden_2011")
    run = series("gulf_menhaden_2011/trajectory_run006.csv")
    assert stock.biomass == pytest.approx(run["start_biomass"], abs=1)
    assert stock.f == pytest.approx(run["f"], abs=0.0005)
    points = Scenario.build("x", stock).points
    assert points["msy"][0] == pytest.approx(626, abs=0.5)
    assert stock.f[-1] / points["fmsy"][0] == pytest.approx(0.45, abs=0.005)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [each for each in shipped_stocks() if not listed_stocks(each)])
def test_a_shipped_stock_agrees_with_itself_and_gives_credit_and_units(name):
    stock = load_stock(name)
    assert stock.name == name and stock.source and stock.units.ssb != "not stated"


def test_loading_a_stock_imports_no_heavy_library():
    code = (
        "import sys; from operating_models.stock_folder import load_stock;"
        "load_stock('atlantic_menhaden_2012');"
        "print(*{'pandas', 'scipy', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
