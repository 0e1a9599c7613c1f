"""ICES's rules for data-limited stocks, and the rules on lengths, worked by hand."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from assessments.assumed import Assumed
from assessments.length_based_spr import LengthModel
from mse_base.errors import InputError
from procedures.observations import CATCH_LENGTHS, Observations
from procedures.running.configured import configure
from procedures.series import Series

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
CLASSES = np.array([10.0, 20, 30, 40])
# Lc is 20. From there up the mean length is 28, or 32 with LONG.
SHORT, LONG = [1, 3, 6, 1], [0, 2, 4, 4]


def decide(name, lengths=(SHORT,) * 5, index=(1, 2, 3, 4, 2), tac=100, classes=CLASSES, **keys):
    """The catch is 80 in each year. The history ends `ago` years before the data."""
    years, ago = len(lengths), keys.pop("ago", 0)
    tables = {(CATCH_LENGTHS, ""): lengths, ("index", "a"): index, ("catch", ""): [80] * years}
    tables["tac", ""] = [np.inf] * (years - 1) + [tac]
    seen = Observations(
        year=2000 + years,
        first_year=2000,
        last_historical_year=1999 + years - ago,
        replicates=1,
        assumed=Assumed(surveys={}, length_classes=classes, life_history=keys.pop("told", {})),
        _advised=keys.pop("advised", ()),
        _series={key: Series(np.array(each, float)[..., None], 1) for key, each in tables.items()},
    )
    return configure({"name": name, **keys}).advise(seen)


@pytest.mark.parametrize(
    ("keys", "tac"),
    [
        ({"stability": "never"}, 100 * 1.5 * 28 / 30 * 0.95),
        ({"stability": "never", "k": 0.2, "basis": "catch"}, 80 * 1.5 * 28 / 30 * 0.9),
        ({"stability": "never", "tac": np.inf, "lc": 30}, 80 * 1.5 * (220 / 7) / 37.5 * 0.95),
        ({"stability": "never", "delay": 2}, 100 * 3.5 / 1.5 * 28 / 30 * 0.95),
        ({}, 120),
        ({"multiplier": 0.1}, 70),
        ({"trigger": 8}, 100 * 1.5 * 28 / 30 * 0.95 / 4),
        ({"trigger": 8, "stability": "always"}, 70),
        ({"trigger_period": [2002, 2003]}, 100 * 1.5 * 28 / 30 * 0.95 * 2 / 4.2),
    ],
)
def test_rfb_and_its_stability_clause(keys, tac):
    assert decide("rfb", told={"linf": 60, "k": 0.19}, **keys).tac == approx(tac)


def test_rb_halves_the_advice_and_signals_below_its_trigger():
    assert decide("rb").tac == approx(75)
    low = decide("rb", index=(2, 2, 2, 3, 1))
    assert (low.tac, low.signal) == (approx(50 / 1.4), 1)


def test_chr_takes_its_rate_from_the_years_with_long_fish():
    keys = {"lengths": (LONG, SHORT, SHORT, LONG, SHORT), "stability": "never"}
    assert decide("chr", linf=60, **keys).tac == approx(2 * (80 + 20) / 2 * 0.5)
    assert decide("chr", period=[2000, 2001], years=2, **keys).tac == approx(3 * 60 * 0.5)


def test_the_rules_have_their_own_intervals():
    assert [configure(name).constraints.interval for name in ("rfb", "rb", "chr")] == [2, 2, 1]


def with_ratio(name, ratio, **keys):
    """Five years whose mean length is `ratio` times the history's."""
    now = [40 - 25 * ratio, 0, 0, 25 * ratio - 10]
    return decide(name, [[1, 0, 0, 1]] * 10 + [now] * 5, ago=5, **keys).tac


@pytest.mark.parametrize(("ratio", "share"), [(1, 0.8333), (1.05, 1), (0.9, 0.5), (0.45, 0.125)])
def test_length_target(ratio, share):
    assert with_ratio("length_target", ratio) == approx(80 * share, rel=1e-4)


@pytest.mark.parametrize(("ratio", "change"), [(0.95, 0.9), (0.97, 0.95), (1.04, 1), (1.06, 1.05)])
def test_length_step(ratio, change):
    assert with_ratio("length_step", ratio) == approx(100 * change)
    assert with_ratio("length_step", ratio, tac=np.inf, multiplier=0.7) == approx(56 * change)


@pytest.mark.parametrize("name", ["rfb", "length_target", "length_step"])
def test_with_no_recent_lengths_the_last_advice_stands(name):
    lengths, keys = [SHORT] * 3 + [[np.nan] * 4] * 2, {} if name == "rfb" else {"years": 2}
    decision = decide(name, lengths, told={"linf": 60, "k": 0.1}, **keys)
    assert (decision.failed, decision.tac) == (True, 100)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("rfb", {"k": 0.1}, "Give procedure.linf"),
        ("rfb", {"linf": 60, "k": 0.32}, "It uses chr"),
        ("rfb", {"linf": 6, "k": 0.1}, "one unit"),
        ("chr", {"linf": 60}, "no year .* above the reference length"),
        ("chr", {"rate": 1, "lc": 20}, "reads no lengths"),
        ("rb", {"trigger_period": [1980, 1990]}, "no value above 0 in trigger_period"),
        ("lbspr", {"linf": 60}, "Give procedure.m_over_k"),
        ("lbspr", {"linf": 600, "m_over_k": 1, "l50": 300, "l95": 400}, "one unit"),
    ],
)
def test_what_a_rule_lacks_is_named(name, keys, message):
    with pytest.raises(InputError, match=message):
        decide(name, **keys)


def equilibrium_catch(classes, half, width, f_over_m, m_over_k=1.5):
    """Numbers caught and eggs, by following cohorts through age in small steps of k t."""
    ages, scores = np.arange(0.00025, 12, 0.0005), np.linspace(-2, 2, 13)[:, None]
    length = (100 + 10 * scores) * -np.expm1(-ages)
    selected = 1 / (1 + 19 ** ((half - length) / width))
    z = m_over_k * (1 + f_over_m * selected) * 0.0005
    alive = np.exp(-(scores**2) / 2 - np.cumsum(z, axis=1) + z / 2)
    eggs = alive * length**3 / (1 + 19 ** ((50 - length / (1 + scores / 10)) / 5))
    edges = np.append(0, classes + classes[0])
    return np.histogram(length, edges, weights=alive * selected)[0], eggs.sum()


def test_lbspr_recovers_a_stock_at_equilibrium_and_cuts_its_effort():
    classes = np.arange(0.25, 125, 0.5)
    catch, eggs = equilibrium_catch(classes, 40, 10, 1.2)
    spr, life = eggs / equilibrium_catch(classes, 40, 10, 0)[1], {"l50": 50, "l95": 55}
    keys = {"linf": 100, "m_over_k": 1.5, "advised": [{("effort", ""): np.array([0.5])}]}
    decision = decide("lbspr", [catch], [1], classes=classes, target=2 * spr, **life, **keys)
    found = [decision.details[name][0] for name in ("sl50", "sl95", "f_over_m", "spr")]
    assert_allclose(found, [40, 50, 1.2, spr], 0.03)
    target = 2 * found[-1]
    decision = decide("lbspr", [catch], [1], classes=classes, target=target, **life, **keys)
    assert decision.controls["effort", ""] == approx(0.5 * 0.9375)


def test_lbspr_fits_each_sample_by_itself():
    classes = np.arange(2.5, 125, 5)
    catch = equilibrium_catch(classes, 40, 10, 1.2)[0]
    samples = np.random.default_rng(1).multinomial(100, catch / catch.sum(), 50).astype(float)
    samples[0] = np.nan
    model = LengthModel(classes, 100, 1.5, 50, 55)
    spr = model.fit(samples)["spr"]
    assert np.isnan(spr[0]) and np.isfinite(spr[1:]).all()
    assert_array_equal(model.fit(samples[7:8])["spr"], spr[7:8])


@pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")
def test_the_example_of_hordyks_package():
    given, expected = (
        pd.read_csv(Path(CASES, "rule_examples", f"lbspr_{name}.csv"), index_col=0)
        for name in ("lengths", "expected")
    )
    fits = LengthModel(given.index.to_numpy(), 100, 1.5, 66, 70).fit(given.to_numpy(float).T)
    for name, tolerance in {"sl50": 0.1, "sl95": 0.1, "f_over_m": 0.02, "spr": 0.005}.items():
        assert_allclose(fits[name], expected[name], 0, tolerance, err_msg=name)
