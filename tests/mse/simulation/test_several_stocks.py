"""Stocks simulated together, against closed forms and their runs alone."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from simulated import plain_stock, project, project_several, shipped, tac_of
from structured import random_stock

from mse import Advice, procedure
from mse_base.errors import InputError, InputWarning
from mse_base.kernels.draws import Draws
from operating_models.fishery import common_effort
from operating_models.stock_folder import listed_stocks


def with_fleets(stock, *names):
    fleets = tuple(replace(each, name=n) for each, n in zip(stock.fleets, names, strict=True))
    return replace(stock, fleets=fleets)


COD, HAKE = plain_stock(f=0.3), plain_stock(f=0.1, m=0.4)
SHARED, APART = {"cod": COD, "hake": HAKE}, {"cod": COD, "hake": with_fleets(HAKE, "z")}
LAST = {"implementation": {"stop_at": "last"}}


def catch_at(stock, effort):
    """Baranov's, in the first projected year."""
    f = effort * stock.fleets[0].f[-1] * stock.fleets[0].selectivity[-1]
    z = f + stock.natural_mortality[-1]
    return (stock.numbers[-1] * stock.weight[-1] * f / z * -np.expm1(-z)).sum()


def first_year(advice, stocks=SHARED, **settings):
    run = project_several(stocks, lambda seen: advice, 1, 1, **settings)
    return [{name: values[0, 0] for name, values in own.items()} for own in run.values()]


QUOTAS = {"cod": catch_at(COD, 0.5), "hake": catch_at(HAKE, 2.0)}


def test_a_fleet_stops_at_its_first_quota():
    cod, hake = first_year(Advice(QUOTAS))
    assert_allclose([cod["f"], hake["f"], hake["true_effort_a"]], [0.15, 0.05, 0.5])
    assert_allclose([cod["catch"], hake["catch"]], [QUOTAS["cod"], catch_at(HAKE, 0.5)])
    assert (cod["choking"], hake["choking"], hake["shortfall"], cod["over_quota"]) == (1, 0, 0, 0)


def test_or_at_its_last_and_discards_the_excess_dead():
    cod, hake = first_year(Advice(QUOTAS), links=LAST)
    assert_allclose([cod["f"], cod["catch"], hake["catch"]], [0.6, *QUOTAS.values()])
    assert_allclose(cod["over_quota"], catch_at(COD, 2.0) - QUOTAS["cod"])
    assert (cod["stopped_a"], hake["stopped_a"], hake["choking"], hake["over_quota"]) == (
        0,
        1,
        0,
        0,
    )


@pytest.mark.parametrize("links", [{}, LAST])
def test_a_stock_without_a_quota_is_bycatch_and_is_landed(links):
    cod, hake = first_year(Advice({"hake": QUOTAS["hake"]}), links=links)
    assert_allclose(cod["catch"], catch_at(COD, 2.0))
    assert (cod["over_quota"], cod["shortfall"], cod["tac"], hake["stopped_a"]) == (0, 0, np.inf, 1)


def test_a_quota_of_zero_ties_up_the_fleet():
    cod, hake = first_year(Advice(QUOTAS | {"cod": 0.0}))
    assert (hake["catch"], hake["f"], hake["shortfall"], cod["choking"]) == (0, 0, 0, 1)


def test_with_no_advice_the_catch_scenarios_stop_it_and_no_stock_chokes():
    level = catch_at(HAKE, 0.4)
    hake = replace(
        HAKE,
        defaults=HAKE.defaults
        | {"catch": {"fleets": {"a": {"model": "constant", "level": level}}}},
    )
    cod, hake = first_year(Advice(), {"cod": COD, "hake": hake})
    assert_allclose([cod["f"], hake["catch"]], [0.12, level])
    assert not (cod["choking"] or hake["choking"])


@pytest.mark.parametrize("effort", [0.2, {"a": 0.2}, {"hake": 0.2}, {("cod", "a"): 0.2}])
def test_advised_effort_holds_on_every_stock(effort):
    cod, hake = first_year(Advice(QUOTAS, effort=effort), links=LAST)
    assert_allclose([cod["f"], hake["f"]], [0.06, 0.02])
    assert not (cod["stopped_a"] or hake["stopped_a"] or cod["shortfall"] or hake["shortfall"])


def test_a_fleet_has_one_error_in_its_effort():
    noisy = {"effort_cv": 0.3}
    run = project_several(SHARED, lambda seen: Advice(effort=1.0), 2, 1000, implementation=noisy)
    assert_allclose(run["cod"]["f"], 0.3 * run["hake"]["true_effort_a"])
    # The least of two errors would average 0.84.
    assert run["hake"]["true_effort_a"].mean() == pytest.approx(1, abs=4 * 0.3 / np.sqrt(2000))


def test_shortfall_is_what_max_f_denied():
    cod, hake = first_year(Advice({"hake": QUOTAS["hake"]}), implementation={"max_f": 0.3})
    assert_allclose([cod["f"], hake["shortfall"]], [0.3, QUOTAS["hake"] - catch_at(HAKE, 1.0)])
    assert not (hake["choking"] or cod["shortfall"])


def test_a_fleet_that_lands_none_of_a_stock_kills_it_in_step_with_its_effort():
    two = plain_stock(f=0.2, fleets=2)
    shrimp = replace(two.fleets[0], retention=np.zeros((12, 5)), landings=np.zeros(12))
    stocks = {"cod": COD, "hake": replace(two, fleets=(shrimp, two.fleets[1]))}
    advice = Advice({"cod": catch_at(COD, 2.0), "hake": 0.0})
    run = project_several(stocks, lambda seen: advice, 2, 1)["hake"]
    z = 0.2 + 2 * 0.1 * shrimp.selectivity[-1]
    alive = two.numbers[-1] * np.exp(-z)
    assert_allclose(run["biomass"][1], 100 + alive @ [2, 3, 4, 5, 5])


def test_unlinked_stocks_without_noise_equal_their_separate_runs():
    rules = {"cod": {"name": "constant_f", "target": 0.2}, "hake": tac_of(30)}
    exact = {"shortcut": {"cv": 0}, "survey": {"cv": 0}}
    run = project_several(APART, {"name": "by_stock", "stocks": rules}, 8, 1000, **exact)
    for name, own in run.items():
        alone = project(APART[name], rules[name], 8, **exact)
        for column, values in own.items():
            assert_array_equal(values, alone[column], err_msg=column)


def test_with_noise_they_are_uncorrelated():
    def guess(seen):
        return Advice({k: seen.stock(k).random.uniform(10, 20, 1000) for k in seen.stocks})

    noise = {"recruitment": {"sigma": 0.6}, "survey": {"cv": 0.3}, "implementation": {"cv": 0.2}}
    cod, hake = project_several(APART, guess, 5, 1000, **noise).values()
    for column in ("recruitment", "ssb", "index_young", "tac", "catch"):
        assert abs(np.corrcoef(cod[column][-1], hake[column][-1])[0, 1]) < 4 / np.sqrt(1000)


def test_recruitment_has_the_correlations_given_and_keeps_its_spread():
    links = {"recruitment": {"correlation": {"cod": {"hake": 0.7}, "ling": {"hake": -0.4}}}}
    stocks = APART | {"ling": with_fleets(COD, "y")}
    run = project_several(
        stocks, years=10, replicates=1000, links=links, recruitment={"sigma": 0.5}
    )
    logs = np.log([own["recruitment"].ravel() for own in run.values()])
    assert_allclose(np.corrcoef(logs), [[1, 0.7, 0], [0.7, 1, -0.4], [0, -0.4, 1]], atol=4 / 100)
    assert_allclose(logs.std(axis=1), 0.5, 4 / np.sqrt(2e4))


def test_resampled_recruits_are_correlated_by_their_ranks():
    def varied(stock, seed):
        numbers = stock.numbers * np.random.default_rng(seed).uniform(0.5, 2, (12, 1))
        return replace(stock, numbers=numbers, defaults={"recruitment": {"model": "resampled"}})

    stocks = {name: varied(each, len(name)) for name, each in APART.items()}
    run = project_several(stocks, "no_fishing", 10, 1000, {"recruitment": {"correlation": 0.8}})
    cod, hake = (own["recruitment"].ravel() for own in run.values())
    # Sheppard: both of two normal scores are above their medians this often.
    high = [
        own > np.median(each.recruitment)
        for own, each in zip((cod, hake), stocks.values(), strict=True)
    ]
    both = 1 / 4 + np.arcsin(0.8) / (2 * np.pi)
    assert (high[0] & high[1]).mean() == pytest.approx(both, abs=4 * 0.5 / 100)
    assert stats.chisquare(np.unique(cod, return_counts=True)[1]).pvalue > 1e-4


def of_every_kind():
    """Areas and seasons, Pope's equation and a biomass model, with three fleets among them."""
    cells = random_stock(2, years=10)
    pope = with_fleets(plain_stock(f=0.3, fleets=3, catch_equation="pope"), "f1", "f0", "own")
    pool = shipped("gulf_menhaden_2011")
    pool = with_fleets(pool, *["f2", "f0", "other"][: len(pool.fleets)])
    stocks = {"cells": cells, "pope": pope, "pool": pool}
    return {
        k: replace(s, years=s.years - s.last_year + 2011, defaults={}) for k, s in stocks.items()
    }


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize("stop_at", ["first", "last"])
def test_any_quotas_are_met_in_any_kind_of_stock_whatever_the_neighbours(stop_at):
    stocks, links = of_every_kind(), {"implementation": {"stop_at": stop_at}}
    factors = np.exp(np.random.default_rng(1).normal(0, 1.2, (6, 3, 3, 40)))

    def run(start, size):
        def wild(seen):
            own = factors[seen.year - 2012, ..., start : start + size]
            return Advice(
                {
                    (name, fleet.name): fleet.landings[-1] * own[s, f]
                    for s, (name, stock) in enumerate(stocks.items())
                    for f, fleet in enumerate(stock.fleets)
                }
            )

        return project_several(stocks, wild, 6, Draws(1, start, size), links)

    whole, part = run(0, 40), run(35, 3)
    short = sum(own["shortfall"] for own in whole.values()) > 0
    for fleet in ("f0", "f1", "f2"):
        own = [each for each in whole.values() if f"catch_{fleet}" in each]
        used = np.array([each[f"catch_{fleet}"] / each[f"tac_{fleet}"] for each in own])
        assert used.max() <= 1 and (~short).any()
        assert_allclose((used.max if stop_at == "first" else used.min)(axis=0)[~short], 1, 1e-8)
    for name, own in part.items():
        for column, values in own.items():
            assert_array_equal(values, whole[name][column][:, 35:38], err_msg=column)


@pytest.mark.parametrize("stop_at", ["last", {"trawl": "last"}])
def test_efforts_settle_while_fleets_compete_for_the_last_fish(stop_at):
    stocks = {k: shipped(each) for k, each in listed_stocks("invented_mixed_fishery").items()}
    random = np.random.default_rng(2)

    def wild(seen):
        pairs = [(name, fleet) for name, stock in stocks.items() for fleet in stock.fleets]
        return Advice(
            {(k, f.name): f.landings[-1] * random.lognormal(0, 1.5, 5000) for k, f in pairs}
        )

    for own in project_several(
        stocks, wild, 4, 5000, {"implementation": {"stop_at": stop_at}}
    ).values():
        full = np.isclose(own["catch_trawl"], own["tac_trawl"], 1e-8)
        assert (full | (own["shortfall"] > 0)).all() and 0 < full.mean() < 1


def test_efforts_that_do_not_settle_are_an_error(monkeypatch):
    monkeypatch.setattr(common_effort, "_MAX_STEPS", 1)
    with pytest.raises(ArithmeticError, match="were not found"):
        first_year(Advice(QUOTAS))


def test_a_plugin_has_each_stocks_estimate_and_its_advice_fails_by_stock():
    def rule(seen, estimate):
        tac = {name: estimate[name].catch_at(0.1) for name in seen.stocks}
        failed = {"hake": np.nan} if seen.year == 2013 else {}
        return Advice(tac | failed, signal={"cod": True})

    cod, hake = project_several(APART, {"name": rule, "estimator": "perfect"}, 2, 1).values()
    assert_allclose([*cod["f"][:, 0], hake["f"][0, 0]], 0.1)
    assert hake["tac"][1] == hake["tac"][0] and hake["advice_failed"][1]
    assert (
        not cod["advice_failed"].any()
        and (cod["signal"] == 1).all()
        and (hake["signal"] == -1).all()
    )


def test_a_built_in_rule_alone_runs_for_each_stock_and_constraints_reach_each():
    halved = {"name": "average_catch", "multiplier": 0.5}
    each = {"name": "by_stock", "stocks": {"cod": "no_fishing", "hake": halved}}
    for rule, shares in [
        (halved, [0.5, 0.5]),
        (each | {"constraints": {"max_fall": 0.6}}, [0.4, 0.5]),
    ]:
        run = project_several(APART, rule, 1, 1)
        assert_allclose([run[k]["tac"][0, 0] / s.landings[-1] for k, s in APART.items()], shares)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda seen: Advice(5.0), r'gave one tac.*tac=\{"cod".*by_stock'),
        (lambda seen: Advice({"cdo": 5.0}), r'lambda, in its tac: Unknown stock "cdo".*"cod"'),
        (lambda seen: Advice({("cod", "z"): 5.0}), 'Unknown fleet "z"'),
        (lambda seen: Advice({"cod": 1.0, ("cod", "a"): 5.0}), "both whole and in parts"),
        (lambda seen: Advice({"cod": seen.index()[:, -1]}), r'seen.stock\("cod"\)'),
        (lambda seen: seen.stock("hak"), 'Did you mean "hake"'),
        (lambda seen, estimate: Advice(estimate.ssb), r'estimate\["cod"\].ssb'),
        (procedure(name="one_by_one", per_replicate=True)(lambda seen: Advice()), "sees one stock"),
        (tac_of(10), "tac of constant_catch is in one stock's units"),
        ({"name": "hockey_stick", "trigger": 500}, "trigger of hockey_stick"),
        ({"name": "index_ratio", "constraints": {"max_tac": 5}}, "max_tac of index_ratio"),
        ({"name": "by_stock", "stocks": {"hak": "no_limit"}}, 'Did you mean "hake"'),
        ("by_stock", "needs procedure.stocks"),
    ],
)
def test_a_procedure_that_does_not_suit_several_stocks_is_refused(rule, message):
    with pytest.raises(InputError, match=message):
        project_several(APART, rule, 1, 1)


@pytest.mark.parametrize(
    ("stocks", "links", "message"),
    [
        (
            SHARED | {"hake": replace(HAKE, years=HAKE.years + 1)},
            {},
            "cod has 2011 and hake has 2012",
        ),
        (APART, LAST, "share no fleet"),
        (SHARED, {"implementation": {"stop_at": {"b": "last"}}}, 'shared fleet.*"b"'),
        (SHARED | {"hake": with_fleets(HAKE, "A")}, {}, "differ only in case"),
        (SHARED | {"ling": COD}, {"recruitment": {"correlation": -0.6}}, "No stocks can have"),
        (SHARED, {"recruitment": {"correlation": {"cod": {"hak": 0.1}}}}, 'Did you mean "hake"'),
    ],
)
def test_stocks_that_cannot_be_linked_so_are_refused(stocks, links, message):
    with pytest.raises(InputError, match=message):
        project_several(stocks, links=links)


def test_a_doubtful_catchability_draws_a_warning():
    early = replace(HAKE, defaults=HAKE.defaults | {"reference_points": {"period": [2000, 2002]}})
    with pytest.warns(InputWarning, match="cod has 2009-2011 and hake has 2000-2002"):
        project_several(SHARED | {"hake": early}, years=1)
    with pytest.warns(InputWarning, match="no F on hake"):
        project_several(SHARED | {"hake": plain_stock()}, years=1)
