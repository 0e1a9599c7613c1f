"""Other people's Stock Synthesis models, found through MSE_ASSESSMENT_FILES, run again here."""

import functools
import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse_base.errors import InputError
from operating_models.dynamics.replay import replay
from operating_models.importers import import_stock
from operating_models.importers.packed import read_packed
from operating_models.importers.synthesis.fleets import listed_fleets, selectivity_years
from operating_models.importers.synthesis.fleets import stated as reported
from operating_models.importers.synthesis.grid import Grid
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.other_files import stated_ssb_cv
from operating_models.importers.synthesis.report import Report
from operating_models.scenario import Scenario
from operating_models.stock_folder import save_stock

FILES = Path(os.environ.get("MSE_ASSESSMENT_FILES", "")) / "ss3"
pytestmark = pytest.mark.skipif(
    not FILES.is_dir(), reason="MSE_ASSESSMENT_FILES does not name the real files"
)
SWORDFISH, HAKE = "structured/swordfish_four_areas", "structured/hake_four_seasons"
# Seasons, areas and groups; the forecast's last year; and reference points. Two_morph's MSY is
# the true maximum, which its report does not have.
MODELS = {
    "simple_small": ((1, 1, 2), 2032, {"ssb0": 54_773.8, "msy": 4962.01, "ssbmsy": 13_787.7}),
    "two_morph_seas_areas": ((2, 2, 4), 2001, {"ssb0": 98_940, "msy": 6859.9, "ssbmsy": 30_142}),
    SWORDFISH: ((1, 4, 2), 2028, {"ssb0": 266_118, "msy": 25_458.6, "ssbmsy": 67_267.4}),
    HAKE: ((4, 1, 4), 2023, {"ssb0": 244_302, "msy": 16_819.1, "ssbmsy": 43_475.8}),
}
imported = functools.cache(lambda model: import_stock(FILES / model))


def report(model):
    return Report(read_packed(next((FILES / model).glob("Report.sso*")), 10**8))


@pytest.mark.parametrize("model", MODELS)
def test_a_model_replays_through_its_forecast_given_f_and_given_catch(model):
    history = History(report(model), forecast=True)
    stock = history.landing_all()
    assert (stock.structure.shape, stock.last_year) == MODELS[model][:2]
    f = np.stack([fleet.f.reshape(len(stock.years), -1) for fleet in stock.fleets], axis=-1)
    for catch, tolerance in ((None, 1e-4), (history.catch, 2e-4)):
        again = replay(stock, catch)
        np.testing.assert_allclose(again.numbers, history.numbers, rtol=tolerance)
        np.testing.assert_allclose(again.ssb, history.ssb, rtol=tolerance)
        np.testing.assert_allclose(again.landings, history.catch, rtol=tolerance)
        np.testing.assert_allclose(again.f, f, rtol=tolerance)


@pytest.mark.parametrize("model", MODELS)
def test_describe_gives_the_models_reference_points(command, model):
    save_stock(imported(model).stock, "stock")
    found = json.loads(command("describe", "stock", "--json").out)["reference_points"]
    stated = MODELS[model][2]
    assert {key: found[key] for key in stated} == pytest.approx(stated, rel=0.005)


def test_the_hakes_landings_at_msy_can_be_asked_for():
    points = Scenario.build(
        "x", imported(HAKE).stock, {"reference_points": {"yields": "landed"}}
    ).points
    at_msy = imported(HAKE).reference_points["fmsy"][1]
    assert points.equilibrium(at_msy)[1] == pytest.approx(14_913.4, rel=0.005)


def test_a_search_that_stopped_short_and_recruits_that_spawn_are_named():
    notes = " ".join(imported("vendace").notes)
    assert "its SSBmsy is +5.5% from this one" in notes and "Age 0 has fecundity" in notes


def test_the_ages_of_a_mean_f_are_those_stated():
    assert imported("two_morph_seas_areas").stock.fbar_ages == (15, 15)
    assert imported("vermillion_snapper").stock.fbar_ages is None


def test_landings_are_those_kept():
    assert replay(imported(HAKE).stock).landings[2015 - 1960, 0, 0] == pytest.approx(794, abs=0.5)
    assert imported("Sablefish_2015").stock.landings[-1] == pytest.approx(4156, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "ssb", "limit"),
    [("two_morph_seas_areas", 22_425.7, "ssb33.62"), ("growth_timevary", 1_213_880, "ssb40")],
)
def test_a_proxy_is_not_taken_for_msy(model, ssb, limit):
    result = imported(model)
    assert np.isnan(result.reference_points["msy"][0]) and result.reference_points[limit][0] == ssb
    assert result.stock.defaults["limits"] == [f"0.5*{limit}"]


def test_version_3_24_has_the_surveys_of_the_same_model_in_3_30():
    old, new = (imported(f"simple_{each}").stock.surveys for each in ("3.24", "3.30.01"))
    assert [np.isfinite(each.index).sum() for each in old] == [9, 12]
    assert old[0].index[-1] == 37_338.3
    np.testing.assert_allclose(old[0].selectivity, new[0].selectivity, atol=0.02)


def test_the_future_has_the_forecasts_selectivity():
    selectivity = imported("growth_timevary").stock.fleets[0].next_selectivity
    assert selectivity[4] / selectivity.max() == pytest.approx(0.9054, abs=1e-4)
    assert selectivity_years(Grid(report("growth_timevary"))).stop == 2001 - 1960 + 1


@pytest.mark.parametrize(
    ("model", "year", "ssb"),
    [
        ("vendace", 2019, 8128.04),
        ("simple_3.30.01", 2001, 5620.62),
        ("chilean_hake_3.30.11", 2020, 125_309),
        ("Sablefish_2015", 2014, 266_932),
        ("Hake_2019", 2018, 2_136_310),
    ],
)
def test_the_last_ssb_is_that_stated(model, year, ssb):
    stock = imported(model).stock
    assert (stock.last_year, stock.ssb[-1]) == (year, pytest.approx(ssb, rel=1e-4))


@pytest.mark.parametrize(
    ("model", "stated"),
    [
        ("adriatic_hake", {"ssb0": 244_759, "ssbmsy": 36_530.6}),
        # The benchmarks of these have another selectivity than their forecasts.
        ("Hake_2018", {"ssbmsy": 834_649, "msy": 307_007}),
        ("growth_timevary", {"ssb0": 3_401_320, "ssb40": 1_213_880}),
        # MSY is of the dead: some of these discards survive, and the snapper's bycatch counts.
        ("Sablefish_2015", {"ssbmsy": 258_570, "msy": 15_028.7}),
        ("vermillion_snapper", {"ssbmsy": 1.62585e11, "msy": 2990.9}),
    ],
)
def test_reference_points_are_those_of_the_benchmark_years(model, stated):
    points = Scenario.build("x", imported(model).stock).points
    assert {key: points[key][0] for key in stated} == pytest.approx(stated, rel=2e-4)


@pytest.mark.parametrize(
    ("model", "stated"),
    [
        ("Hake_2019", {("ssb", 2019): 2_929_590}),
        ("Sablefish_2015", {("ssb", 2015): 258_957}),
        ("growth_timevary", {("ssb", 2012): 1_720_150}),
        ("vermillion_snapper", {("recruitment", 2018): 21_928.4, ("ssb", 2020): 3.83453e11}),
    ],
)
def test_a_run_with_the_forecasts_catches_is_the_forecast(command, model, stated):
    stock, grid = imported(model).stock, Grid(report(model))
    save_stock(stock, "stock")
    landing = [each.name for each in stock.directed_fleets]
    fleets = [each for each in listed_fleets(grid.report) if each.name in landing]
    catches = {each.name: reported(grid, each, "retain(b)")[grid.past :, 0] for each in fleets}
    by_fleet = {
        name: {"level": 1, "change": dict(enumerate(catch.tolist(), stock.last_year + 1))}
        for name, catch in catches.items()
    }
    known = {"recruitment": {"sigma": 0}, "biology": {"start_ssb_cv": 0}, "replicates": 1}
    catch = {"model": "constant", "fleets": by_fleet}
    mse.run(
        "stock=stock",
        "procedure=no_limit",
        "years=3",
        "out=run",
        "report=false",
        catch=catch,
        **known,
    )
    future = pd.read_parquet("run/trajectories").set_index("year")
    assert {key: future[key[0]][key[1]] for key in stated} == pytest.approx(stated, rel=1e-4)
    assert max(imported(model).forecast_gaps.values()) < 1e-4


def test_a_survey_that_ended_stays_ended():
    assert imported("vermillion_snapper").stock.defaults["survey"]["indices"]["CM_E"]["end"] == 2006


def test_the_years_of_recruitment_come_from_the_forecast_report():
    assert imported("vendace").stock.defaults["recruitment"]["period"] == [1991, 2019]


def test_the_start_has_the_cv_of_the_hessian_and_never_of_a_posterior_without_draws():
    def without_hessian(model, year):
        text = re.sub(r"(\n ?SSB_[0-9]+ \S+) \S+", r"\1 0", report(model).text)
        return stated_ssb_cv(Report(text), FILES / model, year, [])

    assert without_hessian("simple_small", 2021) == pytest.approx(1814.99 / 9552.99)
    assert np.isnan(without_hessian("chilean_hake_3.30.11", 2020))
    for model, cv in (("simple_small", 0.199), ("chilean_hake_3.30.11", 0.19)):
        stock = imported(model).stock
        assert not stock.members and stock.defaults["biology"]["start_ssb_cv"] == cv


@pytest.mark.slow
def test_a_divided_model_is_the_same_with_all_its_biology_in_tables(monkeypatch):
    usual = imported(HAKE)
    monkeypatch.setattr("operating_models.importers.synthesis.future.known_tables._SAME", -1)
    tabled = import_stock(FILES / HAKE)
    assert "season,group" in tabled.stock.defaults["biology"]["known"]["weight"]
    assert tabled.forecast_gaps == pytest.approx(usual.forecast_gaps, abs=1e-5)
    for name in ("ssb0", "msy", "ssbmsy"):
        assert tabled.reference_points[name] == pytest.approx(usual.reference_points[name], 1e-4)


def test_a_brief_report_is_told_which_setting_to_change():
    with pytest.raises(InputError, match=r"brief report.*detailed output \(1 in starter.ss\)"):
        import_stock(FILES / "brief_report")
