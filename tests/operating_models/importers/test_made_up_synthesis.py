"""The Stock Synthesis importer on a structured model whose truth is known."""

import functools
import re

import numpy as np
import pytest
from made_up_synthesis import BECOMES_MALE, Model

from mse.study.loading import load_study
from mse_base.errors import InputError
from operating_models.dynamics.replay import replay
from operating_models.importers import import_stock
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock

pytestmark = pytest.mark.filterwarnings("error")
close = functools.partial(pytest.approx, rel=1e-4)


def imported(folder, text):
    (folder / "Report.sso").write_text(text)
    return import_stock(folder, folder / "out")


@pytest.mark.parametrize(
    ("version", "changes"),
    [("3.24", {}), ("3.30.01", {"first_age": 1}), ("3.30.22", {"males": 0.5, "born_male": 0})],
)
def test_the_saved_stock_replays_the_model_and_has_its_unfished_ssb(tmp_path, version, changes):
    model = Model(**changes)
    result = imported(tmp_path, model.report(version))
    assert max(result.replay_gaps.values()) < 1e-4
    assert not any("adjusted" in note or "multiplied" in note for note in result.notes)
    stock = load_stock(tmp_path / "out")
    assert stock.structure.shape == (2, 2, 4) and stock.recruitment_lag == model.first_age
    assert stock.structure.conversion[1, :, 0, 2] == close(BECOMES_MALE[model.first_age :])
    again = replay(stock)
    assert again.numbers == close(model.numbers)
    assert again.ssb.sum(axis=1) == close(model.ssb)
    assert again.landings.sum(axis=1) == close(model.landings)
    assert [fleet.areas for fleet in stock.fleets] == [("area1",), ("area2",), ("area2",)]
    assert stock.bycatch.tolist() == [False, False, True]
    assert any("Shrimp kills fish but lands none" in note for note in result.notes)
    assert Scenario.build("x", stock).points["ssb0"][0] == close(model.virgin_ssb)
    (survey,) = stock.surveys
    selectivity = stock.cycle.by_cell(survey.selectivity, survey.areas)
    seen = stock.abundance(selectivity, survey.timing, survey.measure) / survey.index
    assert (survey.timing, survey.areas) == (0.5, ("area2",)) and seen == close(seen[-1])


@pytest.mark.parametrize(("version", "printed"), [("3.24", False), ("3.30.22", True)])
def test_an_m_that_varies_is_read_or_else_worked_out_with_a_note(tmp_path, version, printed):
    model = Model(dying=1.5)
    result = imported(tmp_path, model.report(version))
    assert replay(result.stock).numbers == close(model.numbers)
    assert any("M is not as the report prints it" in note for note in result.notes) != printed


def test_one_platoons_m_is_that_of_all_and_the_m_without_predators_is_passed_over(tmp_path):
    model = Model(dying=1.5, platoons=3)
    model.rows["m"] += ["0" + row[1:].replace(" 0.", " 0.0") for row in model.rows["m"]]
    result = imported(tmp_path, model.report("3.30.22"))
    assert result.stock.structure.shape == (2, 2, 12) and max(result.replay_gaps.values()) < 1e-4
    assert result.stock.ssb == close(model.ssb)


def test_movement_that_the_report_does_not_show_fails_the_replay_aloud(tmp_path):
    model = Model(moving=0.5)
    result = imported(tmp_path, model.report("3.30.22").rstrip())
    assert result.replay_gaps["numbers"] > 0.1
    assert any("movement that varies by year" in note for note in result.notes)
    assert result.stock.numbers_by_cell[..., 1:] == close(model.numbers[:, 0, ..., 1:])


def test_the_replay_comes_before_fecundity_is_rescaled(tmp_path):
    lines = Model().report("3.30.22").split("\n")
    for place, line in enumerate(lines):
        if line.startswith("Fecund NA 2006"):
            words = line.split()
            lines[place] = " ".join([*words[:-6], *map(str, 1.1 * np.array(words[-6:], float))])
    result = imported(tmp_path, "\n".join(lines))
    assert result.replay_gaps["ssb"] == close(0.1) and result.ssb_gap < 1e-9


def test_numbers_that_m_and_f_do_not_explain_are_refused(tmp_path):
    text, other = (Model(dying=each).report("3.30.22").split("\nNatural_M") for each in (1, 2))
    with pytest.raises(InputError, match="do not lead from its numbers of 2004"):
        imported(tmp_path, "\nNatural_M".join([text[0], other[1]]))


def test_quarters_that_stand_for_years_are_never_taken_for_them_in_silence(tmp_path):
    text = Model().report("3.30.22")
    with pytest.raises(InputError, match='each of its "years" is 3 months'):
        imported(tmp_path, text.replace("0.25 0.75", "0.25", 1))
    assert not any("quarters" in note for note in imported(tmp_path, text).notes)
    counted = re.sub(r"(?<= )(1999|200[0-9])\b", lambda year: str(int(year[0]) - 1900), text)
    (tmp_path / "Report.sso").write_text(counted)
    assert "101-106, are not those of the calendar" in import_stock(tmp_path).notes[0]


def survivorship(x, spr0, z_frac=0.4, beta=2.5):
    """Recruits over R0 at a share `x` of SSB0, from the survival of the young."""
    z0 = np.log(spr0)
    return x * spr0 * np.exp(-z0 + z0 * z_frac * (1 - x**beta))


def shepherd(x, spr0, given=0.5, c=1.5):
    """The same from R = a S / (1 + (S / K)^c), through its points at SSB0 and a fifth of it."""
    h = 0.2 + (given - 0.2) / 0.8 * (1 / (5 * 0.2**c) - 0.2)
    crowding = (h - 0.2) / (0.2 - h * 0.2**c)
    return (1 + crowding) * x / (1 + crowding * x**c)


@pytest.mark.parametrize(
    ("function", "parameters", "curve"),
    [
        (7, "SR_surv_zfrac 0.4 _\n4 SR_surv_Beta 2.5", survivorship),
        (8, "SR_steepness 0.5 _\n4 SR_Shepherd_c 1.5", shepherd),
        (10, "SR_BH_steep_derived 0.5", functools.partial(shepherd, c=1)),
    ],
)
def test_a_curve_in_other_parameters_is_kept(tmp_path, function, parameters, curve):
    model = Model()
    text = model.report("3.30.22").replace("Function: 3", f"Function: {function}")
    imported(tmp_path, text.replace("SR_BH_steep 0.8", parameters))
    ours = Scenario.build("x", load_stock(tmp_path / "out")).dynamics.recruitment.curve
    x, r0 = np.array([0.05, 0.2, 0.6, 1, 1.3]), 1000 * model.shares.sum()
    assert ours.expected(x * model.virgin_ssb) == close(r0 * curve(x, model.virgin_ssb / r0))


def test_a_forecast_that_the_stock_cannot_follow_is_said_to_differ(tmp_path):
    lines = Model().report("3.30.22").split("\n")
    assert imported(tmp_path, "\n".join(lines)).forecast_gaps["ssb"] < 0.02
    for place, words in enumerate(map(str.split, lines)):
        if words[1:4] == ["2007", "FORE", "1"]:
            lines[place] = " ".join([*words[:4], str(2 * float(words[4])), *words[5:]])
    (tmp_path / "Report.sso").write_text("\n".join(lines))
    result = import_stock(tmp_path)
    assert result.forecast_gaps["ssb"] == pytest.approx(0.5, abs=0.01)
    assert "the forecast assumes something that the stock does not" in result.notes[-1]


@pytest.mark.parametrize(("step", "cv"), [(1, 0.251), (0, None)])
def test_without_a_hessian_an_mcmc_gives_the_cv_but_separate_fits_do_not(tmp_path, step, cv):
    rows = [f"{step * n} 1 {(75, 125)[n % 2]}" for n in range(1, 101)]
    (tmp_path / "derived_posteriors.sso").write_text("\n".join(["Iter Objective SSB_2007", *rows]))
    stock = imported(tmp_path, Model().report("3.30.22")).stock
    assert stock.defaults["biology"].get("start_ssb_cv") == cv


def test_fleets_whose_names_differ_only_in_case_make_a_stock_that_a_study_takes(tmp_path):
    imported(tmp_path, Model().report("3.30.22").replace("Line", "TRAWL"))
    (case,) = load_study("procedure=no_limit", stock=tmp_path / "out").cases
    assert case.scenario.stock.fleet_names == ["Trawl", "TRAWL", "Shrimp"]


def test_selectivity_that_changes_within_the_forecast_is_followed_until_another_is_chosen(tmp_path):
    later = np.array([0, 0.2, 1, 1, 1, 1])
    result = imported(tmp_path, Model(later=later).report("3.30.22"))
    assert any("changes within the forecast" in note for note in result.notes)

    def by_year(**biology):
        scenario = Scenario.build("x", load_stock(tmp_path / "out"), {"biology": biology}, 4)
        return scenario.dynamics.biology.selectivity

    first, then = by_year().values()
    assert list(by_year()) == [2007, 2008]
    assert then.reshape(-1, 6) == close(first.reshape(-1, 6) * later)
    assert list(by_year(selectivity_change={"all": {"older": 1, "year": 2009}})) == [2007, 2009]


@pytest.mark.parametrize(
    ("version", "lognormal", "normal"),
    [
        ("3.30.22", "1 0 Acoustic", "1 -1 Acoustic"),
        ("3.24", "Survey_units", "Survey_error(-1=normal):  0 0 0 -1\nSurvey_units"),
    ],
)
def test_a_normal_error_of_an_index_is_in_its_own_units(tmp_path, version, lognormal, normal):
    (survey,) = imported(tmp_path, Model().report(version).replace(lognormal, normal)).stock.surveys
    assert survey.cv == close(0.2 / survey.index)
