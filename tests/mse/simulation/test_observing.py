"""Surveys, samples, lags and the shortcut: what a procedure gets to see, and when."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from simulated import lag_one_correlation, plain_stock, project, tac_of

from mse import Advice, procedure
from mse_base.errors import InputError

FISHED = plain_stock(f=0.2)
NUMBERS, Z = FISHED.numbers[0], 0.2 + 0.2 * FISHED.fleets[0].selectivity[0]
NEW = {"start": 2012, "cv": 0, "selectivity": [0, 1, 1, 1, 1]}


def index(years=20, recruitment=None, **settings):
    run = project(FISHED, years=years, survey=settings, recruitment=recruitment or {})
    return run["index_young"]


def spied(read, needs=(), stock=FISHED, **settings):
    """What `read` finds in the observations of each advice year."""
    found = {}

    @procedure(needs=needs)
    def spy(seen):
        found[seen.year] = read(seen)
        return Advice()

    return found, project(stock, spy, **settings)


def test_errors_have_their_cv_and_autocorrelation_from_the_first_year():
    logs = np.log(index(60, cv=0.5, rho=0.6)[10:] / 50)
    independent = logs.size * (1 - 0.36) / (1 + 0.36)
    assert logs.std() == pytest.approx(np.sqrt(np.log(1.25)), rel=4 / np.sqrt(2 * independent))
    assert lag_one_correlation(logs) == pytest.approx(0.6, abs=4 / np.sqrt(logs.size))


def test_an_index_is_right_in_the_median_or_if_asked_in_the_mean():
    error = 4 * 0.5 / np.sqrt(20_000)
    assert np.log(index(cv=0.5) / 50).mean() == pytest.approx(0, abs=error)
    assert index(cv=0.5, bias_correction=True).mean() / 50 == pytest.approx(1, abs=error)


def test_bias_drift_and_hyperstability():
    assert_allclose(index(3, bias=1.2, drift=0.1)[:, 0], 60 * 1.1 ** np.arange(1, 4))
    assert_allclose(index(1, {"level": 25}, hyperstability=0.5), 25)


def test_missed_surveys():
    made = ~np.isnan(index(7, every=2, missed_years=[2016])[:, 0])
    assert_array_equal(np.arange(2012, 2019)[made], [2012, 2014, 2018])
    missed = np.isnan(index(missed=0.2))
    assert missed.mean() == pytest.approx(0.2, abs=4 * 0.4 / np.sqrt(missed.size))


@pytest.mark.parametrize("measure", ["numbers", "biomass"])
def test_a_new_survey_counts_the_selected_fish_at_its_time_from_its_year(measure):
    adult = NEW | {"start": 2014, "timing": 0.25, "measure": measure, "catchability": 2}
    run = project(FISHED, years=4, replicates=1, survey={"indices": {"adult": adult}})
    alive = NUMBERS * np.exp(-Z / 4) * (FISHED.weight[0] if measure == "biomass" else 1)
    assert_allclose(run["index_adult"][:, 0], [np.nan, np.nan, *[2 * alive[1:].sum()] * 2])


def test_selectivity_by_length_goes_through_growth():
    knife = {"length_selectivity": {"l50": 27, "l95": 27.001}, "timing": 0, "measure": "numbers"}
    run = project(FISHED, years=1, survey={"indices": {"net": {"start": 2012, "cv": 0} | knife}})
    longer = stats.norm.sf(27, FISHED.growth.length, 0.1 * FISHED.growth.length)
    assert_allclose(run["index_net"], NUMBERS @ longer, 1e-3)


def test_a_spy_sees_exactly_the_years_that_the_lags_allow():
    def last_years(seen):
        return [seen.years(each)[-1] for each in (seen.index(), seen.catch(), seen.tac())]

    timing = {"interval": 3, "catch_lag": 3}
    found, _ = spied(last_years, years=8, survey={"lag": 2}, implementation=timing)
    assert found == {year: [year - 2, year - 3, year - 1] for year in (2012, 2015, 2018)}


def test_the_values_seen_are_those_stored_and_catch_is_as_reported():
    found, run = spied(
        lambda seen: (seen.index().copy(), seen.catch().copy()),
        survey={"cv": 0.3, "lag": 2},
        implementation={"reporting": 0.8},
    )
    seen_index, seen_catch = found[2031]
    assert_array_equal(seen_index[:, :12], 50)
    assert_array_equal(seen_index[:, 12:], run["index_young"][:18].T)
    assert_allclose(seen_catch[:, 12:], 0.8 * run["catch"][:19].T)


def test_advice_holds_for_the_interval():
    def by_year(seen):
        return Advice(tac=seen.year - 2000, signal=seen.year % 2 == 0)

    run = project(FISHED, by_year, 7, 1, implementation={"interval": 3})
    assert_array_equal(run["tac"][:, 0], [12, 12, 12, 15, 15, 15, 18])
    assert_array_equal(run["signal"][:, 0], [1, 1, 1, 0, 0, 0, 1])


def assert_multinomial(shares, expected, size):
    assert_allclose(shares.sum(axis=1), 1)
    variance = expected * (1 - expected) / size
    assert (
        np.abs(shares.mean(axis=0) - expected) <= 4 * np.sqrt(variance / 1000) + 1e-3 / size
    ).all()
    common = expected > 0.05
    assert_allclose(shares.var(axis=0)[common], variance[common], 4 * np.sqrt(2 / 1000))


@pytest.mark.parametrize("size", [40, 5000])
def test_ages_in_the_catch_are_multinomial(size):
    def read(seen):
        return seen.age_composition("a")[:, -1].copy(), seen.sample_size("a")[0, -1]

    shares, sampled = spied(read, "compositions", years=2, survey={"catch_samples": size})[0][2013]
    caught = NUMBERS * (Z - 0.2) * -np.expm1(-Z) / Z
    assert sampled == size
    assert_multinomial(shares, caught / caught.sum(), size)


def test_survey_samples_with_ageing_error_and_by_length():
    sampled = {"selectivity": [0, 0, 1, 0, 0], "age_samples": 100, "length_samples": 100}
    net = NEW | sampled | {"length_bins": [0, 27, 29.7], "every": 2}

    def read(seen):
        ages, lengths = seen.age_composition("net"), seen.length_composition("net")
        return ages[:, -1].copy(), lengths[:, -1].copy()

    survey = {"indices": {"net": net}, "ageing_error": 0.25}
    found, _ = spied(read, "compositions", years=3, survey=survey)
    edges = stats.norm.cdf([-np.inf, -3, -1, 1, 3, np.inf])
    assert_multinomial(found[2013][0], np.diff(edges), 100)
    assert_multinomial(found[2013][1], np.diff(stats.norm.cdf([-np.inf, 0, 1, np.inf])), 100)
    assert np.isnan(found[2014][0]).all()


def test_samples_are_drawn_only_for_a_procedure_that_asks():
    found, _ = spied(lambda seen: seen.sampled(), years=1, survey={"catch_samples": 50})
    assert found == {2012: []}


@pytest.mark.parametrize("stock", [FISHED, "gulf_menhaden_2011"])
@pytest.mark.parametrize("lag", [1, 3])
def test_an_exact_shortcut_crosses_its_lag_with_the_tacs_set(stock, lag):
    rule = {"name": "constant_f", "target": 0.1}
    steady = {} if stock is FISHED else {"biology": {"msy_cv": 0}}
    run = project(stock, rule, 8, 2, shortcut={"cv": 0, "lag": lag}, **steady)
    assert_allclose(run["estimated_ssb"], run["ssb"], 1e-6)
    assert_allclose(run["f"], 0.1, 1e-6)
    assert_array_equal(run["estimated_f"], run["lagged_f"])


def test_catch_at_refuses_an_f_of_another_length():
    with pytest.raises(InputError, match="one F, or one for each replicate"):
        spied(lambda seen: seen.shortcut.catch_at(np.array([0.1, 0.2, 0.3])), needs=["shortcut"])


def test_the_shortcut_errs_by_its_bias_cv_and_autocorrelation():
    noise = {"bias": 1.3, "cv": 0.3, "rho": 0.7}
    found, run = spied(
        lambda seen: (seen.shortcut.ssb, seen.shortcut.f), "shortcut", shortcut=noise
    )
    ssb, f = np.array(list(found.values())).transpose(1, 0, 2)
    error = ssb / run["ssb"]
    assert_allclose(f * error, 0.2)
    assert error.mean() == pytest.approx(1.3, abs=4 * error.mean(axis=0).std() / np.sqrt(1000))
    assert error.std() / 1.3 == pytest.approx(0.3, rel=0.05)
    assert lag_one_correlation(np.log(error)) == pytest.approx(0.7, abs=4 / np.sqrt(error.size))


def test_an_assessment_is_told_the_assumed_biology_and_no_trend():
    biology = {"assumed_mortality": 1.5, "assumed_weight": 2, "mortality_change": {"multiplier": 3}}
    assumed = spied(lambda seen: seen.assumed.biology, years=2, biology=biology)[0][2012]
    assert_allclose(assumed.natural_mortality, np.full((14, 5), 0.3))
    assert_allclose(assumed.weight[-1], [2, 4, 6, 8, 10])


def test_a_survey_that_the_stock_lacks_needs_a_design():
    with pytest.raises(InputError, match=r"not one of the stock's surveys \(young\)"):
        project(FISHED, tac_of(1), survey={"indices": {"yuong": {"cv": 0.2}}})
