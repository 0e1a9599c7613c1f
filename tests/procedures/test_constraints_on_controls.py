"""Constraints on advice beyond one TAC, and what a rule expects to be caught under it."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from mse import Advice, InputError, InputWarning, try_procedure

CATCH = {"a": [30, 30], "b": [10, 10]}
STEADY = {"max_rise": 0.1, "max_fall": 0.2}


def decided(advice, constraints, **data):
    return try_procedure(lambda seen: advice, {"constraints": constraints}, catch=CATCH, **data)


def tacs(decision):
    return [decision.advised("tac", fleet)[0] for fleet in "ab"]


def test_each_fleets_tac_changes_from_its_last_or_else_from_its_catch():
    decision = decided(Advice(tac={"a": 0.0, "b": 99.0}), STEADY, tac={"a": [50]})
    assert tacs(decision) == approx([40, 11]) and decision.tac == approx(51)


def test_a_dropped_quota_rises_by_steps_and_a_closed_fleet_reopens_freely():
    decision = decided(Advice(), STEADY, tac={"a": [50], "b": [0]})
    assert tacs(decision) == approx([55, np.nan], nan_ok=True)
    assert decided(Advice(), STEADY, tac={"b": [0]}).tac == np.inf


def test_one_tac_after_quotas_for_some_counts_the_others_catch():
    decision = decided(Advice(999.0), STEADY, tac={"a": [50]})
    assert decision.tac == approx(66) and np.isnan(tacs(decision)).all()


@pytest.mark.parametrize(
    ("given", "limits", "expected"),
    [
        ((60.0, 20.0), {"max_tac": 40}, [30, 10]),
        ((1.0, 3.0), {"min_tac": 8}, [2, 6]),
        ((0.0, 0.0), {"min_tac": 8}, [6, 2]),
        ((5.0, 7.0), {"min_tac": 8, "max_tac": 40}, [5, 7]),
    ],
)
def test_the_least_and_greatest_tac_bound_the_sum(given, limits, expected):
    assert tacs(decided(Advice(tac=dict(zip("ab", given, strict=True))), limits)) == approx(
        expected
    )


def test_effort_changes_from_its_last_or_else_from_that_of_the_reference_period():
    assert decided(Advice(effort=0.0), STEADY).advised("effort") == approx(0.8)
    later = decided(Advice(effort={"a": 9.0}), STEADY, advised={"effort": [0.5]})
    assert later.advised("effort", "a") == approx(0.55) and later.tac == np.inf
    lifted = decided(Advice(effort=0.0, signal=True), STEADY | {"lift_on_signal": True})
    assert lifted.advised("effort") == 0


def test_f_changes_from_the_estimate_at_first_and_takes_the_buffer():
    def rule(seen, estimate):
        return Advice(f=0.1)

    def f_under(constraints, **data):
        status = {"ssb": 1, "f": 0.5}
        return try_procedure(rule, {"constraints": constraints}, estimate=status, **data).advised(
            "f"
        )

    assert f_under(STEADY) == approx(0.4)
    assert f_under(STEADY, advised={"f": [0.2]}) == approx(0.16)
    buffer = math.exp(math.sqrt(math.log(1.25)) * NormalDist().inv_cdf(0.4))
    assert f_under({"p_star": 0.4, "cv": 0.5}) == approx(0.1 * buffer)


def test_a_cap_holds_under_any_advice_even_if_it_fails():
    for advice, cap in [(Advice(np.nan), 5), (Advice(cap={"a": 9}), 5), (Advice(cap={"a": 2}), 2)]:
        assert decided(advice, {"cap": {"a": 5}}).advised("cap", "a") == cap
    with pytest.raises(InputError, match=r'Unknown fleet "aa"\. Did you mean "a"'):
        decided(Advice(), {"cap": {"aa": 5}})


@pytest.mark.parametrize(
    ("advice", "key"), [(Advice(effort=1.0), "min_tac"), (Advice(min_length=9.0), "max_fall")]
)
def test_a_constraint_with_nothing_to_act_on_says_so(advice, key):
    with pytest.warns(InputWarning, match=f"constraints.{key} does nothing"):
        decided(advice, {key: 0.5})


@pytest.mark.parametrize(
    ("earlier", "expected"),
    [
        ({"tac": {"a": [5, 7]}}, [15, 17]),
        ({"tac": {"a": [5, np.nan], "b": [1, np.nan]}}, [6, 40]),
        ({"tac": [50, np.inf], "advised": {"cap": {"a": [3, 3]}}}, [50, 13]),
    ],
)
def test_a_fleet_without_a_quota_is_expected_to_go_on_as_reported(earlier, expected):
    found = []
    rule = lambda seen: found.extend(seen.expected_catch()[0]) or Advice()  # noqa: E731
    try_procedure(rule, catch=CATCH, lag=3, **earlier)
    assert found == [40, 40, *expected]


def test_areas_close_while_the_index_is_low_and_stay_so_without_a_survey():
    index = [[10, 10, 1], [10, 10, 20], [10, 10, np.nan]]
    given, shut = {"areas": ["bay"], "years": 1}, {"closed": {"bay": [1]}}
    decision = try_procedure("area_closure", given, indices={"i": index}, advised=shut)
    assert decision.advised("closed", "bay").tolist() == [1, 0, 1]
    assert decision.failed.tolist() == [False, False, True]
