"""`mse advise` gives the loop's own advice, and says when data are unlike the simulated."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from places import EXAMPLES
from pytest import approx

import mse
from mse.cli import main
from mse_base.errors import InputError, InputWarning
from operating_models.stock_folder import load_stock, save_stock
from procedures.registry import all_procedures

STOCK = "atlantic_menhaden_2012"
COLUMNS = ["year", "catch", "index_prfc", "index_jai"]
TESTED = {
    "ratio": {"name": "index_ratio", "trigger": 15, "constraints": {"max_fall": 0.3}},
    "slope": {"name": "index_slope", "survey": "prfc"},
    "target": {"name": "index_target"},
    "jai": {"name": "jai_threshold", "threshold": 20, "tac_per_index": 8, "t": 0},
    "composite": {"name": "composite_index"},
    "rate": {"name": "harvest_rate", "constraints": {"max_rise": 0.2}},
    "strikes": {"name": "three_strikes", "threshold": 40},
}
PLUGIN = EXAMPLES / "one_replicate_rule.py"


def run(folder, *overrides, **settings):
    usual = {"stock": STOCK, "replicates": 20, "years": 9, "workers": 1, "report": False}
    return mse.run(*overrides, out=folder, **usual | settings)


def table(folder, text):
    (folder / "data.csv").write_text(text.replace(" ", "\n") + "\n")
    return folder / "data.csv"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    awkward = ["survey.lag=2", "survey.missed=0.2", "implementation.interval=2"]
    folder = tmp_path_factory.mktemp("study") / "out"
    return run(folder, *awkward, "implementation.cv=0.1", procedures=TESTED, plugins=PLUGIN)


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize("label", TESTED)
def test_a_replicates_data_give_its_advice_bit_for_bit(study, label, tmp_path):
    every = study.trajectories()
    for replicate in (0, 7, 13):
        loop = every[(every.procedure == label) & (every.replicate == replicate)].sort_values(
            "year"
        )
        loop[COLUMNS][:-1].to_csv(tmp_path / "data.csv", index=False)
        advice = mse.advise(tmp_path / "data.csv", f"procedure={label}", results=study)
        assert advice.year == 2020
        assert advice.yearly.tac.tolist() == loop.tac.tolist()
        assert advice.yearly.signal.tolist() == loop.signal.astype("boolean").tolist()
        np.testing.assert_array_equal(advice.yearly.statistic, loop.statistic)
        assert advice.yearly.advice_failed.tolist() == loop.advice_failed.tolist()
        assert advice.failed == loop.advice_failed.iloc[-1]


def test_a_fitted_estimator_gives_the_loops_advice(tmp_path):
    rule = {"name": "constant_f", "target": "0.5*fmsy", "estimator": "production"}
    study = run(tmp_path / "out", stock="gulf_menhaden_2011", procedures={"fit": rule}, years=4)
    loop = study.trajectories().query("replicate == 3").sort_values("year")
    loop.filter(regex="^(year|catch|index_.*)$")[:-1].to_csv(tmp_path / "data.csv", index=False)
    advice = mse.advise(tmp_path / "data.csv", results=study)
    assert not loop.advice_failed.any()
    assert advice.yearly.tac.tolist() == loop.tac.tolist()


ON_ESTIMATES = {
    "constant_f": {"name": "constant_f"},
    "f_threshold": {"name": "f_threshold", "threshold": 0.0, "target": 3.0, "limit": "ssb0"},
    "hockey_stick": {"name": "hockey_stick", "target": 0.3, "limit": 0, "trigger": "2*ssb0"},
    "escapement": {"name": "escapement", "cutoff": "0.01*ssb0"},
    "forty_ten": {"name": "forty_ten", "target": 0.3, "limit": 0},
    "alaska_tier3": {"name": "alaska_tier3", "target": 0.3, "f_ofl": 0.4},
    "mid_atlantic": {"name": "mid_atlantic", "target": 0.3, "bmsy": "ssb20", "limit": "ssb10"},
    "ices_advice_rule": {"name": "ices_advice_rule", "target": 1, "trigger": "ssb20", "limit": 1},
    "ices_escapement": {"name": "ices_escapement", "escapement": "ssb5", "f_cap": 1, "limit": 1},
}
ON_DATA = ["no_limit", "no_fishing", "constant_catch", "average_catch", "jai_threshold"]
ON_DATA += ["constant_effort", "rb"]
ON_DATA += ["composite_index", "index_slope", "index_target", "index_ratio", "harvest_rate"]
ON_DATA += ["iccat_swordfish", "australia_tier4", "slope_and_target", "alaska_tier6"]
ON_DATA += ["alaska_tier5", "dcac", "db_sra"]
EXACT = ["shortcut.cv=0", "biology.start_cv=0"]
GULF, REGIONAL = "gulf_menhaden_2011", "atlantic_menhaden_2014_jai"
UNUSUAL = [
    (STOCK, ""),
    (STOCK, "recruitment.period=[1955,1985]"),
    (STOCK, "implementation.catch_equation=pope"),
    (STOCK, "recruitment.model=ricker reference_points.recruits=curve biology.period=[1960,1970]"),
    (STOCK, "reference_points.period=[1970,1980] implementation.discards.bait=0.5 shortcut.lag=3"),
    (STOCK, "implementation.outside_tac=[bait] implementation.catch_lag=2 shortcut.lag=2"),
    (REGIONAL, "catch.period=[1990,1990]"),
    (REGIONAL, "implementation.allocation={north_bait:0.1,south_reduction:0.9} shortcut.lag=2"),
    (GULF, "implementation.discards=0.3 shortcut.lag=3 survey.lag=2"),
]


def first_year_of(study, folder):
    """Each procedure's first advice, and a table of the data that it had."""
    study.history()[["year", "catch"]].drop_duplicates().to_csv(folder / "data.csv", index=False)
    rows = study.trajectories().query("replicate == 0")
    return rows[rows.year == rows.year.min()].set_index("procedure"), folder / "data.csv"


def test_the_rules_compared_below_are_all_that_are_built_in():
    built_in = {name for name, rule in all_procedures().items() if rule.built_in}
    # Those on lengths are compared in test_real_samples.py.
    built_in -= {name for name, rule in all_procedures().items() if "lengths" in rule.needs}
    assert built_in == {*ON_ESTIMATES, *ON_DATA, "size_limit", "area_closure"}


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize(("stock", "overrides"), UNUSUAL)
def test_every_rule_gives_the_first_advice_of_its_scenario(stock, overrides, tmp_path):
    rules = ON_ESTIMATES | {name: name for name in ON_DATA}
    m = {"natural_mortality": 0.8} if stock == GULF else {}  # A biomass model has none to tell.
    rules |= {"alaska_tier5": m | {"catchability": 0.1}, "dcac": m}
    rules["db_sra"] = m and m | {"age_at_maturity": 2}
    settings = {"stock": stock, "procedures": rules, "replicates": 1, "years": 1}
    scoring = ["limits=[0.2*ssb0]", "f_limit=1", "f_target=0.5"]
    study = run(tmp_path / "out", *EXACT, *scoring, *overrides.split(), **settings)
    firsts, data = first_year_of(study, tmp_path)
    for label, first in firsts.iterrows():
        given = {"stock": stock} if label in ON_ESTIMATES else {}
        advice = mse.advise(data, procedure=label, results=study, year=first.year, **given)
        # NumPy adds the ages of a lone replicate in another order than those of a block.
        assert advice.tac == approx(first.tac, rel=1e-12)
        assert advice.signal == (None if pd.isna(first.signal) else first.signal)
        np.testing.assert_allclose(advice.yearly.statistic, first.statistic, rtol=1e-12)
    assert firsts.tac[list(ON_ESTIMATES)].between(0, math.inf, "neither").sum() >= 2


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
def test_a_later_assessment_is_read_under_the_tested_settings_and_not_its_own(tmp_path):
    old = load_stock(STOCK)
    own = {"recruitment": {"period": [1960, 1965]}, "implementation": {"discards": {"bait": 3}}}
    new = save_stock(replace(old, years=old.years + 2, defaults=own), tmp_path / "new")
    common = [*EXACT, "reference_points.period=[1970,1980]", "catch.period=[null,null]"]
    common += ["implementation.outside_tac=[bait]"]
    small = {"procedure": "constant_f", "replicates": 1, "years": 2}
    dated = ["recruitment.shift={year:2012,multiplier:2}", "catch.change={year:2012,multiplier:1}"]
    tested = run(tmp_path / "tested", *common, *dated, **small)
    same = ["recruitment.period=[1990,2011]", "implementation.discards=0"]
    again = run(tmp_path / "again", *common, *same, stock=new, **small)
    firsts, data = first_year_of(again, tmp_path)
    again.history().filter(regex="^(year|catch.*)$").to_csv(data, index=False)
    assert mse.advise(data, results=tested, stock=new).tac == approx(firsts.tac.item(), rel=1e-12)


def test_without_a_study_the_stocks_own_scenario_holds(tmp_path):
    old = load_stock(STOCK)
    own = old.defaults | {"implementation": {"outside_tac": ["bait"], "discards": 0.2}}
    stock = save_stock(replace(old, defaults=own), tmp_path / "stock")
    study = run(tmp_path / "out", *EXACT, stock=stock, procedure="constant_f", years=1)
    firsts, data = first_year_of(study, tmp_path)
    study.history()[["year", "catch", "catch_bait", "catch_reduction"]].to_csv(data, index=False)
    assert mse.advise(data, procedure="constant_f", stock=stock).tac == firsts.tac.item()


def test_scenarios_that_give_different_advice_must_be_chosen_from(tmp_path):
    scenarios = {"recent": {}, "early": {"recruitment": {"period": [1955, 1985]}}}
    study = run(tmp_path / "out", *EXACT, scenarios=scenarios, procedure="constant_f", years=1)
    firsts, data = first_year_of(study, tmp_path)
    with pytest.raises(InputError, match=r"different advice.*--scenario"):
        mse.advise(data, results=study, stock=STOCK)
    for first in firsts.itertuples():
        assert (
            mse.advise(data, results=study, stock=STOCK, scenario=first.scenario).tac == first.tac
        )


GAPPY = "year,catch,index_jai 2000,,10 2001,40,10 2002,,10 2003,20,10 2004,30,10 2005,40,{}"


@pytest.mark.filterwarnings("error")
def test_a_blank_that_the_rule_never_reads_is_neither_refused_nor_mentioned(tmp_path):
    data = table(tmp_path, GAPPY.format(""))
    assert mse.advise(data, procedure="constant_catch").tac == 30
    assert mse.advise(data, procedure="jai_threshold", lag=1).signal
    data = table(tmp_path, "year,catch 2009,200 2010, 2011,230 2012,100")
    assert mse.advise(data, procedure="constant_f", stock=STOCK).tac > 0


def test_a_blank_that_changes_the_advice_is_named(tmp_path):
    with pytest.warns(InputWarning, match="catch has no value for 2000, 2002, and that changes"):
        advice = mse.advise(table(tmp_path, GAPPY.format(10)), procedure="harvest_rate")
    assert advice.tac == approx(10 * 3.25 * 0.5 * 10 / 14)
    data = table(tmp_path, "year,index_jai 2000,5 2001, 2002,5 2003, 2004,5")
    with pytest.warns(InputWarning, match="no value for 2003, and that changes what cut_when_low"):
        mse.advise(data, procedure="cut_when_low", plugins=EXAMPLES / "my_rules.py")


@pytest.mark.parametrize("stock", [STOCK, GULF])
def test_a_catch_that_the_forecast_needs_must_be_there(stock, tmp_path):
    landed = load_stock(stock).landings[-1]
    data = table(tmp_path, f"year,catch 2009,1 2010, 2011,{landed} 2012, 2013,100")
    with pytest.raises(InputError, match=r"has none for 2012\."):
        mse.advise(data, procedure=ON_ESTIMATES["constant_f"], stock=stock)


def test_an_older_assessment_is_carried_through_the_catches_since(tmp_path):
    def ssb(catch):
        data = table(tmp_path, f"year,catch 2011,200 2012,{catch} 2013,{catch}")
        return mse.advise(data, procedure="constant_f", stock=STOCK).yearly.estimated_ssb.iloc[-1]

    assert ssb(0) > ssb(100) > ssb(200)


def test_a_table_in_another_unit_than_the_assessment_is_pointed_out(tmp_path):
    with pytest.warns(InputWarning, match="thousand tonnes"):
        mse.advise(table(tmp_path, "year,catch 2011,228984"), procedure="constant_f", stock=STOCK)


RISING = "year,catch,index_a,tac 2000,90,10, 2001,100,10, 2002,110,10, 2003,1,11,{} 2004,1,11,{}"
ONE_OVER_ONE = ["procedure=index_ratio", "procedure.recent=1", "procedure.before=1"]


def test_advice_builds_on_the_real_tac_or_else_on_its_own(tmp_path):
    assert mse.advise(table(tmp_path, RISING.format(50, 70)), *ONE_OVER_ONE).tac == approx(70)
    replayed = mse.advise(table(tmp_path, RISING.format("", "")), *ONE_OVER_ONE, since=2003)
    assert replayed.yearly.tac.tolist() == approx([100, 110, 110])
    overruled = mse.advise(table(tmp_path, RISING.format(50, "")), *ONE_OVER_ONE, since=2003)
    assert overruled.yearly.tac.tolist() == approx([100, 55, 55])


def test_a_missed_survey_leaves_the_real_tac_standing(tmp_path):
    data = table(tmp_path, RISING.format(50, 70) + " 2005,60,,65")
    with pytest.warns(InputWarning, match="no value for 2005"):
        advice = mse.advise(data, *ONE_OVER_ONE, lag=1, since=2003)
    assert (advice.year, advice.tac, advice.failed) == (2006, 65, True)


def test_a_series_is_read_to_its_last_value_and_later_data_are_pointed_out(tmp_path):
    data = table(tmp_path, RISING.format(50, 70) + " 2005,60,,65")
    with pytest.warns(InputWarning, match="taken as a lag of 2"):
        assert mse.advise(data, *ONE_OVER_ONE).data_to == {"index_a": 2004}
    with pytest.warns(InputWarning, match="up to 2003, not to 2004"):
        assert mse.advise(data, *ONE_OVER_ONE, year=2004).tac == approx(55)


def test_an_estimator_and_its_keys_may_be_given_in_any_order(tmp_path):
    @mse.estimator
    def scaled(seen, q=1.0):
        size = seen.index()[:, -1] / q
        return mse.Estimate(
            ssb=size, biomass=size, f=0.1, reference=float, catch_at=lambda f: f * size
        )

    data = table(tmp_path, "year,index_a 2000,30")
    rule = ["procedure=constant_f", "procedure.target=0.2", "procedure.limit=1"]
    keys = ["procedure.estimator=scaled", "procedure.estimator.q=0.1"]
    for overrides in (keys, keys[::-1]):
        assert mse.advise(data, *overrides, *rule).tac == approx(60)
    with pytest.raises(InputError, match="given twice"):
        mse.advise(data, *keys, *rule, "procedure.target=0.3")


def test_fleets_add_up_and_other_columns_are_pointed_out(tmp_path):
    data = table(tmp_path, "Year,Catch_A,Catch_B,effort 2000,1,2,9 2001,2,3,9 2002,3,4,9")
    with pytest.warns(InputWarning, match="effort"):
        assert mse.advise(data, procedure="constant_catch").tac == 5


def test_the_command_reads_a_saved_procedure_and_prints_json(tmp_path, capsys):
    (tmp_path / "saved.yaml").write_text("name: jai_threshold\nthreshold: 13\n")
    command = ["advise", str(EXAMPLES / "menhaden_observations.csv")]
    command += [f"procedure={tmp_path / 'saved.yaml'}"]
    assert main([*command, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["year"], printed["tac"], printed["signal"]) == (2012, None, False)
    assert printed["yearly"][0]["statistic"] == approx((12.7895 + 14.5733) / 2)
    assert main([*command, "procedure.threshold=14", "procedure.tac=1.5e2"]) == 0
    assert "TAC: 150\n  Signal: yes" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("year,effort 2000,1", {}, "no catch or index"),
        ("year,index_a 2000,1 2001,1 2002,1", {}, "Add that column"),
        ("year,catch 2000,1 2001, 2002,1", {}, "has none for 2001"),
        ("year,catch,catch_a 2000,1,2", {}, "add up to 2"),
        ("year,catch 2000,1", {"procedure": "index_ratio"}, "index_<survey>"),
        ("year,index_a 2000,1", {"procedure": "jai_threshold"}, "no advice for 2001"),
        ("year,index_a,index_b 2000,1,2", {"procedure": "index_ratio"}, "which index"),
        ("year,catch 2000,1", {"procedure": None}, "Say which procedure"),
        ("year,catch 2000,1", {"year": 20001}, "cannot give advice for 20001"),
        ("year,catch 2000,1", {"since": 1900}, "after the first year"),
        ("year,catch 2000,1", {"lag": 0}, "at least 1"),
        ("year,catch 2000,1", {"scenario": "x"}, "--results"),
        ("year,catch 2000,1", {"stock": STOCK}, "does not apply"),
        ("year,catch 2000,1", {"procedure": "constant_f"}, "needs the latest assessment"),
        ("year,catch 2000,1", {"procedure": "constant_f", "stock": STOCK}, "ends in 2011"),
        (
            "year,catch 2000,1",
            {"procedure": {"name": "constant_f", "estimator": "perfect"}},
            "truth",
        ),
    ],
)
def test_what_cannot_give_advice_is_refused(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        mse.advise(table(tmp_path, text), **{"procedure": "constant_catch"} | settings)


@pytest.fixture(scope="module")
def weighted(tmp_path_factory):
    scenarios = {
        "usual": {"weight": 3},
        "poor": {"weight": 1, "recruitment": {"level": 2}},
        "odd": {"role": "robustness", "survey": {"lag": 2}},
    }
    procedures = {"open": "no_limit", "fixed": {"name": "constant_catch", "tac": 20}}
    folder = tmp_path_factory.mktemp("weighted") / "out"
    return run(folder, scenarios=scenarios, procedures=procedures, replicates=1500, years=2)


def test_percentiles_are_those_of_the_weighted_reference_set(weighted, tmp_path):
    data = table(tmp_path, "year,catch,jai 2012,20,15 2013,31,9999 2014,20,15")
    found = mse.advise(data, procedure="fixed", results=weighted).circumstances
    found = found.set_index(["series", "year"])
    rows = weighted.trajectories().query("procedure == 'fixed' and year == 2012")
    below = (rows.index_jai < 15).groupby(rows.scenario, observed=True).mean()
    assert found.percentile["index_jai", 2012] == approx(75 * below["usual"] + 25 * below["poor"])
    assert found.lowest["index_jai", 2012] == rows.index_jai[rows.scenario != "odd"].min()
    assert found.exceptional["catch"].tolist() == [False, True, pd.NA]
    assert found.exceptional["index_jai"].tolist() == [False, True, pd.NA]
    assert found.percentile["catch", 2012] == 50


def test_about_one_simulated_observation_in_twenty_is_exceptional(weighted, tmp_path):
    rows = weighted.trajectories().query("procedure == 'open' and scenario == 'usual'")
    ordered = np.sort(rows.index_jai[rows.year == 2012])
    verdicts = []
    for rank in (37, 38, 1461, 1462):  # 2.5% of 1500 is 37.5.
        value = ordered[rank] * (0.99999 if rank < 750 else 1.00001)
        data = table(tmp_path, f"year,index_jai 2012,{value}")
        advice = mse.advise(data, procedure="open", results=weighted, scenario="usual")
        verdicts += advice.circumstances.exceptional.tolist()
    assert verdicts == [True, False, False, True]


def test_departures_from_what_was_tested_are_pointed_out(weighted, tmp_path):
    data = table(tmp_path, "year,catch 2012,20")
    with pytest.warns(InputWarning, match="differs from fixed in its tac"):
        assert mse.advise(data, "procedure=fixed", "procedure.tac=5", results=weighted).tac == 5
    with pytest.raises(InputError, match="did not test no_fishing"):
        mse.advise(data, "procedure=no_fishing", results=weighted)
    data = table(tmp_path, "year,catch 2011,228984 2012,20")
    with pytest.warns(InputWarning, match="revises catch"):
        assert mse.advise(data, "procedure=open", results=weighted).tac == math.inf


def test_a_procedure_may_be_given_as_a_set_of_keys(tmp_path):
    data = table(tmp_path, "year,catch 2010,5 2011,6")
    assert mse.advise(data, "procedure={name:constant_catch,tac:7}").tac == 7


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
def test_printed_advice_says_what_its_numbers_are_of(tmp_path, capsys):
    rule = {"name": "hockey_stick", "signal_limit": 1000}
    study = run(tmp_path / "out", "shortcut.lag=3", procedures={"rule": rule}, years=2)
    units = load_stock(STOCK).units

    def printed(rows):
        data = table(tmp_path, f"year,catch,tac {rows}")
        main(["advise", str(data), "--results", str(study.folder), "--stock", STOCK])
        return " ".join(capsys.readouterr().out.split())

    said = printed("2011,200,200")
    assert (
        f"Estimated F: {load_stock(STOCK).f[-3]:.6g} (in 2009; not the F advised for 2012)" in said
    )
    assert f"({units.ssb}, projected to 2012)" in said and f"and TAC: {units.biomass}" in said
    assert "(estimated SSB over the level" in said and "no new data yet" in said


@pytest.mark.filterwarnings("error:.*the study assumed")
def test_a_catch_that_the_study_assumed_is_not_judged(tmp_path):
    rule, interim = {"name": "constant_catch", "tac": 150}, {"2012/13": 200, 2013: None}
    study = run(tmp_path / "out", procedure=rule, implementation={"interim_catch": interim})
    data = table(tmp_path, "year,catch 2012,207 2013,5000 2014,150")
    judged = mse.advise(data, results=study).circumstances.query("series == 'catch'")
    assert judged.exceptional.tolist() == [pd.NA, True, False]
    with pytest.warns(InputWarning, match="is 300 in data.csv, but the study assumed 200"):
        mse.advise(table(tmp_path, "year,catch 2012,300 2013,200"), results=study)
