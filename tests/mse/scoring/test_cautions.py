"""Cautions about futures at odds with their history, and about results that rest on max_f."""

import dataclasses
import json
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from made_up_results import HIGHEST_SSB, MadeUpResults, wandering
from places import RESULT_FORMAT_1
from report_pages import page_words
from simulated import plain_stock

import mse
from mse.display.text import number
from mse.scoring.cautions import cautions_of, told
from mse.scoring.storing import score_run, stored_scores
from mse.scoring.study_scores import score_results
from mse_base.settings import build
from operating_models.departures import departures
from operating_models.scenario import Scenario
from operating_models.scenario_settings import ScenarioSettings
from operating_models.stock_folder import load_stock, save_stock

STOCK = dataclasses.replace(load_stock("atlantic_menhaden_2012"), defaults={}, surveys=())
YEARS = len(STOCK.years)
FILES = Path(os.environ.get("MSE_ASSESSMENT_FILES", ""))


def noise(seed, rho=0.0, sigma=0.4):
    return np.exp(sigma * wandering(np.random.default_rng(seed), YEARS, 1, rho)[:, 0])


def lately(factor, years):
    return np.where(np.arange(YEARS) >= YEARS - years, factor, 1.0)


def found(recruits, errors=None, catchability=None, **chosen):
    """By key, for a history with these recruits, and an index with these errors."""
    numbers = STOCK.numbers.copy()
    numbers[:, 0] = recruits
    stock = dataclasses.replace(STOCK, numbers=numbers)
    if errors is not None:
        survey = load_stock(STOCK.name).surveys[0]
        index = 3 * errors * stock.abundance(survey.selectivity, survey.timing, survey.measure)
        survey = replace(survey, index=index, relative_catchability=catchability)
        stock = replace(stock, surveys=(survey,))
    chosen["recruitment"] = {"model": "mean"} | chosen.get("recruitment", {})
    return {each.key: each for each in departures(Scenario.build("x", stock, chosen), chosen)}


def test_histories_that_the_scenario_could_have_made_are_seldom_cautioned():
    """Three checks, each wrong one time in eighty at most, give under 7.5 + 2 * 2.7 in 200."""
    histories = [(noise(seed, sigma=0.8), noise(999 + seed, sigma=0.8)) for seed in range(200)]
    assert sum(bool(found(*each)) for each in histories) <= 13


def test_a_shift_that_replaces_the_stocks_own_is_cautioned():
    shifted = dataclasses.replace(STOCK, defaults={"recruitment": {"shift": {"multiplier": 0.5}}})

    def cautioned(stock, key):
        chosen = {"recruitment": {key: {"multiplier": 0.75}}}
        every = departures(Scenario.build("x", stock, chosen), chosen)
        return "recruitment.shift" in [each.key for each in every]

    assert cautioned(shifted, "shift")
    assert not cautioned(shifted, "poor_years")
    assert not cautioned(STOCK, "shift")


@pytest.mark.parametrize(("factor", "outlook"), [(1 / 3, "worse"), (3, "better")])
def test_recruitment_is_held_against_the_last_ten_years(factor, outlook):
    recruits = noise(1) * lately(factor, 10)
    caution = found(recruits)["recruitment.period"]
    assert caution.size == pytest.approx(abs(np.log(recruits.mean() / recruits[-10:].mean())))
    assert outlook in caution.words and "recruitment.period=[2002,2011]" in caution.words
    assert "recruitment.period" in found(recruits, recruitment={"rho": None})
    for mended in ({"period": [2002, 2011]}, {"shift": {"multiplier": factor}}):
        assert "recruitment.period" not in found(recruits, recruitment=mended)


def test_a_departure_that_was_asked_for_is_not_cautioned():
    assert not found(noise(1), recruitment={"shift": {"multiplier": 0.3}})
    regime = {"recruitment": {"period": [1955, 1985]}, "reference_points": {"recruits": "curve"}}
    assert not found(noise(1) * lately(0.3, 10), **regime)
    assert not found(noise(1), noise(2), survey={"bias": 4})
    assert "recruitment.rho" not in found(noise(1, rho=0.8), recruitment={"rho": 0})


def test_points_that_do_not_follow_the_period_of_recruitment_say_so():
    recruits, recent = noise(1) * lately(0.3, 10), {"period": [2002, 2011]}
    caution = found(recruits, recruitment=recent)["reference_points.recruitment_period"]
    assert caution.size == pytest.approx(np.log(np.median(recruits) / np.median(recruits[-10:])))
    mended = {"recruitment_period": [2002, 2011]}
    assert not found(recruits, recruitment=recent, reference_points=mended)


def test_runs_of_good_and_bad_years_that_the_future_lacks():
    recruits = noise(1, rho=0.8)
    seen = np.corrcoef(np.log(recruits[1:]), np.log(recruits[:-1]))[0, 1]
    assert f"autocorrelation of {seen:.2f}" in found(recruits)["recruitment.rho"].words
    assert "recruitment.rho" in found(recruits, recruitment={"model": "resampled"})
    assert "recruitment.rho" not in found(recruits, recruitment={"rho": None})


def test_an_index_that_drops_when_the_projection_starts():
    errors, key = noise(2, sigma=0.2) * lately(4, 3), "survey.indices.jai.bias"
    step = np.log(errors[-3:]).mean() - np.log(errors).mean()
    words = found(noise(1), errors)[key].words
    assert "drops" in words and f"{key}={np.exp(step):.2g}" in words
    assert not found(noise(1), errors, survey={"bias": float(np.exp(step))})
    assert not found(noise(1), errors, survey={"rho": 0.9})
    assert not found(noise(1), errors * lately(np.nan, 6))


def test_a_catchability_that_the_source_changed_and_the_future_does_not():
    block, key = lately(1.5, 10), "survey.indices.jai.bias"
    history = noise(1), noise(2, sigma=0.05) * block, block
    latest_over_mean = 1.5 ** (1 - 10 / YEARS)
    assert f"{key}={latest_over_mean:.2g} keeps" in found(*history)[key].words
    assert not found(*history, survey={"bias": latest_over_mean})
    assert not found(*history, survey={"period": [2002, 2011]})


def lane(bounded=0, low=0, ssb=1.5, years=slice(None), shortfall=1.0):
    """Of 1,000 replicates, so many are at the bound in those `years`, and so many are low."""
    columns = {"ssb": ssb, "f": 0.5, "catch": 10.0, "shortfall": 0.0}
    columns = {name: np.full((10, 1000), value) for name, value in columns.items()}
    columns["ssb"][:, :low] = 0.5
    columns["f"][years, :bounded], columns["shortfall"][years, :bounded] = 3.5, shortfall
    return columns


def cautioned(data, **options):
    results = MadeUpResults(data, cuts=[7], **options)
    scores = score_results(results)
    listed = cautions_of(results, scores)
    assert listed == cautions_of(results, dataclasses.replace(scores, reach={}))
    return listed, told([(results, scores)])


def test_a_verdict_rests_on_the_bound_if_enough_replicates_meet_it_to_turn_it():
    lanes = {
        "close_pass": lane(bounded=35, low=20),
        "clear_pass": lane(bounded=25, low=20),
        "close_fail": lane(bounded=300, low=290),
        "clear_fail": lane(bounded=100, low=290),
        "long_before": lane(bounded=1000, years=slice(2)),
        "fleets_add_up": lane(bounded=1000, shortfall=1e-12),
    }
    scoring = {"objectives": ["risk3[last5] <= 0.05"], "periods": "last5", "metrics": ["aav"]}
    listed, (verdicts, risks) = cautioned({"north": lanes}, **scoring)
    assert [(each.procedure, each.kind, each.size) for each in listed] == [
        ("close_pass", "A verdict", 0.035),
        ("close_fail", "A verdict", 0.3),
        ("clear_fail", "Risks and catches", 0.1),
    ]
    assert "implementation.max_f" in verdicts and "close_fail (30% in north)" in verdicts
    assert "clear_fail (10% in north)" in risks


def test_stored_scores_spare_the_cautions_a_pass_over_the_trajectories(tmp_path):
    results = MadeUpResults({"base": {"a": lane(bounded=200)}}, folder=tmp_path)
    score_run(results)
    results.blocks = None
    assert [each.size for each in cautions_of(results, stored_scores(results))] == [0.2]


def test_a_weighted_verdict_names_the_scenario_that_could_turn_it():
    data = {"north": {"a": lane(bounded=40, low=0)}, "south": {"a": lane(low=170)}}
    options = {"scenarios": {"north": {"weight": 7, "catch_equation": "pope"}}}
    (caution,), _ = cautioned(data, objectives=["risk1 <= 0.05"], **options)
    assert (caution.scenario, caution.key) == ("north", "implementation.max_harvest_rate")


def test_fleets_that_only_add_up_to_the_bound_are_not_held_at_it():
    lanes = {"held": lane(bounded=200), "free": lane(bounded=200, shortfall=0.0)}
    scores = score_results(MadeUpResults({"base": lanes}, metrics=["share_f_at_max"]))
    assert scores.table["value"].tolist() == pytest.approx([0.2, 0])


def test_ssb_far_past_any_seen_is_told_once_unless_it_was_asked_for():
    times = {"usual": 2.9, "high": 4, "higher": 40, "shifted": 4}
    data = {name: {"a": lane(ssb=x * HIGHEST_SSB)} for name, x in times.items()}
    shifted = build(ScenarioSettings, {"recruitment": {"shift": {"multiplier": 2}}})
    _, (words,) = cautioned(data, scenarios={"shifted": {"settings": dataclasses.asdict(shifted)}})
    assert words.startswith("In scenarios high and higher, and most in higher: mean SSB reaches 80")
    assert "40 times" in words and "recruitment.period" in words


def test_a_limit_above_all_ssb_seen_even_if_only_an_objective_names_it():
    points = {"ssb0": [9.0], "ssb40": [2.5], "ssb20": [1.9]}
    scoring = {"limits": ["ssb20", "ssb0"], "objectives": ["risk1[ssb40] <= 0.5"]}
    _, (words,) = cautioned({"base": {"a": lane()}}, points=points, **scoring)
    assert "the limit ssb40 is 1.25 times the highest SSB" in words


def test_the_terminal_the_report_and_python_say_the_same(command):
    """If the JAI is right, NAD has lately read far too high, and 550 is more than there is."""
    study = ("study=conflicting_indices", "only=[jai_is_right]", "replicates=40")
    dropped = (f"procedures.{each}=null" for each in ("follow_sad", "follow_jai", "all_three"))
    said = [command("run", *study, *dropped, "out=run").out]
    said += [command("score", "run", *flags).out for flags in ([], ["--verdicts"], ["--worst"])]
    said += [command("score", "run", "--csv").err, page_words(Path("run/report.html"))]
    table = mse.Results("run").cautions()
    bounded = table.set_index("procedure").loc["trust_adult"]
    assert bounded["key"] == "implementation.max_f" and bounded["share_at_bound"] > 0.9
    (jump,) = table.loc[table["key"] == "survey.indices.nad.bias", "caution"]
    for text in (" ".join(each.split()) for each in said):
        assert f"In scenario jai_is_right: t{jump[1:]}" in text
        assert bounded["caution"] in text and "trust_adult (100% in jai_is_right)" in text
    described = command("describe", "atlantic_menhaden_2014_jai", "--page", "stock.html").out
    assert jump in " ".join(described.split()) and jump in page_words(Path("stock.html"))

    # Release 1.0.0 stored no departures.
    manifest = json.loads(Path("run/manifest.json").read_text())
    del manifest["scenarios"][0]["departures"]
    Path("run/manifest.json").write_text(json.dumps(manifest))
    assert mse.Results("run").cautions().equals(table)


@pytest.mark.parametrize(
    ("procedure", "reads_nad"),
    [("no_limit", False), ("follow_jai", False), ("index_ratio", False), ("all_three", True)],
)
def test_an_index_that_no_procedure_reads_may_jump(tmp_path, procedure, reads_nad):
    study = ("study=conflicting_indices", "only=[jai_is_right]", f"procedure={procedure}")
    results = mse.run(*study, replicates=2, report=False, out=tmp_path / "run")
    assert ("survey.indices.nad.bias" in set(results.cautions()["key"])) == reads_nad


def test_a_released_folder_that_has_lost_its_stock_still_scores(tmp_path, command):
    shutil.copytree(RESULT_FORMAT_1, tmp_path / "old")
    assert "not held against history" not in command("score", "old").out
    file = tmp_path / "old" / "manifest.json"
    manifest = json.loads(file.read_text())
    for stock in manifest["inputs"]["stocks"].values():
        stock["files"] = dict.fromkeys(stock["files"], "changed")
    file.write_text(json.dumps(manifest))
    assert "not held against history" in command("score", "old").out


@pytest.mark.filterwarnings("ignore:The history says little")
def test_a_low_steepness_does_not_pass_in_silence(command):
    curve = ("recruitment=beverton_holt", "recruitment.steepness=0.25", "procedure=no_fishing")
    said = command("run", "stock=atlantic_menhaden_2012", *curve, "replicates=20", "report=false")
    assert "Check recruitment.steepness and recruitment.r0." in " ".join(said.out.split())


@pytest.mark.skipif(not (FILES / "ices").is_dir(), reason="MSE_ASSESSMENT_FILES is not set")
def test_north_sea_cod_is_not_rebuilt_on_the_recruits_of_the_1970s_in_silence(command):
    command("import", FILES / "ices" / "nscod", "--out", "cod")
    run = ("stock=cod", "procedure=constant_catch", "procedure.tac=80000", "replicates=100")
    assert "mean SSB reaches" not in command("run", *run, "report=false", "out=as_imported").out
    # As release 1.0.0 imported it, with the recruits of its whole history.
    stock = load_stock("cod")
    earlier = {key: value for key, value in stock.defaults.items() if key != "recruitment"}
    save_stock(replace(stock, defaults=earlier), "cod", overwrite=True)
    said = " ".join(command("run", *run, "report=false").out.split())
    for words in ("recruitment.period=[2006,2015]", "of 0.62", "limit ssb20", "mean SSB reaches"):
        assert words in said
    mended = command("run", *run, "recruitment.period=[2006,2015]", "report=false").out
    assert "future recruitment" not in mended and "mean SSB reaches" not in mended


def test_a_limit_that_follows_the_scenarios_recruits_down_is_cautioned(tmp_path):
    """SSBmsy is in proportion to R0, and SSB20% rests on the history's recruits."""
    curve = {"model": "beverton_holt", "r0": 20.0, "steepness": 0.6}
    stock = save_stock(replace(STOCK, defaults={"recruitment": curve}), tmp_path / "stock")
    usual = mse.describe(stock).reference_points["ssbmsy"] / 2
    scenarios = {
        "halved": {"recruitment": {"r0": 10.0}},
        "a_little_more": {"recruitment": {"r0": 21.0}},
        "shifted": {"recruitment": {"shift": {"multiplier": 0.5}}},
    }
    limits = ["0.5*ssbmsy", "ssb20"]
    small = {"procedure": "no_fishing", "replicates": 2, "years": 2, "report": False}
    table = mse.run(
        "study=empty",
        stock=stock,
        scenarios=scenarios,
        limits=limits,
        **small,
        out=tmp_path / "run",
    ).cautions()
    (moved,) = table[table["caution"].str.contains("follows the recruitment")].itertuples()
    assert moved.scenario == "halved" and f"limits=[{float(f'{usual:.4g}'):.15g}]" in moved.caution
    assert f"lowers it from {number(usual)} to {number(usual / 2)}" in moved.caution
    assert moved.caution in mse.describe(stock, recruitment={"r0": 10.0}, limits=limits).cautions


def test_an_fmsy_that_is_only_fmax_is_cautioned_where_it_is_used(tmp_path):
    stock = save_stock(plain_stock(f=0.3), tmp_path / "stock")
    flat = {"recruitment": {"model": "mean"}}
    bent = {"recruitment": {"model": "beverton_holt", "steepness": 0.6}}
    small = {"procedure": "no_fishing", "replicates": 2, "years": 2, "report": False}

    def cautioned(f_target):
        study = {"scenarios": {"flat": flat, "bent": bent}, "f_target": f_target}
        table = mse.run(
            "study=empty", stock=stock, **study, **small, out=tmp_path / f_target[-3:]
        ).cautions()
        return list(table[table["caution"].str.contains("only Fmax")].itertuples())

    (only,) = cautioned("0.75*fmsy")
    assert not cautioned("f40")
    assert only.scenario == "flat" and "do not rely on 0.75*fmsy" in only.caution
    assert any("only Fmax" in words for words in mse.describe(stock, **flat).cautions)


def test_a_description_says_when_its_points_rest_on_different_recruits(tmp_path, command):
    stock = save_stock(plain_stock(f=0.3), tmp_path / "stock")
    median = mse.describe(stock).reference_points["rmed"]

    def said(level, *more):
        flat = ("recruitment.model=mean", f"recruitment.level={level}")
        return " ".join(command("describe", stock, *flat, *more).out.split())

    assert re.search(
        f"{number(median)}. msy and .* projected, {number(median / 2)}", said(median / 2)
    )
    assert "two levels" not in said(median) + said(median / 2, "reference_points.recruits=curve")


@pytest.mark.parametrize("capped", [False, True])
def test_a_tuned_rule_that_aims_to_overfish_is_cautioned_in_a_later_report(command, capped):
    """Under logistic production F40% is 1.2 Fmsy, and F30% more."""
    rule = ["procedure=constant_f", *["procedure.constraints.max_rise=0.2"] * capped]
    small = ("stock=gulf_menhaden_2011", "replicates=5", "years=3", "report=false")
    tuned = command(
        "tune", "study=empty", *rule, "procedure.target=f30,f40", *small, "out=tuned"
    ).out
    command("report", "tuned/fresh")
    for text in (" ".join(tuned.split()), page_words(Path("tuned/fresh/report.html"))):
        assert re.search(r"Caution\. In scenario \w+: the target f\d0 .* aims to overfish", text)
        assert ("max_rise is a likely cause" in text) == capped
