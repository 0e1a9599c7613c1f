"""Changes through time that are given as tables, from the file to the result."""

import functools
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulated import shipped
from structured import random_stock

import mse
from mse.simulation.assumptions import assumed_in
from mse.simulation.loop import simulate
from mse.study.loading import load_study
from mse_base.errors import InputError, InputWarning
from mse_base.kernels.draws import Draws
from operating_models.future.tables import table_text
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock, save_stock, stock_files
from procedures.running.configured import configure

pytestmark = pytest.mark.filterwarnings("ignore:.*values are kept until")
close = functools.partial(pytest.approx, rel=1e-5)
NAME = "atlantic_menhaden_2012"
BASIC = ("study=empty", f"stock={NAME}", "procedure=no_limit", "years=4")
HEADER = "year,0,1,2,3,4,5,6,7,8"


def by_age(rows):
    lines = (",".join(map(str, [year, *values])) for year, values in rows.items())
    return "\n".join([HEADER, *lines, ""])


def biology_by_year(chosen, stock=None):
    scenario = Scenario.build(
        "x", stock or shipped(NAME), {"biology": {"model": "mean"} | chosen}, 4
    )
    return list(scenario.dynamics.biology.draw(Draws(1, 0, 1), scenario.years))


def ssb_of(scenario):
    return simulate(scenario, {"": configure("no_limit")}, Draws(1, 0, 8)).of(0)["ssb"]


@pytest.mark.parametrize(
    "key",
    ["recruitment.shift", "biology.mortality_change", "biology.weight_change", "catch.change"],
)
def test_a_table_of_a_ramp_is_that_ramp(key, tmp_path):
    (file := tmp_path / "a b (1).csv").write_text("Year;Factor\n2013;0,75\n2014;0,5\n")
    changes = [file, "{table:{2013:0.75,2014:0.5}}", "{multiplier:0.5,year:2013,over:2}", "null"]
    *tabled, ramp, none = (
        ssb_of(load_study(*BASIC, f"{key}={each}").cases[0].scenario) for each in changes
    )
    assert (np.array(tabled) == ramp).all() and (ramp != none).any()


def test_a_table_of_catchability_multiplies_the_index():
    def index(*overrides):
        scenario = load_study(*BASIC, *overrides).cases[0].scenario
        return simulate(scenario, {"": configure("no_limit")}, Draws(1, 0, 2)).of(0)["index_jai"]

    assert (index("survey.change={2013:2,2014:3}") / index())[:, 0] == close([1, 2, 3, 3])


def test_a_table_of_creep_has_each_years_gain_in_efficiency():
    def f(*overrides):
        scenario = (
            load_study(*BASIC[:2], "procedure=constant_effort", "years=4", *overrides)
            .cases[0]
            .scenario
        )
        return simulate(scenario, {"": configure("constant_effort")}, Draws(1, 0, 2)).of(0)["f"]

    gains = f("implementation.creep={2013:0.5,2014:0.1}") / f()
    assert gains[:, 0] == close([1, 1.5, 1.5 * 1.1, 1.5 * 1.1**2])


def test_a_change_by_age_touches_only_those_ages_from_its_year():
    factors = np.array([1.5, 1.2, *[1] * 7])
    changed = biology_by_year({"mortality_change": {"table": by_age({2013: factors})}})
    usual = biology_by_year({})[0][0].natural_mortality.ravel()
    found = np.array([year[0].natural_mortality.ravel() for year in changed]) / usual
    assert found == close(np.array([1 + 0 * factors, factors, factors, factors]))


def test_known_weights_carry_ssb_and_the_catch_with_them_and_are_told_to_assessments():
    (usual,) = biology_by_year({})[0]
    growth = np.linspace(1, 1.3, 9)
    known = {"model": "mean", "known": {"weight": by_age({2013: usual.weight.ravel() * growth})}}
    (before,), (after,), *_ = biology_by_year(known | {"weight_change": {"multiplier": 2}})
    for table in ("weight", "spawning_output", "landed"):
        assert getattr(before, table) == close(2 * getattr(usual, table))
        assert getattr(after, table) == close(2 * growth[:, None] * getattr(usual, table))
    told = assumed_in(Scenario.build("x", shipped(NAME), {"biology": known}, 4)).biology.weight
    assert told[-4:] == close(usual.weight.T * [1 + 0 * growth, growth, growth, growth])


def test_known_maturity_and_a_table_of_selectivity_come_in_by_year():
    stock, mature = shipped(NAME), 1 * (np.arange(9) > 1)
    chosen = {"model": "fixed", "period": [2011, 2011]}
    chosen["known"] = {"maturity": by_age({2012: mature})}
    chosen["selectivity_change"] = {"bait": {"table": by_age({2013: mature, 2014: 1 - mature})}}
    years = [each[0] for each in biology_by_year(chosen)]
    output = stock.female_share * mature * stock.fecundity[-1]
    assert years[0].spawning_output.ravel() == close(output)
    found = [each.selectivity[stock.fleet_names.index("bait")].ravel() for each in years]
    assert found[0] == close(stock.fleets[1].next_selectivity)
    assert np.array_equal(found[1:], [mature, 1 - mature, 1 - mature])


def test_a_divided_stock_given_its_own_biology_does_not_change():
    stock = replace(random_stock(4, 2, 2, 2, fleets=2), defaults={})

    def text(table):
        own = np.broadcast_to(table[-1:], (1, *stock.cycle.shape))
        return table_text(own, None, stock)

    known = {"natural_mortality": text(stock.natural_mortality), "weight": text(stock.weight)}
    known["spawning_output"] = text(stock.female_share * stock.maturity * stock.fecundity)
    known["catch_weight"] = {fleet.name: text(fleet.weight) for fleet in stock.fleets}
    # The stock that is given the tables has twice the M and weights of its own.
    heavier = {key: 2 * getattr(stock, key) for key in ("weight", "natural_mortality")}
    period = {"period": [stock.last_year] * 2}
    given = biology_by_year(period | {"known": known}, replace(stock, **heavier))[0]
    for ours, usual in zip(given, biology_by_year(period, stock)[0], strict=True):
        for table in ("natural_mortality", "weight", "spawning_output", "landed"):
            assert getattr(ours, table) == close(getattr(usual, table))


def test_reference_points_may_have_their_own_biology_and_selectivity():
    stock = shipped(NAME)
    ones, m = ",1" * 9, 0.5
    known = {"natural_mortality": f"name{HEADER[4:]}\nm{f',{m}' * 9}\n"}
    known["spawning_output"] = f"name{HEADER[4:]}\neggs,0{ones[2:]}\n"
    known["selectivity"] = {"all": f"name{HEADER[4:]}\nall{ones}\n"}
    at_start = replace(stock, spawning_fraction=0.0, fishing_before_spawning=None)
    with pytest.warns(InputWarning, match="Is it in the stock's units"):
        points = Scenario.build("x", at_start, {"reference_points": {"known": known}}).points
    # All but recruits spawn, and all die at one rate, so spawners per recruit are 1 / (e^Z - 1).
    assert points["spr0"] == close(1 / np.expm1(m))
    assert points["f40"] == close(np.log1p(np.expm1(m) / 0.4) - m)


@pytest.mark.slow
def test_a_run_holds_its_table_so_a_changed_file_is_not_resumed(command):
    (file := Path("climate.csv")).write_text("year,value\n2012,0.5\n")
    arguments = (*BASIC, "recruitment.shift=climate.csv", "replicates=2", "out=run")
    command("run", *arguments)
    command("report", "run")
    assert "a table of 2 lines" in Path("run/report.html").read_text("utf-8")
    scenario = load_study(*arguments).cases[0].scenario
    file.write_text("year,value\n2012,0.6\n")
    with pytest.raises(InputError, match=r"different run: recruitment.shift.table .* sha256"):
        mse.run(*arguments)
    file.unlink()
    again = mse.rerun("run", out="again").trajectories()
    assert again.recruitment.equals(mse.Results("run").trajectories().recruitment)
    assert (pickle.loads(pickle.dumps(scenario)).dynamics.recruitment.trend == 0.5).all()


def test_a_dataframe_is_a_table_with_years_as_a_column_or_as_its_index():
    frame = pd.DataFrame({"year": [2013, 2014], "factor": [0.9, 1.234]})
    for each in (frame, frame.set_index("year")):
        study = load_study(*BASIC, recruitment={"shift": each})
        assert study.cases[0].scenario.dynamics.recruitment.trend.tolist() == [1, 0.9, 1.234, 1.234]


def test_a_config_finds_the_table_beside_it_and_a_multiplier_then_replaces_it(tmp_path):
    (tmp_path / "warm.csv").write_text("year,value\n2012,0.5\n")
    (tmp_path / "warm.yaml").write_text("shift: warm.csv\n")
    (tmp_path / "study.yaml").write_text(f"stock: {NAME}\nbase: {{recruitment: warm.yaml}}\n")
    for overrides, trend in [
        ((*BASIC, f"recruitment={tmp_path}/warm.yaml"), 0.5),
        ((f"study={tmp_path}/study.yaml", BASIC[2]), 0.5),
        ((f"study={tmp_path}/study.yaml", BASIC[2], "recruitment.shift.multiplier=2"), 2),
    ]:
        assert (load_study(*overrides).cases[0].scenario.dynamics.recruitment.trend == trend).all()


def test_a_stock_keeps_its_tables_as_files_and_they_give_way_to_a_chosen_period(tmp_path):
    known = {"weight": by_age({2012: shipped(NAME).weight[0]})}
    folder = save_stock(replace(shipped(NAME), defaults={"biology": {"known": known}}), tmp_path)
    assert "biology_weight.csv" in [file.name for file in stock_files(folder)]
    stock, period = load_stock(folder), {"period": [2000, 2000]}
    own = Scenario.build("x", stock).dynamics.biology.draw(Draws(1, 0, 1), range(2012, 2013))
    assert next(own)[0].weight.ravel() == close(stock.weight[0])
    assert biology_by_year(period, stock)[0][0].weight.ravel() == close(stock.weight[2000 - 1955])
    assert stock.defaults == {"biology": {"known": known}}


def test_a_table_that_ends_early_says_so():
    with pytest.warns(InputWarning, match="ends in 2013. That year's values are kept until 2015"):
        load_study(*BASIC, "recruitment.shift={2012:1,2013:2}")


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("recruitment.shift", "year,x\n2012,1\n2020,2\n", "year 2013 is missing"),
        ("recruitment.shift", "year,x\n1,1\n2,2\n", "years 1-2, but the projection starts in 2012"),
        ("recruitment.shift", "year,x,y\n2012,1,2\n", "Keep the years and one other"),
        ("recruitment.shift", "year,x\n2012,1\n2013,\n", "line 3.*missing"),
        ("recruitment.shift", by_age({2012: [1] * 9}), "one value for each year"),
        ("biology.mortality_change", "year,x\n2012,0\n", "must be above 0"),
        ("biology.known.weight", "year,1,2\n2012,1,2\n", "has ages 1-2"),
        ("biology.known.weight", "year,x\n2012,1\n", "has no ages"),
        ("biology.known.maturity", by_age({2012: [2] * 9}), "is above 1"),
        ("biology.known.catch_weight.boat", by_age({2012: [1] * 9}), "Unknown fleet"),
        ("reference_points.known.weight", by_age({2012: [1] * 9}), "is by year"),
        ("biology.known.weight", None, "biology.known.weight: There is no file"),
    ],
)
def test_a_bad_table_is_refused_with_its_key_and_cause(tmp_path, key, text, cause):
    if text:
        (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        load_study(*BASIC, f"{key}={tmp_path}/t.csv")
    assert key.removesuffix(".boat") in str(refusal.value)
