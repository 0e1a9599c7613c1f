"""The two-area menhaden: its equations, its fit to the data of 2014, and its study."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import assessments
import mse
from operating_models.dynamics.replay import replay
from operating_models.stock.age_stock import exposure
from operating_models.stock_folder import load_stock

DATA = Path(assessments.__file__).parent / "cases/atlantic_menhaden_2014"
MOVEMENTS = ("mixed", "as_tagged", "north_60", "north_90")


@functools.cache
def shipped(movement):
    return load_stock(f"atlantic_menhaden_2014_{movement}")


@pytest.fixture(scope="module")
def in_space():
    pytest.importorskip("jax")
    from assessments.cases.atlantic_menhaden_2014 import in_space

    return in_space


def invented(in_space, movement, fishing=1.0):
    """The model at random parameters, which fit nothing, with the same F in both seasons."""
    assessment, random = in_space.one_area(), np.random.default_rng(1)
    model = assessment.model
    vector = assessment.start + random.normal(0, 0.3, model.size) * assessment.bounds.free
    log_f = model.unpack(vector).log_f
    log_f += np.log(fishing)
    vector = np.r_[vector, log_f.ravel(), 2.4]
    objective = in_space.InSpace(model, assessment.data, movement)
    return in_space.Solution(assessment, objective, None, None, vector)


@pytest.mark.parametrize("movement", MOVEMENTS)
def test_the_conditioning_has_the_equations_of_the_engine(in_space, movement):
    solution = invented(in_space, in_space.MOVEMENTS[movement])
    own, stock = solution.objective.history(solution.vector), in_space.stock_of(solution, "any")
    engine = replay(stock)
    assert engine.numbers[:, :, :, 0] == pytest.approx(own.numbers, rel=1e-9)
    assert engine.landings == pytest.approx(own.landings.transpose(1, 2, 0), rel=1e-9)
    assert engine.ssb.sum(axis=1) == pytest.approx(own.prediction.population.ssb, rel=1e-9)
    for survey, seen in zip(stock.surveys, own.prediction.surveys, strict=True):
        years = solution.assessment.data.surveys[stock.surveys.index(survey)].per_fish
        cells = np.array(
            [stock.cycle.by_cell(each, survey.areas) for each in seen.selectivity * years]
        )
        abundance = stock.abundance(cells, survey.timing, "numbers")
        assert abundance * seen.catchability == pytest.approx(seen.expected, rel=1e-9)


def test_with_equal_mortality_the_norths_share_follows_its_recurrence(in_space):
    solution = invented(in_space, in_space.MOVEMENTS["north_60"], fishing=1e-15)
    m, p = 0.5, [0.0]
    for age in range(1, 6):
        g = 0.6 / (1 + np.exp(-2 * (age - 2.4)))
        p.append((1 - m) * p[-1] + g * (1 - (1 - m) * p[-1]))
    # The plus group mixes ages, and is left out.
    summer = replay(in_space.stock_of(solution, "any")).numbers[:, 0, :, 0, :-1]
    assert summer[:, 0] / summer.sum(axis=1) == pytest.approx(np.tile(p, (59, 1)), rel=1e-9)


def test_with_the_same_f_everywhere_the_totals_are_those_of_one_area(in_space):
    solution = invented(in_space, in_space.MOVEMENTS["north_60"]._replace(mixed=True))
    objective, assessment = solution.objective, solution.assessment
    objective.space = objective.space._replace(season_shares=np.full((4, 2), 0.5))
    one = in_space.Objective(assessment.model, assessment.data)
    expected = one.predict(solution.vector[: assessment.model.size])
    engine = replay(in_space.stock_of(solution, "any"))
    assert engine.numbers[:, 0].sum(axis=(1, 2)) == pytest.approx(expected.population.numbers)
    for k, fleet in enumerate(expected.fleets):
        assert engine.landings[..., k].sum(axis=1) == pytest.approx(fleet.landings)
        assert solution.prediction.fleets[k].ages == pytest.approx(fleet.ages)


@pytest.mark.parametrize("movement", MOVEMENTS)
def test_the_history_replayed_gives_each_fleets_landings(movement):
    stock = shipped(movement)
    observed = pd.read_csv(DATA / "landings.csv", index_col=0)[list(stock.fleet_names)]
    landed = replay(stock).landings
    assert stock.years.tolist() == observed.index.tolist()
    assert landed.sum(axis=1) == pytest.approx(observed.to_numpy(), rel=1e-3)
    assert landed[:, 1] / landed.sum(axis=1) == pytest.approx(
        np.tile([0, 0.2, 0, 0.2], (59, 1)), abs=1e-3
    )


def misfits(stock):
    """The root mean square residuals of the proportions at age read, and of the log indices."""
    misread = pd.read_csv(DATA / "ageing_error.csv", index_col=0).to_numpy()
    exposed = stock.stage_numbers * exposure(stock.seasonal_m, stock.seasonal_f, False)
    found = {}
    for fleet in stock.fleets:
        caught = (exposed * stock.f_of(fleet)).reshape(len(stock.years), -1, 7).sum(axis=1)
        read = caught @ misread.T
        residuals = fleet.age_composition.proportions - read / read.sum(axis=1, keepdims=True)
        found[fleet.name] = np.sqrt(np.nanmean(residuals**2))
    for survey in stock.surveys:
        selected = stock.cycle.by_cell(survey.selectivity, survey.areas)
        ratios = survey.index / stock.abundance(selected, survey.timing, survey.measure)
        found[survey.name] = np.nanstd(np.log(ratios))
    return found


# Of `mse fit atlantic_menhaden_2014 run=flat_topped`, as the slow test below confirms.
ONE_AREA = {
    "north_reduction": 0.076,
    "south_reduction": 0.082,
    "north_bait": 0.069,
    "south_bait": 0.078,
    "jai": 0.626,
    "sad": 0.840,
    "nad": 0.767,
}


@pytest.mark.parametrize("movement", MOVEMENTS)
def test_the_fit_is_as_near_that_of_one_area_as_the_manual_says(movement):
    for source, misfit in misfits(shipped(movement)).items():
        worse = movement != "mixed" and source.startswith("south")
        assert misfit < ONE_AREA[source] * (4 / 3 if worse else 1.1), source


@pytest.mark.slow
def test_the_one_area_fit_has_those_residuals(in_space):
    fit = mse.fit("atlantic_menhaden_2014", "run=flat_topped", "starting_f=[1]")
    assert misfits(fit.stock) == pytest.approx(ONE_AREA, abs=0.001)


@pytest.mark.slow
def test_the_script_makes_the_shipped_stocks(in_space, tmp_path):
    in_space.main(tmp_path, "starting_f=[1]")
    for movement in MOVEMENTS:
        stock = shipped(movement)
        made = load_stock(tmp_path / stock.name)
        assert made.numbers_by_cell == pytest.approx(stock.numbers_by_cell, rel=1e-3)
        assert (made.description, made.defaults["limits"]) == (
            stock.description,
            ["ssb15", "ssb30"],
        )


def study(folder, *overrides):
    return mse.run(
        "study=menhaden_in_space", *overrides, replicates=1000, workers=1, report=False, out=folder
    )


def scores_of(results, procedure):
    scores = mse.score(results, limits="ssb30", workers=1).query("procedure == @procedure")
    return scores.set_index(["metric", "scenario"]).sort_index()


def assert_less_risk_than_when_mixed(risk):
    for movement in MOVEMENTS[1:]:
        assert risk["upper"][movement] + 0.05 < risk["lower"]["mixed"]


def test_movement_lowers_the_risk_of_a_tac_and_leaves_the_jai_rule_as_weak(tmp_path):
    results = study(tmp_path)
    assert set(results.cautions()["key"]) <= {"implementation.max_f"}
    assert_less_risk_than_when_mixed(scores_of(results, "tac_of_2018").loc["risk1"])
    rule = scores_of(results, "jai_watches")["value"]
    for metric in ("p1", "p2", "p3", "p4"):
        assert np.ptp(rule[metric]) < 0.08
    assert rule["p1_plus_p2"].between(1.1, 1.25).all()


@pytest.mark.parametrize("max_f", [3, 100])
def test_that_does_not_rest_on_the_bound_on_f(max_f, tmp_path):
    results = study(tmp_path, "procedure=tac_of_2018", f"implementation.max_f={max_f}")
    assert_less_risk_than_when_mixed(scores_of(results, "tac_of_2018").loc["risk1"])
