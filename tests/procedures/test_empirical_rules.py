"""Each rule on a small case worked from its formula."""

import math

import numpy as np
import pytest
from pytest import approx

from mse_base.errors import InputError, InputWarning
from operating_models.stock_folder import load_stock
from procedures.running.made_up import try_procedure

NAN, INF = math.nan, math.inf
CATCH = [50, 90, 100, 110]


def decide(name, index=None, *, catch=CATCH, last=None, data=None, **parameters):
    indices = index if isinstance(index, dict) or index is None else {"jai": index}
    return try_procedure(name, parameters, indices=indices, catch=catch, tac=last, **(data or {}))


def test_the_yardsticks():
    assert decide("no_limit").tac == INF
    assert decide("no_fishing").tac == 0
    assert decide("no_limit").signal == -1


def test_constant_catch_is_given_or_the_mean_of_three_years():
    assert decide("constant_catch", tac=70).tac == 70
    assert decide("constant_catch", tac=0).tac == 0
    assert decide("constant_catch").tac == 100


def test_average_catch_reads_the_history_alone():
    decision = decide("average_catch", multiplier=0.5, years=2, data={"last_historical_year": 1998})
    assert decision.tac == 0.5 * (50 + 90) / 2


@pytest.mark.parametrize(("years", "published"), [(3, 213.5), (5, 209.5)])
def test_average_catch_gives_table_27_of_the_2012_menhaden_assessment(years, published):
    landings = load_stock("atlantic_menhaden_2012").landings
    assert decide("average_catch", catch=landings, years=years).tac == approx(published, abs=0.05)


def test_average_catch_needs_its_years():
    with pytest.raises(InputError, match="5 years of catch, and has 4"):
        decide("average_catch", years=5)


@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize("t", [0, 1, 4])
def test_jai_reads_calendar_years_whatever_the_lag(lag, t):
    index = np.arange(1980, 2012 - lag + 1)
    decision = decide("jai_threshold", index, t=t, data={"year": 2012, "lag": lag})
    assert decision.statistic == 2009 - t / 2


def test_jai_refuses_a_lag_that_hides_its_years():
    with pytest.raises(InputError, match="needs the index of 2009, but it ends in 2008"):
        decide("jai_threshold", [1] * 9, data={"year": 2012, "lag": 4})


def test_jai_signals_at_the_threshold_and_only_watches():
    decision = decide("jai_threshold", [[12, 14, 99, 99], [12, 14.1, 0, 0], [0, 0, 99, 99]])
    assert decision.signal.tolist() == [1, 0, 1]
    assert (decision.tac == INF).all()


def test_jai_divisor_and_missed_surveys():
    index = [[6, 9, 15, 0, 0], [6, NAN, 14, 0, 0], [NAN, NAN, NAN, 0, 0]]
    decision = decide("jai_threshold", index, t=2, extra_divisor=1)
    assert decision.statistic[:2].tolist() == [30 / 4, 10 * 3 / 4]
    assert decision.failed.tolist() == [False, False, True]
    assert decision.signal[2] == -1


def test_jai_responses():
    index = [[8, 12, 0, 0], [20, 20, 0, 0]]
    assert decide("jai_threshold", index, tac=0).tac.tolist() == [0, INF]
    assert decide("jai_threshold", index, tac_per_index=7, usual=200).tac.tolist() == [70, 200]


def test_the_default_survey_is_the_first():
    indices = {"spring": [1, 1, 1, 1], "autumn": [30, 30, 30, 30]}
    assert decide("jai_threshold", indices).statistic == 1
    assert decide("jai_threshold", indices, survey="autumn").statistic == 30


@pytest.mark.filterwarnings("error")
def test_composite_index_scales_each_survey_to_its_own_period():
    indices = {"a": [10, 30, 8, 4], "b": [[9, 2, 1, 1], [9, 2, NAN, NAN], [9, 2, 8, 8]]}
    decision = decide(
        "composite_index",
        indices,
        weights={"a": 3, "b": 1},
        period=[1997, 1998],
        periods={"b": [1998, 1998]},
        years=2,
        gamma=100,
    )
    assert decision.statistic == approx([(3 * 0.3 + 0.5) / 4, 0.3, (3 * 0.3 + 4) / 4])
    assert decision.tac == approx([35, 30, INF])
    assert decision.signal.tolist() == [1, 1, 0]


@pytest.mark.parametrize("weights", [None, {"a": 1, "b": 0}])
def test_composite_index_warns_of_a_period_that_no_survey_takes(weights):
    indices = {"a": [10, 30, 8, 4]} | ({"b": [1, 1, 1, 1]} if weights else {})
    own = {"weights": weights, "periods": {"a": [1997, 1998]}, "years": 1}
    with pytest.warns(InputWarning, match="period of composite_index does nothing"):
        decision = decide("composite_index", indices, period=[1999, 2000], **own)
    assert decision.statistic == approx(4 / 20)


def test_composite_index_gives_recent_catch_at_its_threshold():
    assert decide("composite_index", [5, 3], years=1).tac == approx(100)


def test_index_slope():
    growing = np.exp(0.1 * np.arange(5))
    gapped = np.where([0, 1, 0, 0, 1], NAN, growing)
    index = [[7, *growing], [7, *gapped], [7, NAN, NAN, 1, NAN, NAN]]
    decision = decide("index_slope", index, last=[200])
    assert decision.tac == approx([208, 208, 200])
    assert decision.failed.tolist() == [False, False, True]
    assert decide("index_slope", growing).tac == approx(104)


def test_index_slope_takes_a_zero_as_a_fall():
    decision = decide("index_slope", [2, 0], years=2, gain=0.1)
    assert decision.tac == approx(100 * (1 + 0.1 * math.log(0.01 / 2)))
    assert decide("index_slope", [2, 0], years=2).tac == 0


@pytest.mark.parametrize(
    ("recent", "tac", "signal"), [(15, 100, 0), (11.5, 75, 0), (8, 50, 0), (4, 12.5, 1), (0, 0, 1)]
)
def test_index_target(recent, tac, signal):
    index = [99] + [10] * 10 + [recent, NAN, recent, recent, recent]
    decision = decide("index_target", index, catch=[100] * 16, data={"last_historical_year": 1995})
    assert decision.tac == approx(tac)
    assert decision.signal == signal


@pytest.mark.parametrize(
    ("index", "parameters", "tac"),
    [
        ([9, 10, 11, 10, 12], {}, 220),
        ([9, NAN, 11, NAN, 9], {}, 180),
        ([10, 10, 10, 30, 30], {}, 240),
        ([10, 10, 10, 0, 0], {}, 160),
        ([0, 0, 0, 0, 0], {}, 160),
        ([0, 0, 0, 1, 1], {}, 240),
        ([10, 10, 10, 30, 30], {"cap": None}, 600),
        ([99, 4, 6, 7], {"recent": 1, "before": 2, "cap": 0.8}, 280),
        ([10, 10, 10, 2, 4], {"trigger": 8}, 200 * 0.8 * 0.5),
    ],
)
def test_index_ratio(index, parameters, tac):
    decision = decide("index_ratio", index, last=[200], **parameters)
    assert decision.tac == approx(tac)
    assert not decision.failed


def test_a_rise_from_zero_without_a_cap_fails_rather_than_lifting_the_limit():
    decision = decide("index_ratio", [0, 0, 0, 1, 1], last=[200], cap=None)
    assert decision.failed
    assert decision.tac == 200


@pytest.mark.parametrize("name", ["index_ratio", "index_slope"])
def test_a_closure_ends_from_the_last_open_tac(name):
    assert decide(name, [5] * 5, last=[300, 80, 0, 0]).tac == approx(80)
    assert decide(name, [5] * 5, last=[0]).tac == approx(100)


def test_harvest_rate():
    decision = decide("harvest_rate", [[20], [5], [0], [NAN]], rate=6, trigger=10, last=[33])
    assert decision.tac.tolist() == [60, 7.5, 0, 33]
    assert decision.signal.tolist() == [0, 1, 1, -1]


def test_harvest_rate_defaults_come_from_the_history():
    decision = decide("harvest_rate", [0, 30, NAN, 22])
    assert decision.tac == approx(22 * (3 + 5) / 2 * (1 / 1.4) * 0.5)
    assert decide("harvest_rate", [0, 30, NAN, 22], period=[1998, 1998], trigger=1).tac == 33


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("jai_threshold", {"survey": "jia"}, 'Did you mean "jai"'),
        ("jai_threshold", {"tac": 1, "tac_per_index": 1}, "not both"),
        ("jai_threshold", {"usual": 1}, "no response"),
        ("composite_index", {"weights": {"jai": 0}}, "weight above 0"),
        ("composite_index", {"periods": {"jia": [1999, 2000]}}, "no weight"),
        ("composite_index", {"period": [1950, 2000]}, "1997-2000"),
        ("composite_index", {"period": [1997, 1998]}, "no value above 0"),
        ("index_target", {"target": 0.5}, "above its limit"),
        ("harvest_rate", {"rate": 1, "period": [1999, 2000]}, "not both"),
    ],
)
def test_settings_that_cannot_work_are_refused(name, parameters, message):
    with pytest.raises(InputError, match=message):
        decide(name, [0, NAN, 3, 4], **parameters)


EMPIRICAL = "jai_threshold composite_index index_slope index_target index_ratio harvest_rate"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", EMPIRICAL.split())
def test_neighbours_never_change_a_bit(name):
    random = np.random.default_rng(1)
    index, catch = random.lognormal(2.5, 1, (2, 60, 30))
    index[20:][random.random((40, 30)) < 0.25] = NAN
    index[30:][random.random((30, 30)) < 0.25] = 0
    last = np.where(np.arange(60) < 40, catch[:, 0], [0, INF] * 30)[:, None]
    together = decide(name, index, catch=catch, last=last)
    for each in range(60):
        alone = decide(name, index[each], catch=catch[each], last=last[each])
        for field, values in vars(alone).items():
            if isinstance(values, np.ndarray):
                np.testing.assert_array_equal(values[0], getattr(together, field)[each])
    assert (together.tac >= 0).all()
