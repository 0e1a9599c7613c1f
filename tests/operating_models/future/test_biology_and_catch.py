"""Biology, the catch scenario and implementation, against closed forms."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated import plain_stock, project, shipped, tac_of

from mse_base.errors import InputError
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario

FISHED = plain_stock(f=0.2, fleets=2)
DEMAND = FISHED.landings[-1]


def biologies(stock, years=20, **settings):
    scenario = Scenario.build("test", stock, {"biology": settings}, years)
    return [year for (year,) in scenario.dynamics.biology.draw(Draws(1, 0, 1000), scenario.years)]


@pytest.mark.parametrize(
    ("model", "summary"),
    [("fixed", lambda x, axis: x[-1]), ("mean", np.mean), ("median", np.median)],
)
def test_biology_is_a_summary_of_its_period(model, summary):
    stock = shipped("atlantic_menhaden_2012")
    year = biologies(stock, model=model, period=[1990, 2000])[3]
    assert_allclose(year.natural_mortality[:, 0], summary(stock.natural_mortality[35:46], axis=0))
    assert_allclose(year.weight[:, 0], summary(stock.weight[35:46], axis=0))


def test_resampled_biology_takes_whole_past_years_evenly():
    stock = shipped("atlantic_menhaden_2012")
    year = biologies(stock, period=[2002, 2011])[0]
    rows = np.abs(year.weight.T[:, None] - stock.weight).sum(axis=2).argmin(axis=1)
    assert_array_equal(year.natural_mortality.T, stock.natural_mortality[rows])
    assert_array_equal(year.spawning_output.T, stock.spawning_output[rows])
    assert rows.min() == 47
    assert np.abs(np.bincount(rows - 47) - 100).max() < 4 * np.sqrt(1000 * 0.1 * 0.9)


def test_trends_and_steps():
    rising, step = {"multiplier": 1.5, "over": 2}, {"multiplier": 0.8, "year": 2014}
    years = biologies(plain_stock(), 4, mortality_change=rising, weight_change=step)
    assert_allclose([year.natural_mortality[0, 0] for year in years], [0.25, 0.3, 0.3, 0.3])
    for table in ("weight", "spawning_output"):
        assert_allclose([getattr(year, table)[4, 0] for year in years], [5, 5, 4, 4])
    assert_allclose([year.landed[0, 4, 0] for year in years], [5, 5, 4, 4])


def test_die_offs_kill_their_share_as_often_as_stated():
    years = biologies(plain_stock(), die_offs={"probability": 0.1, "killed": 0.3})
    spared = np.exp(0.2 - np.array([year.natural_mortality[2] for year in years]))
    assert_allclose(np.unique(spared), [0.7, 1])
    assert (spared < 0.9).mean() == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / spared.size))


def test_selectivity_changes_in_its_year():
    changes = {"a": {"older": 1, "year": 2013}, "b": {"values": [0, 0, 0, 1, 1], "after": 2}}
    years = [year.selectivity[..., 0] for year in biologies(FISHED, 3, selectivity_change=changes)]
    assert_allclose(years[0], [[0.1, 0.5, 1, 1, 1]] * 2)
    assert_allclose(years[1], [[0, 0.1, 0.5, 1, 1], [0.1, 0.5, 1, 1, 1]])
    assert_allclose(years[2], [[0, 0.1, 0.5, 1, 1], [0, 0, 0, 1, 1]])


def test_noise_in_the_starting_numbers_is_independent_by_age():
    stock = plain_stock()
    ssb = project(stock, years=1, biology={"start_cv": 0.15})["ssb"][0]
    expected = 0.15 * np.linalg.norm(stock.numbers[0] * stock.spawning_output[0])
    assert ssb.mean() == pytest.approx(stock.ssb[0], abs=4 * expected / np.sqrt(1000))
    assert ssb.std() == pytest.approx(expected, rel=4 / np.sqrt(2000))


def demand(stock, **settings):
    scenario = Scenario.build("test", stock, {"catch": settings})
    return scenario.catch.draw(Draws(1, 0, 1000), scenario.years)


def test_resampled_fleets_share_a_past_year():
    stock = shipped("atlantic_menhaden_2012")
    drawn = demand(stock, period=[2005, 2011]).transpose(0, 2, 1).reshape(-1, 2)
    past = np.transpose([fleet.landings[-7:] for fleet in stock.fleets])
    assert_array_equal(np.unique(drawn, axis=0), np.unique(past, axis=0))


def test_autocorrelated_catch_follows_its_equation():
    own = {"model": "autocorrelated", "level": 50, "slope": 0.5, "sigma": 0.1, "maximum": 1e9}
    catches = demand(FISHED, fleets={"a": own})[:, 0]
    before = np.vstack([np.full(1000, 50), catches[:-1]])
    noise = np.log(catches / 50) - 0.5 * (before / 50 - 1)
    assert noise.mean() == pytest.approx(0, abs=4 * 0.1 / np.sqrt(noise.size))
    assert noise.std() == pytest.approx(0.1, rel=4 / np.sqrt(2 * noise.size))
    assert demand(FISHED, fleets={"a": own | {"maximum": 52}})[:, 0].max() == 52


@pytest.mark.parametrize(
    ("tac", "settings", "catches"),
    [
        (1.2, {}, (0.6, 0.6)),
        (1.2, {"tac": "ceiling"}, (0.5, 0.5)),
        (0.4, {"tac": "ceiling"}, (0.2, 0.2)),
        (0.8, {"allocation": {"a": 0.75, "b": 0.25}}, (0.6, 0.2)),
        (0.8, {"allocation": {"a": 0.75, "b": 0.25}, "tac": "ceiling"}, (0.5, 0.2)),
        (0.1, {"outside_tac": ["b"]}, (0.1, 0.5)),
        (0.0, {"outside_tac": ["b"]}, (0.0, 0.5)),
        (0.5, {"bias": 1.2}, (0.3, 0.3)),
        (0.4, {"reporting": 0.8}, (0.25, 0.25)),
        (0.4, {"discards": 0.5}, (0.2, 0.2)),
    ],
)
def test_what_each_fleet_lands_under_a_tac(tac, settings, catches):
    run = project(FISHED, tac_of(tac * DEMAND), 5, 1, implementation=settings)
    for fleet, catch in zip("ab", catches, strict=True):
        assert_allclose(run[f"catch_{fleet}"], catch * DEMAND)


@pytest.mark.parametrize("stock", [FISHED, "gulf_menhaden_2011"])
def test_discards_die_as_well(stock):
    discarding = project(stock, tac_of(100), replicates=2, implementation={"discards": 0.25})
    assert_allclose(discarding["catch"], 100)
    assert_allclose(discarding["ssb"], project(stock, tac_of(125), replicates=2)["ssb"], 1e-10)


def test_a_fleet_that_keeps_some_ages_kills_the_others_too():
    fleet = dataclasses.replace(FISHED.fleets[0], retention=np.array([0, 0, 1, 1, 1.0]))
    run = project(dataclasses.replace(FISHED, fleets=(fleet,)), tac_of(100), 2, 1)
    f, selectivity = run["f"][0, 0], fleet.selectivity[0]
    z = 0.2 + f * selectivity
    numbers = np.append(100, FISHED.numbers[0, :-1] * np.exp(-0.2 - 0.1 * selectivity[:-1]))
    numbers[-1] += FISHED.numbers[0, -1] * np.exp(-0.3)
    killed = numbers * fleet.weight[0] * f * selectivity * -np.expm1(-z) / z
    assert killed[2:].sum() == pytest.approx(100)


def test_implementation_noise_has_its_cv_and_a_mean_of_one():
    catch = project(FISHED, tac_of(50), implementation={"cv": 0.2})["catch"] / 50
    assert catch.mean() == pytest.approx(1, abs=4 * 0.2 / np.sqrt(catch.size))
    assert catch.std() == pytest.approx(0.2, rel=0.03)


def test_interim_catches_come_before_the_rule():
    interim = {"2012": 80, "2013": {"a": 10, "b": 30}, "2014": None}
    run = project(FISHED, tac_of(50), 4, 1, implementation={"interim_catch": interim})
    assert_allclose(run["catch_a"][:, 0], [40, 10, DEMAND / 2, 25])
    assert_array_equal(run["tac"][:, 0], [np.inf, np.inf, np.inf, 50])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"allocation": {"a": 75, "b": 25}}, "add up to 100"),
        ({"allocation": {"a": 0.5, "c": 0.5}}, 'Unknown fleet "c"'),
        ({"outside_tac": ["a", "b"]}, "leaves no fleet"),
        ({"interim_catch": {"2013": 5}}, "run on from 2012"),
        ({"interim_catch": {"2012": {"a": 5}}}, "must name every fleet"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        project(FISHED, implementation=settings)
