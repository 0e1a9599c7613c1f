"""The agencies' rules on an index or on catches alone, against their worked examples."""

import math
import os
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mse
from mse_base.errors import InputError, InputWarning
from procedures.running.made_up import try_procedure

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
NAN = math.nan
CATCH = [50, 90, 100, 110]
SLOW = {"natural_mortality": 0.1, "age_at_maturity": 2}


def decide(name, index=None, catch=CATCH, tac=None, **parameters):
    indices = None if index is None else {"survey": index}
    return try_procedure(name, parameters, indices=indices, catch=catch, tac=tac)


@pytest.mark.parametrize(("biomass", "ofl", "abc"), [(8869, 887, 665), (37804, 3780, 2835)])
def test_tier5_gives_the_gulf_of_alaska_skates_of_2024(biomass, ofl, abc):
    with pytest.warns(InputWarning, match="taken to be the stock's biomass"):
        decision = decide("alaska_tier5", [biomass], natural_mortality=0.1, years=1)
    assert decision.details["ofl"] == approx(ofl, abs=0.5)
    assert decision.tac == approx(abc, abs=0.5)


def test_tier5_scales_the_mean_of_the_surveys_that_were_made():
    given = {"natural_mortality": 0.2, "catchability": 0.5}
    assert decide("alaska_tier5", [999, 100, NAN, 300], **given).tac == approx(0.75 * 0.2 * 400)
    with pytest.raises(InputError, match=r"Give procedure\.natural_mortality"):
        decide("alaska_tier5", [100], catchability=1)


def test_tier6_gives_the_bering_sea_octopus_of_2024_or_reads_the_catches():
    assert decide("alaska_tier6", ofl=6080).tac == 4560
    assert decide("alaska_tier6", period=[1997, 1998]).tac == 0.75 * 70
    assert decide("alaska_tier6", basis="greatest").tac == 0.75 * 110


def test_the_swordfish_tac_of_2025_holds_for_three_years(tmp_path):
    index = [0.629218, 0.672240, 0.735579, 1.089262, 0.978313, 1.265809, 9, 9]
    rows = "".join(f"{year},{value}\n" for year, value in enumerate(index, 2017))
    (tmp_path / "data.csv").write_text(f"year,index\n{rows}")
    rule = {"name": "iccat_swordfish", "period": [2017, 2019], "catch": 12600 * 0.7562223}
    with pytest.warns(InputWarning, match="up to 2022"):
        advice = mse.advise(tmp_path / "data.csv", procedure=rule, since=2025, year=2027, lag=3)
    assert advice.yearly.tac.tolist() == approx([14769.0] * 3, abs=0.05)
    assert advice.details["J"] == approx(1.636, abs=5e-4) and advice.details["step"] == 1.55


def test_each_swordfish_step_starts_at_its_edge():
    steps = {0: 0.5, 0.49: 0.5, 0.5: 0.75, 0.75: 1, 1.149: 1, 1.15: 1.15, 1.849: 1.75, 9: 1.85}
    given = {"period": [1999, 1999], "years": 1, "catch": 1}
    index = [[0.7, 0.7 * ratio] for ratio in (*steps, NAN)]
    decision = try_procedure("iccat_swordfish", given, indices={"cpue": index})
    assert decision.tac[:-1].tolist() == list(steps.values()) and decision.failed[-1]


def test_tier4_is_a_line_through_its_limit_and_target():
    given = {"catch": 500, "target": 1.2, "limit": 0.5 / 1.2}
    decision = try_procedure("australia_tier4", given, indices={"cpue": [[0.9], [0.4], [1.9]]})
    assert decision.tac == approx([285.7, 0, 1000], abs=0.05)
    assert decision.signal.tolist() == [0, 1, 0]
    by_period = decide("australia_tier4", [1, 3, 9, 1.4], period=[1997, 1998], years=1)
    assert by_period.tac == approx(70 * (1.4 - 0.8) / (2 - 0.8))


@pytest.mark.parametrize("unit", [1, 40])
def test_slope_and_target_does_not_depend_on_the_unit_of_the_index(unit):
    index = unit * np.array([1.0, 0.95, 0.9, 0.85, 0.8])
    decision = decide("slope_and_target", index, tac=[1.0], target=unit)
    assert decision.details["slope"] == approx(-0.05575, abs=5e-6)
    assert decision.tac == approx(0.96885, abs=5e-6)


def test_slope_and_target_has_a_gain_for_each_side():
    gains = {"gain_rising": 0.1, "gain_falling": 0.2, "gain_above": 0.3, "gain_below": 0.4}
    decision = decide("slope_and_target", [[1, 2], [0.5, 0.25]], tac=[1.0], target=1, **gains)
    assert decision.tac == approx([1.15 + 0.1 * math.log(2), 0.75 - 0.2 * math.log(2)])


def test_dcac_counts_the_decline_as_further_years():
    assert decide("dcac", natural_mortality=0.1, decline=0).tac == 87.5
    assert decide("dcac", natural_mortality=0.1, decline=0.32).tac == approx(350 / 14)
    with pytest.warns(InputWarning, match="M up to about 0.2"):
        decide("dcac", natural_mortality=0.5)


def test_db_sra_without_time_to_grow_has_lost_just_its_catches():
    decision = decide("db_sra", natural_mortality=0.1, age_at_maturity=4, fmsy_over_m=1)
    assert decision.details["k"] == approx(350 / 0.6)
    assert decision.tac == approx(0.5 * (1 - math.exp(-0.2)) * 0.4 * 350 / 0.6)


@pytest.mark.parametrize("peak", [0.25, 0.4, 0.5, 0.6])
def test_db_sra_takes_a_long_steady_catch_at_bmsy_for_msy(peak):
    decision = decide("db_sra", catch=[10] * 600, bmsy_over_k=peak, depletion=peak, **SLOW)
    assert decision.tac == approx(10, rel=0.02)


@pytest.mark.parametrize("name", ["dcac", "db_sra"])
def test_draws_do_not_depend_on_a_replicates_neighbours(name):
    given = {"natural_mortality": 0.1} if name == "dcac" else SLOW
    catches = [[90, 20, 70, 10, 40], [10, 20, 30, 40, 50], [90, 20, 70, 10, 40]]
    together = decide(name, catch=catches, draws=21, **given).tac.tolist()
    assert together == [decide(name, catch=each, draws=21, **given).tac[0] for each in catches]
    assert together[0] != together[1]


def test_a_quantile_of_dcac_is_at_that_quantile_of_its_one_random_input():
    sd = {"fmsy_over_m": 0, "bmsy_over_k": 0, "decline": 0}
    given = {"natural_mortality": 0.1, "decline": 0.32, "draws": 40_000, "quantile": 0.1587}
    # The quantile of ln M has a standard error of 0.003.
    assert decide("dcac", sd=sd, **given).tac == approx(350 / (4 + 10 * math.exp(0.4)), rel=0.01)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sd": {"decline": 0.1}}, "Give procedure.draws"),
        ({"quantile": 0.4}, "Give procedure.draws"),
        ({"draws": 9, "sd": {"depletion": 0.1}}, "Unknown input"),
        ({"draws": 9, "sd": {"decline": 0.6}}, "smaller procedure.sd.decline"),
        ({"catch": [1, NAN, 1]}, "catch of every year"),
    ],
)
def test_what_a_catch_only_method_cannot_use_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        decide("dcac", natural_mortality=0.1, **given)


@pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")
def test_cowcod_as_in_fishmethods(tmp_path):
    text = Path(CASES, "rule_examples", "cowcod_catch.csv").read_text()
    (data := tmp_path / "data.csv").write_text(text.replace("catch_t", "catch"))
    m = "procedure.natural_mortality=0.055"
    assert mse.advise(data, "procedure=dcac", m).tac == approx(62.453, abs=5e-4)
    advice = mse.advise(data, "procedure=db_sra", m, "procedure.age_at_maturity=11")
    assert advice.tac == approx(89.991, abs=5e-4)
    assert advice.details["shape"] == approx(1.18811, abs=5e-6)
    assert advice.details["k"] == approx(5370.38, abs=5e-3)
    shorter = mse.advise(data, "procedure=db_sra", m, "procedure.age_at_maturity=10")
    assert shorter.details["k"] == approx(5344.30, abs=5e-3)  # As in DLMtool.
