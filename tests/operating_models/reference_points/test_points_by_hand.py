"""Reference points of small stocks, against sums worked by hand and long projections."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from simulated import plain_stock, project

from operating_models.future.curves import BevertonHolt, Ricker
from operating_models.scenario import Scenario
from operating_models.stock.past_fishing import typical_f

FISHED = plain_stock(f=0.2)
DISCARDING = replace(FISHED.fleets[0], retention=np.tile([0, 0.5, 1, 1, 1.0], (12, 1)))


def points_of(stock, **settings):
    return Scenario.build("test", stock, settings).points


@pytest.mark.parametrize(
    "changes",
    [
        {"spawning_fraction": 0.6, "fishing_before_spawning": 0.1},
        {"fleets": (DISCARDING,)},
        {"catch_equation": "pope"},
        {"plus_group": False},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_fishing_at_a_point_settles_at_its_ssb_and_yield(changes):
    stock = replace(FISHED, **changes)
    rule = {"name": "constant_f", "target": "f60", "estimator": "perfect"}
    run, points = project(stock, rule, 80, 1), points_of(stock)
    for column, name in {"f": "f60", "ssb": "ssb60", "catch": "yield60"}.items():
        assert run[column][-1] == approx(points[name])


@pytest.mark.parametrize("kind", [BevertonHolt, Ricker])
def test_equilibrium_recruits_replace_themselves_on_a_scaled_curve(kind):
    curve, per_recruit = kind(100.0, 0.7, 5.0, scale=1.3), np.array([1.5, 3, 5])
    recruits = curve.equilibrium(per_recruit)
    assert recruits.all() and curve.expected(recruits * per_recruit) == approx(recruits)


def test_f01_is_where_the_yield_curve_has_a_tenth_of_its_first_slope():
    points = points_of(FISHED)
    f = np.array([0, points["f0.1"][0]])
    rise = points.schedule.yield_per_recruit(f + 1e-7) - points.schedule.yield_per_recruit(f)
    assert rise[1] / rise[0] == approx(0.1, rel=1e-4)


def test_rmed_and_fmed75_are_percentiles_of_the_history():
    numbers = FISHED.numbers.copy()
    numbers[:, 0] = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 900]
    stock = replace(FISHED, numbers=numbers)
    assert points_of(stock)["rmed"] == 65
    points = points_of(stock, reference_points={"recruitment_period": [2004, 2008]})
    # Their offspring are 60 to 95, so the upper quartile of SSB per recruit is that of 70.
    assert points.schedule.spawners_per_recruit(points["fmed75"]) == approx(stock.ssb[0] / 70)


def test_a_fleet_that_rests_counts_for_less_in_the_mix():
    assert typical_f(np.array([0.1, 0, 0.4])) == approx(0.2 * 2 / 3)
