"""Periods, limits and objectives as users write them."""

import numpy as np
import pytest

from mse.scoring.planning.overrides import scoring_settings
from mse.scoring.planning.periods import resolve_periods
from mse.scoring.planning.plan import check_scoring
from mse_base.errors import InputError

COLUMNS = ["ssb", "f", "catch", "signal"]


def plan(years=20, **scoring):
    def reference(name):
        return np.array([{"ssbmsy": np.nan, "0": 0.0}.get(name, 1.0)])

    return check_scoring(scoring, range(2012, 2012 + years), reference, COLUMNS)


@pytest.mark.parametrize(
    ("years", "periods", "expected"),
    [
        (20, ["short", "long"], {"short": (2012, 2016), "long": (2022, 2031)}),
        (8, ["short", "long"], {"short": (2012, 2015), "long": (2016, 2019)}),
        (1, ["short", "long"], {"short": (2012, 2012), "long": (2012, 2012)}),
        (2, "each", {"2012": (2012, 2012), "2013": (2013, 2013)}),
        (20, [2015, "2020-"], {"2015": (2015, 2015), "2020-": (2020, 2031)}),
        (20, [[2015, None]], {"2015-2031": (2015, 2031)}),
        (20, ["2020:2025", "a:b:2013:2014"], {"2020:2025": (2020, 2025), "a:b": (2013, 2014)}),
        (20, ["2020:first2"], {"2020": (2012, 2013)}),
        (3, ["rebuilding:first5"], {"rebuilding": (2012, 2014)}),
        (20, {"a": [2013, 2014], "b": "last2"}, {"a": (2013, 2014), "b": (2030, 2031)}),
    ],
)
def test_periods(years, periods, expected):
    assert plan(years, periods=periods).periods == expected


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("risk3<=0.05", "risk3[ssb15, all] <= 0.05"),
        ("risk3 [long] ≤ 5 %", "risk3[ssb15, long] <= 0.05"),
        ("risk3[last10] < .05", "risk3[ssb15, long] < 0.05"),
        ("risk1[1.25e4] <= 0.1", "risk1[12500, all] <= 0.1"),
        ("risk1[2020] <= 0.1", "risk1[2020, all] <= 0.1"),
        ("risk1[2021] <= 0.1", "risk1[ssb15, 2021] <= 0.1"),
        ("p1[ssb15, 2015:2020] >= 0.8", "p1[ssb15, 2015:2020] >= 0.8"),
        ("p1[0.5 * SSBmed, 2015-2020] >= 0.8", "p1[0.5*ssbmed, 2015-2020] >= 0.8"),
        ("mean_catch[short] > 150", "mean_catch[short] > 150"),
    ],
)
def test_objectives(written, meant):
    found = plan(limits=["ssb15", 2020], periods=["short", "long"], objectives=written)
    assert str(found.objectives[0]) == meant


def test_an_objective_adds_nothing_to_the_scores_that_are_listed():
    found = plan(periods="short", metrics="p1", objectives="risk3[ssb30, long] <= 0.05")
    assert [str(key) for key in found.asked] == ["p1[ssb20, short]"]


@pytest.mark.parametrize(
    ("scoring", "message"),
    [
        ({"periods": "2005-2015"}, "not within the projected years, 2012-2031"),
        ({"periods": "2020-2015"}, "ends before it starts"),
        ({"periods": "lnog"}, 'Did you mean "long"'),
        ({"periods": []}, "periods is empty"),
        ({"periods": ["a:short", "a:long"]}, 'Two periods are called "a"'),
        ({"limits": []}, "limits is empty"),
        ({"limits": "f30"}, "level of SSB"),
        ({"limits": "0.5*yield30"}, "level of SSB"),
        ({"f_limit": "ssb30"}, "level of F"),
        ({"limits": "ssbmsy"}, "does not exist"),
        ({"limits": 0}, "is zero"),
        ({"metrics": "risk4"}, "Unknown statistic"),
        ({"metrics": []}, "metrics is empty"),
        ({"metrics": "mean_ssb_over_unfished"}, "unfished=true"),
        ({"objectives": "risk3 = 0.05"}, "cannot be read"),
        ({"objectives": "risk3 <= 5"}, "Write 0.05 or 5%"),
        ({"objectives": "aav[ssb20, long] <= 1"}, "with no limit"),
        ({"objectives": "risk3[ssb20, lnog] <= 1"}, 'Did you mean "long"'),
        ({"objectives": "risk3[each] <= 1"}, "used in an objective"),
        ({"periods": "each", "limits": list(range(1, 100))}, "the most is 20,000"),
        ({"limit": 5}, 'Did you mean "limits"'),
    ],
)
def test_refusals(scoring, message):
    with pytest.raises(InputError, match=message):
        plan(**scoring)


def test_overrides_need_no_inner_quotes():
    given = [
        "limits=[ssb15, 1e4]",
        "periods={a:[2012,2016],b:last3}",
        "objectives=[risk3[ssb15,long]<=0.05,'aav<0.2']",
        "metrics=p1,p2",
    ]
    assert scoring_settings(given, {}) == {
        "limits": ["ssb15", 1e4],
        "periods": {"a": [2012, 2016], "b": "last3"},
        "objectives": ["risk3[ssb15,long]<=0.05", "aav<0.2"],
        "metrics": ["p1", "p2"],
    }


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["limits=[ssb15,"], "do not match"),
        (["risk3<=0.05"], "key=value"),
        (["limits=1", "limits=2"], "given twice"),
        (["replicates=10"], "Unknown key"),
    ],
)
def test_bad_overrides(given, message):
    with pytest.raises(InputError, match=message):
        scoring_settings(given, {})


def test_periods_may_be_fishing_years():
    periods = resolve_periods(["2025/26-2027/28", "2026-27", "2026-2027"], range(2025, 2030), {})
    assert list(periods.values()) == [(2025, 2027), (2026, 2026), (2026, 2027)]
