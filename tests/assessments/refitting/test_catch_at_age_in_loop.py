"""Fits to data from the operating model. Most tests share one model, as compiling takes longest."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from simulated import plain_stock, project

import mse
from operating_models.scenario import Scenario
from operating_models.scenario_settings import layered
from procedures.estimators.catch_at_age import LAST_FITS, catch_at_age

jax = pytest.importorskip("jax")
pytestmark = pytest.mark.slow

STOCK = plain_stock(f=0.3, fleets=2)
ADULTS = {"start": 2013, "selectivity": [0, 0.5, 1, 1, 1]}
NOISY = {
    "recruitment": {"sigma": 0.5},
    "survey": {"sigma": 0.2, "catch_samples": 200, "indices": {"adults": ADULTS}},
}
EXACT = layered(NOISY, {"survey": {"sigma": 0.01, "catch_samples": 100_000}})
# Catch is reported exactly. How far a free selectivity falls with age is confounded with F.
TOLD_ALL = {"catch_sigma": 0.01, "selectivity": "assumed"}


def fitted(stock=STOCK, settings=NOISY, rule=None, years=9, replicates=10, **options):
    """The trajectories, and the last block's fits and estimate by advice year."""
    kept = {}

    @mse.estimator(block=10, needs="compositions")
    def watched(seen):
        estimate = catch_at_age(seen, **{"window": 15} | options)
        kept[seen.year] = seen.memory[LAST_FITS], estimate
        return estimate

    procedure = {"name": "constant_f", "target": 0.3, "estimator": watched} | (rule or {})
    return project(stock, procedure, years, replicates, **settings), kept


def errors(columns, year=-1):
    """Log errors of the SSB and F that were estimated in a year."""
    pairs = (("estimated_ssb", "ssb"), ("estimated_f", "lagged_f"))
    return np.array([np.log(columns[found][year] / columns[true][year]) for found, true in pairs])


def typical(errors):
    """The larger root mean square, of SSB's and F's."""
    return np.sqrt((errors**2).mean(axis=1)).max()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"implementation": {"catch_lag": 3}},
        {"survey": {"lag": 3}},
        {"survey": {"missed": 0.4}},
        {"implementation": {"interval": 4}},
        {"implementation": {"interim_catch": {"2012": {"a": 20, "b": 90}}}},
    ],
    ids=["plain", "late catch", "late surveys", "missed", "interval", "interim catch"],
)
def test_nearly_exact_data_give_the_truth(changes):
    """Surveys and catches are good to 1%, and a ratio of two such is good to 1.4%."""
    columns, _ = fitted(settings=layered(EXACT, changes), **TOLD_ALL)
    assert not columns["advice_failed"][5:].any()
    assert typical(errors(columns)) < 0.02
    assert columns["f"][-1] == pytest.approx(0.3, rel=0.15)


def test_reference_points_are_defined_as_the_scenario_defines_them():
    _, kept = fitted(settings=EXACT, years=20)
    true = Scenario.build("test", STOCK, EXACT).points
    # By 2031 the years that define them, 2000-2011, have all left the window.
    for name in ("f30", "ssb30", "ssb0", "yield40"):
        assert kept[2031][1].reference(name) == pytest.approx(true[name][0], rel=0.03), name


def test_reference_points_and_the_forecast_follow_the_allocation():
    old = dataclasses.replace(STOCK.fleets[1], future_selectivity=np.array([0, 0, 0.1, 0.5, 1]))
    stock = dataclasses.replace(STOCK, fleets=(STOCK.fleets[0], old))
    settings = layered(EXACT, {"implementation": {"allocation": {"a": 1.0}}})
    columns, kept = fitted(stock, settings, years=14, **TOLD_ALL)
    mixed, true = (
        Scenario.build("test", stock, each).points["f40"][0] for each in (EXACT, settings)
    )
    assert mixed > 1.2 * true
    assert kept[2025][1].reference("f40") == pytest.approx(true, rel=0.01)
    assert columns["f"][-1] == pytest.approx(0.3, rel=0.15)


def test_it_learns_a_selectivity_that_it_was_not_told():
    """It is told [0.1, 0.5, 1, 1, 1]. How far a dome falls is the hardest thing to estimate."""
    younger = [0.3, 1, 1, 0.6, 0.4]
    changed = {"biology": {"selectivity_change": {"all": {"values": younger, "year": 2012}}}}
    columns, kept = fitted(settings=layered(EXACT, changed), years=18, catch_sigma=0.01)
    for fit in kept[2029][0]:
        found = fit.population.selectivity[:, 0]
        assert found / found.max() == pytest.approx(np.tile(younger, (2, 1)), abs=0.05)
    assert typical(errors(columns)) < 0.05


def test_a_closure_and_a_reopening_are_fitted():
    def closed_for_a_while(seen, estimate, target=0.0):
        return mse.Advice(tac=estimate.catch_at(0.0 if 2014 <= seen.year <= 2017 else target))

    rule = {"name": closed_for_a_while}
    columns, _ = fitted(settings=EXACT, rule=rule, **TOLD_ALL)
    assert not columns["advice_failed"][5:].any()
    assert (columns["estimated_f"][5:7] == 0).all()
    assert typical(errors(columns)) < 0.02


def test_too_high_an_assumed_mortality_inflates_the_stock():
    columns, _ = fitted(settings=layered(EXACT, {"biology": {"assumed_mortality": 2}}))
    ssb, f = errors(columns)
    assert (ssb > 0.05).all()
    assert (f < -0.05).all()


def test_a_refit_finds_what_a_cold_fit_finds_and_compiles_nothing():
    from assessments.refitting.fits import cold_fit

    fitted(years=2)
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiled.append(event) if "compile" in event else None
    )
    _, kept = fitted()
    assert compiled == []
    jax.jit(lambda x: x + 1)(1.0)
    assert compiled
    for warm in kept[2020][0][:3]:
        cold = cold_fit(warm.problem, warm.years)
        assert warm.population.ssb == pytest.approx(cold.population.ssb, rel=1e-4)


def test_the_information_is_the_hessian_where_the_model_fits_exactly():
    from assessments.catch_at_age.estimation.newton import hessian

    fit = fitted(settings=layered(EXACT, {"recruitment": {"sigma": 0}}), rho=0.0)[1][2020][0][0]
    free = fit.bounds.free
    exact = hessian(fit.problem, fit.vector, free)[free][:, free]
    matrix = fit.problem.information(fit.vector).matrix[free][:, free]
    scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    assert matrix / scale == pytest.approx(exact / scale, abs=0.05)


def test_where_one_fit_fails_the_last_advice_stands_and_the_others_are_untouched(monkeypatch):
    from assessments.refitting import fits

    sound, _ = fitted()
    refit, calls = fits.refit, []

    def failing(problem, years, last):
        fit = refit(problem, years, last)
        calls.append(years.stop)
        if years.stop == 2016 and calls.count(2016) == 4:
            return dataclasses.replace(fit, converged=False, usable=False)
        return fit

    monkeypatch.setattr(fits, "refit", failing)
    columns, _ = fitted()
    assert np.argwhere(columns["advice_failed"] != sound["advice_failed"]).tolist() == [[4, 3]]
    assert columns["tac"][4, 3] == columns["tac"][3, 3]
    assert np.isnan(columns["estimated_ssb"][4, 3])
    assert np.array_equal(np.delete(columns["tac"], 3, axis=1), np.delete(sound["tac"], 3, axis=1))


def test_a_fit_with_under_three_years_of_compositions_is_a_failure():
    columns, _ = fitted(years=4)
    assert columns["advice_failed"].mean(axis=1).tolist() == [1, 1, 1, 0]
    assert np.isinf(columns["tac"][:3]).all()


def test_a_fit_that_cannot_tell_the_size_of_the_stock_is_a_failure():
    """With next to no fishing, a stock of any large size explains the data."""
    light = plain_stock(f=0.001, fleets=2)
    columns, _ = fitted(light, rule={"target": 0.001}, years=5)
    assert columns["advice_failed"][-1].mean() > 0.5


def test_discards_are_allowed_for():
    kept = np.tile([0.1, 0.5, 1, 1, 1], (12, 1))
    # The history's landings are what is left of the same kill.
    killed = STOCK.numbers * STOCK.f_at_age * STOCK.weight / 2
    total = STOCK.natural_mortality + STOCK.f_at_age
    landings = (killed * kept * -np.expm1(-total) / total).sum(axis=1)
    fleets = [dataclasses.replace(f, retention=kept, landings=landings) for f in STOCK.fleets]
    columns, _ = fitted(dataclasses.replace(STOCK, fleets=tuple(fleets)), EXACT, **TOLD_ALL)
    assert typical(errors(columns)) < 0.02


def test_bits_do_not_depend_on_the_horizon_or_on_earlier_fits():
    from assessments.refitting.fits import _fit_history

    short, _ = fitted(years=6)
    fitted(settings=EXACT)
    _fit_history.cache_clear()
    long, _ = fitted(years=12, replicates=20)
    for name in ("tac", "estimated_ssb", "estimated_f"):
        assert np.array_equal(short[name], long[name][:6, :10], equal_nan=True)


@pytest.mark.parametrize(("equation", "allowed"), [("baranov", 0.02), ("pope", 0.1)])
def test_no_plus_group_older_recruits_lengths_and_a_survey_of_spawners(equation, allowed):
    """The model is Baranov's, and a harvest rate of 0.2 bends its selectivity by up to 10%.

    The survey of spawners has the fleet's name.
    """
    stock = plain_stock(first_age=2, lag=2, f=0.2, plus_group=False, catch_equation=equation)
    surveys = {
        "adults": {"length_samples": 100_000},
        "a": {"start": 2012, "measure": "ssb"},
    }
    settings = layered(
        {"survey": {"indices": surveys}}, {"survey": {"indices": {"adults": ADULTS}}}
    )
    settings = layered(settings, EXACT)
    columns, _ = fitted(stock, settings, {"target": 0.2}, years=18, **TOLD_ALL)
    assert typical(errors(columns)) < allowed


def test_noisy_data_on_menhaden_give_estimates_centred_on_the_truth():
    """By 2036 the window holds simulated years only."""
    settings = {"biology": {"model": "mean"}, "implementation": {"interval": 3}}
    rule = {"target": 1.0}
    columns, _ = fitted("atlantic_menhaden_2012", settings, rule, 25, 60, window=20)
    found = errors(columns)
    assert columns["advice_failed"][::3].mean() <= 0.01
    assert (np.abs(found.mean(axis=1)) < 3 * found.std(axis=1) / np.sqrt(60)).all()
    assert found.std(axis=1).max() < columns["ssb"][-1].std() / columns["ssb"][-1].mean()


def test_menhadens_real_history_does_not_inflate_the_stock():
    """With one catchability and one error for all years of an index, the bias is over 20%."""
    rule = {"name": "constant_f", "target": "f30", "estimator": "catch_at_age"}
    columns = project("atlantic_menhaden_2012", rule, 20, 100, implementation={"interval": 3})
    assert abs(np.mean(columns["estimated_ssb"][::3] / columns["ssb"][::3]) - 1) <= 0.06


@pytest.mark.parametrize(
    ("wrong", "cv", "period"),
    [(slice(6), 0.01, [2006, 2011]), (slice(8, 12), 0.01, [2000, 2007]), (slice(6), 1e9, None)],
    ids=["before the period", "after the period", "large CVs"],
)
def test_years_of_another_catchability_or_a_large_cv_do_not_mislead(wrong, cv, period):
    """The index reads three times too high in those years. Elsewhere it is exact, with q = 0.5."""
    index, cvs = np.full(12, 50.0), np.full(12, 0.01)
    index[wrong], cvs[wrong] = 150.0, cv
    survey = dataclasses.replace(STOCK.surveys[0], index=index, cv=cvs)
    told = {"survey": {"indices": {"young": {"period": period, "catchability": 0.5}}}}
    stock = dataclasses.replace(STOCK, surveys=(survey,))
    columns, kept = fitted(stock, layered(EXACT, told), years=5, window=20, **TOLD_ALL)
    assert typical(errors(columns)) < 0.02
    recruits = kept[2016][0][0].past[0, :12]
    assert recruits[8:] == pytest.approx(100, rel=0.05)


def test_one_worker_and_two_give_the_same_bits(tmp_path):
    study = ["study=empty", "stock=gulf_menhaden_2016", "survey.catch_samples=100", "years=5"]
    study += ["procedure=constant_f", "procedure.estimator=catch_at_age", "replicates=20"]
    study += ["procedure.estimator.window=10", "implementation.interval=4"]
    runs = [
        mse.run(*study, workers=workers, out=tmp_path / str(workers), report=False)
        for workers in (1, 2)
    ]
    assert len(list(runs[1].folder.glob("trajectories/*"))) == 2
    one, two = (each.trajectories() for each in runs)
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert one.estimated_ssb[one.year == 2020].notna().all()
