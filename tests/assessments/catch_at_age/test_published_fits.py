"""Refits against the 2012 update (ASMFC) and the 2014 paper (Butterworth and Rademeyer)."""

import functools
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from catch_at_age_cases import case
from places import PUBLISHED

from assessments.catch_at_age import fit_config
from operating_models.scenario import Scenario
from operating_models.stock_folder import load_stock

STOCKS = {"BCII": "atlantic_menhaden_2014_jai", "BCIII": "atlantic_menhaden_2014_adult"}
ENSEMBLE = "atlantic_menhaden_2012_bootstrap"
PERCENTILES = {"f": "f", "ssb": "fecundity", "recruitment": "recruitment"}
TERMS = {
    "jai": "jai_index",
    "prfc": "prfc_index",
    "reduction_age_comp": "reduction_ages",
    "bait_age_comp": "bait_ages",
    **{name: name for name in ("reduction_landings", "bait_landings")},
    **{name: name for name in ("recruitment", "recruitment_end")},
}
slow = pytest.mark.slow


def published(year, table):
    return pd.read_csv(PUBLISHED / f"atlantic_menhaden_{year}" / f"{table}.csv", index_col=0)


@functools.cache
def refit(year, run="base", **options):
    pytest.importorskip("jax", reason="the catch-at-age model needs the assess extra")
    return fit_config(case(f"atlantic_menhaden_{year}"), [f"run={run}"], **options)


def check_likelihood(run, table, objective, components, tolerance):
    rows = published(2012, "likelihoods").loc[[run]]
    row = rows[rows["table"] == table].iloc[0]
    assert objective == pytest.approx(row["total"], abs=0.5)
    for column, name in TERMS.items():
        assert components.get(name, 0) == pytest.approx(row[column], abs=tolerance(column)), name


def check_benchmarks(run, stock):
    row, points = published(2012, "benchmarks").loc[[run]].iloc[0], Scenario.build("", stock).points
    for name, column in {"f15": "f15", "f30": "f30", "fmed": "f_med"}.items():
        assert points[name][0] == pytest.approx(row[column], abs=0.01), name
    for name, column in {"ssb15": "ssb15", "ssb30": "ssb30", "ssbmed": "ssb_med"}.items():
        assert points[name][0] == pytest.approx(row[column], rel=1e-3), name
    assert stock.ssb[-1] / points["ssb15"][0] == pytest.approx(row["ssb_term_over_ssb15"], abs=0.01)


@slow
def test_the_2012_base_run_has_the_published_likelihood():
    fit = refit(2012)
    assert fit.converged and fit.informative
    # The report rounds the total. This is an independent refit's, which also rounds to 2457.
    assert fit.objective == pytest.approx(2457.456, abs=0.2)
    check_likelihood("base", 20, fit.objective, fit.components, lambda _: 0.15)


@slow
def test_the_2012_base_run_has_the_published_history_and_benchmarks():
    stock = refit(2012).stock
    np.testing.assert_allclose(stock.f, published(2012, "f_by_fleet")["full_f"], atol=0.015)
    np.testing.assert_allclose(stock.ssb, published(2012, "fecundity_percentiles").base, rtol=5e-3)
    recruits = published(2012, "recruitment_percentiles").base
    np.testing.assert_allclose(stock.recruitment, recruits, atol=0.02)
    check_benchmarks("base", stock)


@slow
@pytest.mark.parametrize("run", ["omit_jai", "omit_prfc", "reduction_dome", "both_dome"])
def test_the_2012_sensitivity_runs(run):
    fit = refit(2012, run)
    assert fit.informative
    # Table 19 prints the JAI's term as a whole number.
    check_likelihood(run, 19, fit.objective, fit.components, lambda c: 0.5 if c == "jai" else 0.15)
    check_benchmarks(run, fit.stock)


@slow
def test_the_2012_run_with_median_sample_sizes_comes_near():
    fit = refit(2012, "median_effective_n")
    check_likelihood("median_effective_n", 19, fit.objective, fit.components, lambda _: 0.5)


@slow
def test_the_2012_retrospective():
    fit = refit(2012, retrospective=11)
    assert len(fit.tables["peels"]) == 12
    for row in fit.tables["peels"].to_dict("records")[1:]:
        check_likelihood(f"retro_{2011 - row['peel']}", 20, row["objective"], row, lambda _: 0.15)
    # The report's rho is the sum over peels, where ours is the mean.
    for name, rho in {"f": 0.42, "recruitment": 1.17, "ssb": 1.83}.items():
        assert 11 * fit.estimates[f"mohns_rho_{name}"] == pytest.approx(rho, abs=0.01)


def widths_over_published(name, p05, p50, p95):
    """Of each year's 90% interval on a log scale, once its middle is seen to be in the report's."""
    limits = published(2012, f"{PERCENTILES[name]}_percentiles")
    assert ((limits["p05"] < p50) & (p50 < limits["p95"])).all(), name
    return np.log(p95 / p05) / np.log(limits["p95"] / limits["p05"])


@slow
@pytest.mark.parametrize("name", PERCENTILES)
def test_the_2012_bootstrap_is_as_wide_as_the_published_one(name):
    history = refit(2012, bootstrap=40).tables["history"].set_index(["quantity", "year"]).loc[name]
    widths = widths_over_published(name, history["p05"], history["p50"], history["p95"])
    # From 40 refits one year's width has a standard error of 14%, so the median year is held.
    assert 0.8 <= widths.median() <= 1.25


def test_the_2012_ensemble_is_as_wide_as_the_published_bootstrap_in_every_year():
    ensemble = load_stock(ENSEMBLE)
    for name in PERCENTILES:
        limits = np.percentile(ensemble.across(attrgetter(name)), [5, 50, 95], axis=1)
        assert widths_over_published(name, *limits).between(0.8, 1.25).all(), name


@slow
def test_the_2012_ensemble_starts_with_the_members_that_its_command_makes():
    made, shipped = refit(2012, bootstrap=40).stock, load_stock(ENSEMBLE)
    for value in map(attrgetter, PERCENTILES):
        np.testing.assert_allclose(made.across(value), shipped.across(value)[:, :40], rtol=5e-3)


@slow
@pytest.mark.parametrize(("run", "penalty", "sigma"), [("BCII", 0.5, 0.02), ("BCIII", 3, 0.08)])
def test_the_2014_base_cases(run, penalty, sigma):
    fit, paper = refit(2014, run), published(2014, "runs").loc[run]
    assert fit.converged and fit.informative
    for kind, tolerance in {"ages": 4, "landings": 0.15, "recruitment": penalty}.items():
        term = sum(value for name, value in fit.components.items() if name.endswith(kind))
        assert term == pytest.approx(paper[kind], abs=tolerance), kind
    assert fit.estimates["sigma_r"] == pytest.approx(paper["sigma_r"], abs=sigma)
    cv = fit.tables["history"].set_index(["quantity", "year"])["cv"]
    found = [cv["mature_biomass", 1980], cv["mature_biomass", 2013], cv["f", 2013]]
    assert found == pytest.approx(list(paper["cv_mature_first":]), abs=0.05)


@pytest.mark.parametrize("run", STOCKS)
def test_the_2014_stocks_have_the_papers_status(run):
    stock, paper = load_stock(STOCKS[run]), published(2014, "runs").loc[run]
    mature = pd.Series((stock.numbers * stock.maturity * stock.weight).sum(axis=1), stock.years)
    ratio = mature[2013] / mature.loc[1990:2005].mean()
    assert ratio == pytest.approx(paper["over_1990_2005"], rel=0.25)
    assert stock.f[-1] == pytest.approx(paper["f_2013"], rel=0.25)
    assert stock.source.endswith(f"mse fit atlantic_menhaden_2014 run={run}")


@slow
@pytest.mark.parametrize("run", STOCKS)
def test_the_2014_stocks_are_what_their_commands_make(run):
    made, shipped = refit(2014, run).stock, load_stock(STOCKS[run])
    assert made.name == shipped.name and made.defaults.keys() == shipped.defaults.keys()
    np.testing.assert_allclose(made.numbers, shipped.numbers, rtol=5e-3)
    np.testing.assert_allclose(made.f_at_age, shipped.f_at_age, rtol=5e-3, atol=1e-4)
    for ours, theirs in zip(made.surveys, shipped.surveys, strict=True):
        np.testing.assert_allclose(ours.selectivity, theirs.selectivity, atol=5e-3)


@slow
@pytest.mark.parametrize(("run", "base"), [("IIa", "BCII"), ("IIb", "BCII"), ("IIIa", "BCIII")])
def test_2014_sensitivities_move_the_fit_as_in_the_paper(run, base):
    paper = published(2014, "runs")
    change = paper.loc[run] - paper.loc[base]
    assert np.sign(refit(2014, run).objective - refit(2014, base).objective) == np.sign(
        change.total
    )
    f = refit(2014, run).estimates["f"] - refit(2014, base).estimates["f"]
    assert np.sign(f) == np.sign(change.f_2013)


@slow
def test_two_minima_that_fit_equally_well_are_no_answer():
    fit = refit(2014, "III_4")
    assert fit.converged and "cannot tell the two apart" in fit.problems[0]


@slow
def test_the_gulf_fit_takes_its_landings_and_has_the_published_eggs_per_recruit():
    pytest.importorskip("jax", reason="the catch-at-age model needs the assess extra")
    fit = fit_config(case("gulf_menhaden_2016"))
    assert fit.informative and "not the published fit" in " ".join(fit.notes)
    landings = fit.tables["landings"]
    np.testing.assert_allclose(landings["predicted"], landings["observed"], rtol=0.04)
    assert fit.stock.defaults["recruitment"]["spr0"] == pytest.approx(1090.26, abs=0.01)
