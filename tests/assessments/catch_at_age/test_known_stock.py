"""Fits to a stock whose truth is known. All share one shape, so the model compiles once."""

from dataclasses import replace

import numpy as np
import pytest
from catch_at_age_cases import CATCHABILITY, LINE, SURVEY, YEARS, truth, write_case

pytest.importorskip("jax", reason="the catch-at-age model needs the assess extra")

from assessments.catch_at_age import fit_config
from assessments.catch_at_age.equations import objective
from assessments.catch_at_age.estimation.assessment import prepare
from assessments.catch_at_age.estimation.bootstrap import redrawn
from assessments.catch_at_age.estimation.fitting import fit_from_neutral_starts, peeled
from assessments.catch_at_age.reading.runs import load_config
from mse_base.errors import InputWarning
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock, save_stock


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_case(tmp_path_factory.mktemp("known"))


@pytest.fixture(scope="module")
def fit(path):
    return fit_config(path, bootstrap=3, retrospective=2)


@pytest.fixture(scope="module")
def solution(path):
    return fit_from_neutral_starts(prepare(load_config(path)[0], path.parent))[0]


def test_data_without_error_give_back_the_truth(fit):
    assert fit.converged and fit.informative
    np.testing.assert_allclose(fit.stock.numbers, truth().numbers, rtol=2e-3)
    np.testing.assert_allclose(fit.stock.f_at_age, truth().f_at_age, rtol=2e-3)
    np.testing.assert_allclose(fit.stock.ssb, truth().ssb, rtol=2e-3)
    np.testing.assert_allclose(fit.stock.fleets[1].selectivity[-1], LINE, atol=2e-3)
    np.testing.assert_allclose(fit.stock.surveys[0].selectivity, SURVEY, atol=2e-3)
    assert fit.estimates["autumn.catchability"] == pytest.approx(CATCHABILITY, rel=2e-3)
    assert fit.estimates["ssb"] == pytest.approx(fit.stock.ssb[-1], rel=1e-12)
    assert sum(fit.components.values()) == pytest.approx(fit.objective)


def test_a_fleet_has_no_f_before_it_starts(fit):
    assert not fit.stock.fleets[1].f[YEARS < 2006].any()


def test_tables_hold_only_what_was_observed(fit):
    indices, compositions = fit.tables["indices"], fit.tables["compositions"]
    assert set(YEARS) - set(indices["year"]) == {2008}
    line = compositions[compositions["source"] == "line"]
    assert set(line["bin"]) == {2, 3, 4, 5} and line["year"].min() == 2006
    for table in (indices, compositions, fit.tables["landings"]):
        np.testing.assert_allclose(table["predicted"], table["observed"], rtol=2e-3, atol=1e-6)


def test_data_without_error_have_no_retrospective_pattern(fit):
    assert fit.tables["retrospective"].groupby("peel")["year"].max().tolist() == [2020, 2019, 2018]
    for name in ("ssb", "f", "recruitment"):
        assert abs(fit.estimates[f"mohns_rho_{name}"]) < 2e-3


def test_a_peel_is_blind_to_later_data_and_needs_no_compiling(solution):
    data, late = solution.assessment.data, np.where(YEARS > 2017, 5.0, 1.0)
    spoilt = data._replace(
        fleets=tuple(each._replace(landings=each.landings * late) for each in data.fleets),
        surveys=tuple(each._replace(observed=each.observed * late) for each in data.surveys),
    )
    compiled = objective.value_and_gradient._cache_size()
    other = replace(solution, assessment=replace(solution.assessment, data=spoilt))
    ssb = [peeled(each, 3).prediction.population.ssb[:-3] for each in (solution, other)]
    np.testing.assert_allclose(*ssb, rtol=1e-4)
    assert objective.value_and_gradient._cache_size() == compiled


def test_the_gradient_is_the_slope_of_the_objective(solution):
    random = np.random.default_rng(1)
    at, along = random.normal(0, 0.05, (2, len(solution.vector))) * solution.bounds.free
    at += solution.vector
    ahead, behind = (solution.objective(at + step * along)[0] for step in (1e-5, -1e-5))
    assert solution.objective(at)[1] @ along == pytest.approx((ahead - behind) / 2e-5, rel=1e-6)


def test_redrawn_data_have_their_stated_errors(solution):
    random, count = np.random.default_rng(2), 500
    draws = [redrawn(solution, random) for _ in range(count)]
    errors = np.log([each.surveys[0].observed / truth().index for each in draws])
    assert np.isnan(errors[:, YEARS == 2008]).all()
    assert np.nanstd(errors) == pytest.approx(np.log(1.01) ** 0.5, rel=4 / (2 * 19 * count) ** 0.5)
    shares = np.array([each.fleets[0].ages.proportions[0, 2] for each in draws])
    p = truth().catch[0, 0, 2] / truth().catch[0, 0].sum()
    assert shares.std() == pytest.approx((p * (1 - p) / 300) ** 0.5, rel=4 / (2 * count) ** 0.5)


def test_ages_can_be_redrawn_at_the_size_that_each_years_residuals_imply(solution):
    assessment, fitted = solution.assessment, solution.prediction.fleets[0].ages
    (trawl, line), observed = assessment.data.fleets, fitted.copy()
    for row, fish in enumerate((20, 500)):
        # Two residuals of this size have the sum of squares that is expected of so many fish.
        gap = np.sqrt((fitted[row] * (1 - fitted[row])).sum() / fish / 2)
        observed[row, 1:3] += [gap, -gap]
    trawl = trawl._replace(ages=trawl.ages._replace(proportions=observed))
    changed = replace(
        assessment,
        config=replace(assessment.config, bootstrap_sample_size="residuals"),
        data=assessment.data._replace(fleets=(trawl, line)),
    )
    solution, random, count = replace(solution, assessment=changed), np.random.default_rng(3), 500
    shares = [redrawn(solution, random).fleets[0].ages.proportions[:3, 2] for _ in range(count)]
    p = fitted[:3, 2]
    spread = np.sqrt(p * (1 - p) / [20, 500, np.inf])  # The third year is fitted exactly.
    assert np.std(shares, axis=0) == pytest.approx(spread, rel=4 / (2 * count) ** 0.5, abs=1e-5)


def test_a_bootstrap_member_depends_on_the_seed_and_its_number_alone(path, fit):
    fewer, other = (fit_config(path, bootstrap=2, seed=seed).stock.members for seed in (1, 2))
    np.testing.assert_array_equal(fewer[1].numbers, fit.stock.members[1].numbers)
    assert len({each.ssb[-1] for each in (*fit.stock.members, *other)}) == 5


def test_an_ensemble_is_saved_with_each_members_own_curve(fit, tmp_path):
    stock = load_stock(save_stock(fit.stock, tmp_path / "known"))
    r0 = [member.defaults["recruitment"]["r0"] for member in fit.stock.members]
    np.testing.assert_array_equal(stock.members[2].numbers, fit.stock.members[2].numbers)
    np.testing.assert_allclose(Scenario.build("", stock).dynamics.recruitment.curve.r0, r0)


def test_a_fixed_parameter_stays_and_a_bound_is_reported(path):
    trawl = "fleets.trawl.selectivity"
    fit = fit_config(path, [f"{trawl}.slope=2.2", f"{trawl}.midpoint.bounds=[1,2.5]"])
    assert "trawl.selectivity.slope" not in fit.estimates
    assert fit.estimates["trawl.selectivity.midpoint"] == 2.5
    assert "trawl.selectivity.midpoint" in fit.at_bounds


def test_data_that_say_nothing_give_an_uninformative_fit(path):
    fit = fit_config(path, ["age_compositions.weight=1e-6", "surveys.autumn.sigma=20"], bootstrap=5)
    assert not fit.informative and not fit.stock.members


def test_a_fit_that_the_bound_on_f_decides_is_no_answer(path):
    fit = fit_config(path, ["largest_f=0.02", "starting_f=0.01"])
    assert fit.converged and "is at its bound" in fit.problems[0]


def test_later_years_are_not_dropped_in_silence(path):
    with pytest.warns(InputWarning, match="after 2015 in landings.csv and indices.csv"):
        prepare(load_config(path, ["years=[2001,2015]"])[0], path.parent)


def value_off_the_minimum(path, overrides):
    assessment = prepare(load_config(path, overrides)[0], path.parent)
    lower, upper = assessment.bounds.lower, assessment.bounds.upper
    vector = np.clip(assessment.start + 0.1 * np.cos(np.arange(len(lower))), lower, upper)
    return sum(objective.Objective(assessment.model, assessment.data).components(vector).values())


@pytest.mark.parametrize(
    "override",
    [
        "recruitment.steepness=1",
        "recruitment.sigma=0.5",
        "recruitment.r0=900",
        "recruitment.rho=0.5",
        "recruitment.bias_correction=true",
        "recruitment.end_years=2",
        "recruitment.sum_weight=10",
        "initial.sigma=0.5",
        "biology.catch_weight=maturity.csv",
        "biology.fecundity=maturity.csv",
        "fleets.line.catch_weight=maturity.csv",
        "fleets.line.age_composition.weight=2",
        "surveys.autumn.weight=2",
        "surveys.autumn.measure=numbers",
        "surveys.autumn.sigma=0.3",
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in (
                "recruitment.lag=3",
                "initial.f_years=5",
                "initial.last_age=3",
                "initial={state: free, last_age: 3}",
                "surveys.autumn.additional_variance=0.1",
                "surveys.autumn.blocks.2012.form=logistic",
                "surveys.autumn=null",
            )
        ),
    ],
)
def test_each_setting_changes_the_objective(path, override):
    usual, changed = (value_off_the_minimum(path, each) for each in ([], [override]))
    assert np.isfinite(changed) and changed != usual


@pytest.mark.slow
def test_the_bootstrap_and_the_hessian_agree_on_precision(path):
    count = 300
    last = fit_config(path, bootstrap=count).tables["intervals"]
    spread = np.log(last["p95"] / last["p05"]) / (2 * 1.645)
    # The distance between these percentiles has a standard error of 0.88 / sqrt(n) of itself.
    np.testing.assert_allclose(spread, last["cv"], rtol=4 * 0.88 / count**0.5)
