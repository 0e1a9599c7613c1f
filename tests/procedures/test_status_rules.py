"""Rules on an estimate, and constraints. In these made-up estimates an F takes F * biomass."""

import dataclasses
import math

import numpy as np
import pytest
from observed import observations
from pytest import approx
from simulated import plain_stock, project

from assessments.assumed import Assumed
from assessments.estimate import Estimate
from mse_base.errors import InputError, InputWarning
from procedures.advice import Advice
from procedures.running.configured import configure
from procedures.running.made_up import try_procedure

NAN, INF = math.nan, math.inf
POINTS = {"f15": 0.6, "f30": 0.3, "f40": 0.2, "ssb15": 30, "ssb20": 40, "ssb0": 200}
# exp(sqrt(ln 1.25) * -0.6744898), the lower quartile of a lognormal with a CV of 0.5.
P_STAR, BUFFER = {"p_star": 0.25, "cv": 0.5}, 0.727155


def decide(name, status, last=None, memory=None, **parameters):
    estimate = {**POINTS, "ssb": 100, "biomass": 1000, **status}
    return try_procedure(name, parameters, estimate=estimate, catch=[500], tac=last, memory=memory)


def test_constant_f_signals_below_its_limit():
    decision = decide("constant_f", {"ssb": [20, 40, 80], "f": 0.7})
    assert decision.tac == approx([200] * 3)
    assert decision.signal.tolist() == [1, 0, 0]
    assert decision.statistic.tolist() == [0.5, 1, 2]
    assert decision.estimated_ssb.tolist() == [20, 40, 80]
    assert decision.estimated_f.tolist() == [0.7] * 3


def test_reference_points_are_names_multiples_or_numbers():
    assert decide("constant_f", {}, target="0.5*f30").tac == approx(150)
    assert decide("constant_f", {}, target=0.4, limit=101).signal == 1


def test_f_threshold_keeps_cuts_and_rises():
    status = {"f": [0.1, 0.4, 0.6, 0.7]}
    assert decide("f_threshold", status, [400]).tac == approx([400, 400, 400, 300])
    assert decide("f_threshold", status).tac == approx([INF, INF, INF, 300])
    assert decide("f_threshold", status, [250]).tac == approx([250] * 4)
    assert decide("f_threshold", status, [250], rise=True).tac == approx([300, 250, 250, 250])


def test_f_threshold_spreads_a_cut_evenly_and_finishes_it():
    memory, tacs = {}, [INF]
    for f in (0.7, 0.5, 0.5, 0.5, 0.5):
        tacs.append(decide("f_threshold", {"f": f}, tacs, memory, years=4).tac[0])
    assert tacs[1:] == approx([450, 400, 350, 300, 300])


def test_f_threshold_counts_the_years_of_a_cut_and_not_the_times_of_advice():
    rule = {"name": "f_threshold", "threshold": 0.1, "target": 0.05, "estimator": "perfect"}

    def first_tac(years):
        timing = {"interval": 3}
        return project(stock, rule | {"years": years}, 1, 1, implementation=timing)["tac"].item()

    stock = plain_stock(f=0.2)
    assert first_tac(3) == first_tac(1)
    assert first_tac(4) == approx((stock.landings[-1] + first_tac(1)) / 2)


def test_hockey_stick():
    status = {"ssb": [0, 20, 50, 80, 500]}
    decision = decide("hockey_stick", status, floor=0.02)
    assert decision.tac == approx([20, 20, 110, 200, 200])
    assert decision.signal.tolist() == [1, 0, 0, 0, 0]
    through_zero = decide("hockey_stick", status, limit=0, trigger=100, signal_limit=30)
    assert through_zero.tac == approx([0, 40, 100, 160, 200])
    assert through_zero.signal.tolist() == [1, 1, 0, 0, 0]
    assert decide("hockey_stick", status, limit=50, trigger=50).tac == approx([0, 0, 0, 200, 200])


def test_escapement():
    status = {"biomass": [100, 400, 5000]}
    assert decide("escapement", status, cutoff=150, maximum=200).tac == approx([0, 50, 200])
    assert decide("escapement", {"ssb": [0, 40, 100]}).tac == approx([0, 0, 0.2 * 600])


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("constant_f", {"target": "fmsy"}, '"fmsy" does not exist for this stock'),
        ("f_threshold", {"threshold": "fmsy"}, '"fmsy" does not exist for this stock'),
        ("constant_f", {"target": "ssb20"}, "target must be an F"),
        ("constant_f", {"limit": "0.5*f30"}, "limit must be an SSB"),
        ("hockey_stick", {"limit": 90}, "above the trigger"),
        ("hockey_stick", {"floor": 0.5}, "above the target"),
    ],
)
def test_a_point_that_cannot_serve_is_an_error(name, parameters, message):
    with pytest.raises(InputError, match=message):
        decide(name, {"fmsy": [0.3, NAN]}, **parameters)


def test_a_failed_fit_leaves_the_last_advice():
    def fitted(seen):
        ssb, point = np.array([100, 100, NAN, 100]), np.array([0.3, 0.3, 0.3, NAN])
        converged = np.array([True, False, True, True])
        return Estimate(
            ssb=ssb,
            biomass=ssb,
            f=np.ones(4),
            reference=lambda name: point,
            catch_at=lambda f: f * ssb,
            converged=converged,
        )

    decision = try_procedure("f_threshold", {"estimator": fitted}, tac=[[70]] * 4)
    assert decision.tac.tolist() == [30, 70, 70, 70]
    assert decision.failed.tolist() == [False, True, True, True]
    assert np.isnan(decision.estimated_ssb).tolist() == [False, True, True, False]


def test_a_tac_leaves_room_for_fleets_outside_it():
    one = np.ones(1)
    catches = {("catch", ""): [100] * 3, ("catch", "sport"): [20, 30, 40], ("tac", ""): [INF] * 3}
    assumed = Assumed(surveys={}, outside_tac=("sport",))
    seen = observations(catches, 2000, 2003, last_historical_year=2002, assumed=assumed)
    assert configure("constant_catch").advise(seen).tac == 70
    cut = configure({"name": "no_fishing", "constraints": {"max_fall": 0.5}})
    assert cut.advise(seen).tac == 30
    status = Estimate(ssb=one, biomass=one, f=one, reference=lambda _: one, catch_at=lambda _: 80)
    seen = dataclasses.replace(seen, _estimates={"shortcut": status})
    assert configure("constant_f").advise(seen).tac == 40


def test_p_star_buffers_the_advice():
    assert decide("constant_f", {}, constraints=P_STAR).tac == approx(200 * BUFFER, rel=1e-5)
    assert decide("constant_f", {}, constraints={"p_star": 0.5, "cv": 2}).tac == approx(200)


def test_p_star_does_not_compound_on_a_tac_that_is_kept():
    decision = decide("f_threshold", {"f": [0.5, 0.7]}, [250], constraints=P_STAR)
    assert decision.tac == approx([250, 300 * BUFFER], rel=1e-5)


def constrained(wanted, last, signal=False, **constraints):
    def rule(seen):
        return Advice(tac=wanted, signal=signal)

    return try_procedure(rule, {"constraints": constraints}, catch=[50], tac=[last])


@pytest.mark.parametrize(
    ("wanted", "last", "tac"),
    [
        (105, 100, 105),
        (500, 100, 110),
        (0, 100, 80),
        (INF, 100, 110),
        (500, 0, 500),
        (500, INF, 55),
        (0, INF, 40),
        (INF, INF, INF),
        (-1, 100, 100),
        (NAN, INF, INF),
    ],
)
def test_limits_on_change(wanted, last, tac):
    assert constrained(wanted, last, max_rise=0.1, max_fall=0.2).tac == approx(tac)


@pytest.mark.filterwarnings("error")
def test_limits_on_change_can_be_lifted_by_the_signal():
    assert constrained(5, 100, True, max_fall=0.2).tac == 80
    assert constrained(5, 100, True, max_fall=0.2, lift_on_signal=True).tac == 5
    assert constrained(5, 100, False, max_fall=0.2, lift_on_signal=True).tac == 80


@pytest.mark.parametrize(
    "rule",
    [
        {"name": "constant_catch", "tac": 5},
        {"name": "index_ratio"},
        {"name": "constant_f", "target": 0.1, "limit": 0},
        {"name": lambda seen: Advice(tac=5.0)},
    ],
)
def test_lifting_on_a_signal_that_never_comes_draws_a_warning(rule):
    limits = {"constraints": {"max_fall": 0.1, "lift_on_signal": True}}
    data = {"indices": {"jai": [9, 9, 9, 1, 1]}, "catch": [50], "estimate": {"ssb": 50}}
    with pytest.warns(InputWarning, match="lift_on_signal does nothing"):
        assert try_procedure(rule, limits, tac=[100], **data).tac == 90


def test_least_and_greatest_tac_have_the_last_word():
    assert constrained(0, 100, min_tac=90, max_fall=0.5).tac == 90
    assert constrained(INF, 100, max_tac=60, max_fall=0.1).tac == 60
    assert constrained(-1, 100, min_tac=10).failed
