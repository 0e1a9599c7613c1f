"""Advice beyond one TAC, and Fbar, from a study to its scores, its report and real advice."""

import json
from dataclasses import replace

import pytest
from pytest import approx
from simulated import plain_stock, project
from structured import random_stock

import mse
from mse import Advice, InputError, InputWarning
from operating_models.stock_folder import load_stock, save_stock

SMALL = {"replicates": 4, "years": 4, "workers": 1, "report": False}
USUAL = {"scenario", "procedure", "replicate", "year", "ssb", "biomass", "recruitment", "f"}
USUAL |= {"catch", "tac", "signal", "shortfall", "advice_failed", "statistic", "index_young"}
USUAL |= {"catch_a", "catch_b"}


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    return save_stock(plain_stock(f=0.3, fleets=2), tmp_path_factory.mktemp("plain") / "stock")


@pytest.fixture
def run(stock, tmp_path):
    return lambda *overrides, **settings: mse.run(
        *overrides, **SMALL | {"stock": stock, "out": tmp_path / "out"} | settings
    )


def scores(results, metric):
    table = mse.score(results, metrics=[metric], periods=["all"])
    return dict(table[table.scenario != "(weighted)"][["procedure", "value"]].to_numpy())


def test_a_plugin_that_gives_one_tac_has_the_usual_columns_and_is_not_tried_first(run):
    years = []

    def rule(seen):
        years.append(seen.year)
        return Advice(tac=5.0)

    assert set(run(procedure=rule).columns) == USUAL
    assert years == [2012, 2013, 2014, 2015]


def test_controls_are_found_stored_scored_and_drawn(run):
    def one_shut(seen):
        return Advice(tac={"a": 0.0}) if seen.year > 2013 else Advice()

    rules = {
        "one_shut": one_shut,
        "idle": {"name": "constant_effort", "effort": 0},
        "capped": {"name": "constant_catch", "tac": 20, "constraints": {"cap": {"a": 4}}},
        "free": "no_limit",
    }
    results = run(procedures=rules)
    new = {f"{kind}_{fleet}" for kind in ("tac", "cap", "effort") for fleet in "ab"}
    assert set(results.columns) - USUAL == {*new, "fishery_limited", "fishery_closed"}
    rows = results.trajectories().set_index("procedure")
    assert rows.loc["capped", ["catch_a", "catch_b", "cap_a"]].mean().tolist() == approx([4, 16, 4])
    assert scores(results, "share_limited") == {"one_shut": 0.5, "idle": 1, "capped": 1, "free": 0}
    assert scores(results, "share_closed") == {"one_shut": 0, "idle": 1, "capped": 0, "free": 0}
    page = mse.report(results).read_text("utf-8")
    assert all(words in page for words in ("TAC of a", "Cap on a", "Effort of b"))


def test_a_control_that_turns_up_late_draws_a_warning_until_it_is_declared(run, tmp_path):
    def late(seen):
        return Advice(effort=0.5 if seen.year > 2013 else None)

    with pytest.warns(InputWarning, match="advised effort.*not stored.*advises="):
        run(procedure=mse.procedure(block=2)(late))
    declared = run(procedure=mse.procedure(block=2, advises="effort")(late), out=tmp_path / "b")
    assert declared.trajectories().effort_a.count() == 8


@pytest.mark.parametrize(
    ("rule", "key"),
    [("constant_catch", "effort_cv=0.2"), ("constant_effort", "cv=0.2"), ("no_limit", "creep=0.1")],
)
def test_a_key_that_no_advice_uses_draws_a_warning(run, rule, key):
    with pytest.warns(InputWarning, match="has no effect, as no procedure here advises"):
        run(f"implementation.{key}", procedure=rule)


def test_tuning_finds_the_effort_that_holds_an_f(stock, tmp_path):
    tuned = mse.tune(
        "procedure=constant_effort",
        "procedure.effort=interval(0,2)",
        "objectives=[mean_f<=0.15,share_limited>=1]",
        **{"stock": stock, "replicates": 2, "years": 2, "workers": 1, "out": tmp_path},
    )
    (settings,) = (
        tuned.procedures.values() if isinstance(tuned.procedures, dict) else tuned.procedures
    )
    assert settings["effort"] == approx(0.5, rel=0.02)


def test_a_grid_refuses_controls_that_differ_from_the_runs(run):
    results = run(procedure="constant_effort")
    with pytest.raises(InputError, match="differs from the run in its effort"):
        mse.grid(results, effort=[1, 2])


def test_real_advice_follows_the_loop_in_its_own_interval(run, tmp_path):
    limits = {"max_fall": 0.1, "interval": 2, "cap": {"b": 3}}
    results = run(procedure={"name": "constant_effort", "effort": 0.1, "constraints": limits})
    loop = results.trajectories().query("replicate == 0")
    assert loop.effort_a.tolist() == approx([0.9, 0.9, 0.81, 0.81])
    loop.filter(regex="^(year|catch.*)$")[:-1].to_csv(tmp_path / "data.csv", index=False)
    advice = mse.advise(tmp_path / "data.csv", results=results)
    assert advice.yearly.advised_effort.tolist() == loop.effort_a.tolist()
    assert advice.controls == {"cap": {"b": 3}, "effort": approx(0.81)}


def test_the_command_reads_earlier_advice_and_prints_every_control(command, tmp_path):
    (tmp_path / "data.csv").write_text(
        "year,catch_a,catch_b,tac_a,advised_effort,closed_Bay\n2019,9,5,,,\n2020,9,5,20,0.5,1\n"
    )
    (tmp_path / "rule.py").write_text(
        "import mse\n@mse.procedure\ndef everything(seen):\n"
        "    shut = {'Bay': seen.advised('closed', 'Bay')[:, -1]}\n"
        "    return mse.Advice(tac={'a': 0, 'b': 0}, effort=0, f=0.2, min_length=30, closed=shut)\n"
    )
    given = ["data.csv", "--plugin", "rule.py", "procedure=everything"]
    given.append("procedure.constraints.max_fall=0.5")
    assert json.loads(command("advise", *given, "--json").out)["controls"] == {
        "tac": {"a": 10, "b": 2.5},
        **{"effort": 0.25, "f": 0.2, "min_length": 30, "closed": {"Bay": True}},
    }
    printed = command("advise", *given).out
    assert all(each in printed for each in ("TAC: 12.5", "TAC, b: 2.5", "Closed, Bay: yes"))


def test_with_f_measure_fbar_everything_speaks_in_it(run, tmp_path):
    # Selectivity is 0.5 at age 1 and 1 at age 2, so Fbar is three quarters of apical F.
    folder = save_stock(plain_stock(f=0.3, fbar_ages=(1, 2)), tmp_path / "mean")
    assert load_stock(folder).fbar_ages == (1, 2)
    apical, mean = (mse.describe(folder, f"f_measure={each}") for each in ("apical", "fbar"))
    assert mean.reference_points["f40"] == approx(0.75 * apical.reference_points["f40"])
    assert mean.history.fbar.tolist() == approx([0.225] * 12)
    results = run("f_measure=fbar", "f_limit=0.25", stock=folder, procedure="constant_effort")
    assert results.trajectories().f.tolist() == approx([0.3] * 16)
    assert scores(results, "mean_f") == {"constant_effort": approx(0.225)}
    assert scores(results, "share_f_below_limit") == {"constant_effort": 1}
    assert "Fbar (per year)" in mse.report(results).read_text("utf-8")


def test_closing_all_of_the_fleets_areas_closes_the_fishery(run, tmp_path):
    own = random_stock(0, groups=1, areas=3, seasons=1, fleets=1, recruitment_lag=1)
    own = replace(own, fleets=(replace(own.fleets[0], areas=("a0", "a1")),))
    rules = {
        str(len(areas)): {"name": "area_closure", "areas": areas, "threshold": 1e9}
        for areas in (["a0"], ["a0", "a1"])
    }
    results = run(stock=save_stock(own, tmp_path / "areas"), procedures=rules)
    assert scores(results, "share_closed") == {"1": 0, "2": 1}


@pytest.mark.slow
def test_a_catch_at_age_fit_gives_one_tac_in_either_measure_of_f():
    pytest.importorskip("jax")
    stock = replace(load_stock("atlantic_menhaden_2012"), fbar_ages=(1, 2))
    rule = {"name": "constant_f", "estimator": {"name": "catch_at_age", "window": 20}}
    apical, mean = (
        project(stock, rule, 1, 1, reference_points={"f_measure": each, "period": [2009, 2011]})
        for each in ("apical", "fbar")
    )
    assert mean["tac"] == approx(apical["tac"], rel=1e-6) and not mean["advice_failed"].any()
    assert mean["estimated_f"] < 0.9 * apical["estimated_f"]
    assert mean["lagged_f"] == approx(stock.fbar[-1])
