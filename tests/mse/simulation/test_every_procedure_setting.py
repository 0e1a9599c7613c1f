"""Every key of a built-in rule, estimator or constraint changes the advice, or is refused."""

import dataclasses
import functools
import importlib.util
import json
import warnings

import numpy as np
import pytest
from simulated import life_history_stock, shipped
from structured import random_stock

from assessments.production.config import IndexConfig
from mse.simulation.loop import simulate
from mse_base.errors import InputError, InputWarning
from mse_base.kernels.draws import Draws
from operating_models.scenario import Scenario
from operating_models.scenario_settings import layered
from procedures.constraints import Constraints
from procedures.registry import all_estimators, all_procedures
from procedures.running.configured import configure

PERIOD = [1995, 2005]
# Each key's new value. A tuple has that, and then the keys that it needs beside it.
CATCH_ONLY = {
    "natural_mortality": 0.1,
    "fmsy_over_m": 0.5,
    "bmsy_over_k": 0.3,
    "draws": 9,
    "sd": ({"natural_mortality": 0.8}, {"draws": 9}),
    "quantile": (0.2, {"draws": 9}),
}
RULES = {
    "constant_catch": {"tac": 100},
    "average_catch": {"multiplier": 0.5, "years": 6},
    "jai_threshold": {
        "survey": "prfc",
        "threshold": 50,
        "t": 2,
        "extra_divisor": 1,
        "delay": 2,
        "tac": (50, {"threshold": 50}),
        "tac_per_index": (2, {"threshold": 50}),
        "usual": (100, {"tac": 50}),
    },
    "composite_index": {
        "weights": {"jai": 1},
        "period": PERIOD,
        "periods": {"jai": PERIOD},
        "years": 1,
        "threshold": 2,
        "gamma": (50, {"threshold": 2}),
    },
    "index_slope": {"survey": "prfc", "years": 3, "gain": 1, "floor": 1},
    "index_target": {
        "survey": "prfc",
        "years": 2,
        "reference_years": 20,
        "limit": 0.5,
        "target": 2,
        "share_at_limit": 0.2,
        "catch": 100,
    },
    "index_ratio": {"survey": "prfc", "recent": 1, "before": 2, "cap": 0.1, "trigger": 50},
    "harvest_rate": {
        "survey": "prfc",
        "rate": 2,
        "period": PERIOD,
        "trigger": 50,
        "multiplier": 0.3,
        "years": 2,
    },
    "constant_effort": {"effort": 0.5},
    "size_limit": {
        "min_length": (30, {"min_length": 20}),
        "tac": (5, {"min_length": 20}),
        "effort": (0.5, {"min_length": 20}),
    },
    "area_closure": {
        key: (value, {"areas": ["a0"], "threshold": 1.5})
        for key, value in {
            **{"areas": ["a1"], "survey": "other", "period": [2001, 2003], "years": 1},
            **{"threshold": 0.1, "tac": 5, "effort": 0.5},
        }.items()
    },
    "iccat_swordfish": {"survey": "prfc", "period": [1975, 1985], "years": 1, "catch": 100},
    "australia_tier4": {
        "survey": "prfc",
        "period": PERIOD,
        "years": 1,
        "limit": 0.1,
        "target": 10,
        "catch": (100, {"target": 10}),
    },
    "slope_and_target": {"survey": "prfc", "years": 3, "target": 10, "period": PERIOD}
    | {f"gain_{each}": (0.5, {"target": 20}) for each in ("rising", "falling", "above", "below")},
    "alaska_tier5": {
        key: (value, {"catchability": 0.1})
        for key, value in {
            "survey": "prfc",
            "natural_mortality": 0.1,
            "years": 1,
            "multiplier": 0.5,
        }.items()
    }
    | {"catchability": (0.2, {"catchability": 0.1})},
    "alaska_tier6": {"period": PERIOD, "basis": "greatest", "ofl": 100, "multiplier": 0.5},
    "dcac": CATCH_ONLY | {"period": PERIOD, "decline": 0.3},
    "db_sra": CATCH_ONLY | {"depletion": 0.3, "age_at_maturity": 1},
    "constant_f": {"target": 0.3, "limit": "ssb30"},
    "f_threshold": {"threshold": 50, "target": 0.3, "limit": "ssb30", "years": 3, "rise": True},
    "hockey_stick": {
        "target": 0.3,
        "floor": 0.1,
        "limit": "0.05*ssb0",
        "trigger": "0.8*ssb0",
        "signal_limit": "ssb30",
    },
    "forty_ten": {
        "target": 0.3,
        "p_star": 0.4,
        "sigma": 0,
        "limit": "0.05*ssb0",
        "trigger": "0.8*ssb0",
        "assessment_age": 3,
        "sigma_rise": (0.2, {"assessment_age": 3}),
    },
    "alaska_tier3": {
        "target": 0.3,
        "f_ofl": (0.1, {"ofl_from": 2015}),
        "trigger": "ssb60",
        "alpha": 0.2,
        "cutoff": "ssb30",
        "limit": "ssb30",
        "ofl_from": 2015,
    },
    "mid_atlantic": {"target": 0.3, "bmsy": "ssb60", "cv": 0.6, "limit": "ssb30"},
    "ices_advice_rule": {
        "target": 0.3,
        "trigger": "ssb60",
        "limit": ("ssb40", {"trigger": "ssb60"}),
        "below_limit": ("floor", {"limit": "ssb40", "trigger": "ssb60"}),
        "floor": (0.1, {"below_limit": "floor", "limit": "ssb40", "trigger": "ssb60"}),
    },
    "ices_escapement": {"escapement": "ssb60", "f_cap": 0.05, "limit": "ssb30"},
    "escapement": {"fraction": 0.1, "cutoff": 10, "maximum": (1, {"cutoff": 0}), "limit": "ssb30"},
}
_OF_RB = {"survey": "other", "multiplier": 0.8, "trigger": 1e5, "trigger_multiple": 3}
_OF_RB |= {"trigger_period": [1985, 1990], "stability": "never", "max_fall": 0.01}
_OF_RB |= {"max_rise": (0.01, {"multiplier": 3})}
_OF_LENGTHS = {"fleet": "other", "linf": 60, "lc": 35, "reference_length": 33}
_OF_MEAN_LENGTH = {"fleet": "other", "years": 1, "reference_years": 40, "multiplier": 0.8}
BY_LENGTH = {
    "rb": _OF_RB,
    "rfb": _OF_RB
    | _OF_LENGTHS
    | {"k": 0.1, "delay": 2, "basis": ("catch", {"stability": "never"})},
    "chr": _OF_RB | _OF_LENGTHS | {"rate": 0.1, "period": PERIOD, "years": 3},
    "length_target": _OF_MEAN_LENGTH | {"limit": 0.8, "target": 1.2},
    "length_step": _OF_MEAN_LENGTH | {"thresholds": [1.1, 1.2, 1.3], "step": 0.1},
    "lbspr": {"fleet": "other", "linf": 70, "m_over_k": 2, "l50": 20, "l95": 60, "target": 0.6}
    | {"years": 1, "max_change": 0.001},
}
RULES |= BY_LENGTH
CONSTRAINTS = {
    "min_tac": 500,
    "max_tac": 10,
    "max_rise": 0.01,
    "max_fall": 0.01,
    "lift_on_signal": (True, {"max_fall": 0.01}),
    "p_star": (0.3, {"p_star": 0.4, "cv": 0.5}),
    "cv": (0.3, {"p_star": 0.4, "cv": 0.5}),
    "interval": 3,
    "cap": {"bait": 5},
}
ESTIMATORS = {
    "production": {
        "shape": "fox",
        "b1_over_k": 0.8,
        "msy": 700,
        "k": 8000,
        "loss": "absolute",
        "use": ["gillnet", "reduction_cpue"],
        "indices": {"gillnet": {"weight": 0.1}},
    },
    "catch_at_age": {
        "use": ["prfc"],
        "window": (15, {"window": 20}),
        "selectivity": "assumed",
        "steepness": 0.6,
        "rho": 0.1,
        "recruitment_sigma": 0.3,
        "catch_sigma": 0.2,
    },
}
OF_AN_INDEX = {"weight": 0.1, "timing": "start", "fishing_power": 0.005, "q": 2e-4}


def cases():
    """The settings with a key's value left open, its new value, and the keys beside it."""
    model = {"name": "constant_f", "target": 0.3, "limit": "ssb30"}
    places = [(name, {"name": name}, [], keys) for name, keys in RULES.items()]
    places.append(("constraints", {"name": "hockey_stick"}, ["constraints"], CONSTRAINTS))
    fitted = {name: model | {"estimator": {"name": name}} for name in ESTIMATORS}
    fitted["catch_at_age"]["estimator"]["window"] = 20
    places += [(name, fitted[name], ["estimator"], keys) for name, keys in ESTIMATORS.items()]
    places.append(("index", fitted["production"], ["estimator", "indices", "gillnet"], OF_AN_INDEX))
    for label, settings, path, keys in places:
        marks = [pytest.mark.slow] if "estimator" in path else []
        if label == "catch_at_age" and not importlib.util.find_spec("jax"):
            marks.append(pytest.mark.skip(reason="JAX is not installed"))
        for key, change in keys.items():
            value, beside = change if isinstance(change, tuple) else (change, {})
            usual = layered(settings, nested(path, beside)) if beside else settings
            yield pytest.param(usual, [*path, key], value, id=f"{label}.{key}", marks=marks)


def nested(path, value):
    return functools.reduce(lambda inner, name: {name: inner}, reversed(path), value)


@functools.cache
def scenario(stock, years):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        if stock == "life history":
            own = life_history_stock(members=1).members[0]
            (fleet,), (survey,) = own.fleets, own.surveys
            half = dataclasses.replace(fleet, f=fleet.f / 2, landings=fleet.landings / 2)
            fleets = (half, dataclasses.replace(half, name="other"))
            surveys = (survey, dataclasses.replace(survey, name="other"))
            both = dataclasses.replace(own, fleets=fleets, surveys=surveys)
            return Scenario.build("test", both, {}, years)
        if stock == "invented":
            own = random_stock(4)
            other = dataclasses.replace(own.surveys[0], name="other", areas=("a2",))
            both = dataclasses.replace(own, surveys=(*own.surveys, other))
            return Scenario.build("test", both, {}, years)
        stated = {"reference_points": {"blim": "ssb5", "btrigger": "ssb10"}}
        return Scenario.build("test", shipped(stock), stated, years)


@functools.cache
def _advice(text):
    settings = json.loads(text)
    estimator = settings.get("estimator", {}).get("name")
    stock = "gulf_menhaden_2011" if estimator == "production" else "atlantic_menhaden_2012"
    stock = "invented" if settings["name"] in ("size_limit", "area_closure") else stock
    years, replicates = (1, 1) if estimator else (12, 16)
    if settings["name"] in BY_LENGTH:
        stock, years, replicates = "life history", 4 if settings["name"] == "lbspr" else 10, 8
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        rule = {"rule": configure(settings)}
        record = simulate(scenario(stock, years), rule, Draws(1, 0, replicates))
    columns = record.of(0)
    assert not np.any(columns["advice_failed"])
    advised = ("tac", "signal", "statistic", "cap_", "effort_", "min_length_", "closed_")
    given = [values for name, values in columns.items() if name.startswith(advised)]
    return np.nan_to_num(np.array(given, float), posinf=-1)


def same_advice(*both):
    first, second = (_advice(json.dumps(each)) for each in both)
    return first.shape == second.shape and np.allclose(first, second, 1e-6, 0)


def test_no_key_is_left_out():
    for listed, known in [(RULES, all_procedures()), (ESTIMATORS, all_estimators())]:
        keys = {name: set(each.parameters) for name, each in known.items() if each.built_in}
        assert {name: set(listed.get(name, ())) for name in keys} == keys
    for listed, kind in [(CONSTRAINTS, Constraints), (OF_AN_INDEX, IndexConfig)]:
        assert set(listed) == {field.name for field in dataclasses.fields(kind)}


@pytest.mark.parametrize(("usual", "path", "value"), list(cases()))
def test_a_key_changes_the_advice_and_null_is_its_default_or_is_refused(usual, path, value):
    changed = layered(usual, nested(path, value))
    assert not same_advice(usual, changed)
    cleared = layered(changed, nested(path, None))
    try:
        needed = path[0] in ("min_length", "areas", "catchability")
        _advice(json.dumps(cleared)) if needed else configure(cleared)
    except InputError as error:
        assert f"procedure.{'.'.join(path)}" in str(error)
        return
    if path == ["cap"]:  # The one key whose null lifts its default.
        assert same_advice(cleared, usual | {"cap": 1e9}) and not same_advice(cleared, usual)
    else:
        assert same_advice(cleared, usual)


def test_settings_for_a_survey_that_is_not_used_are_refused():
    estimator = {"name": "production", "use": ["seine"], "indices": {"trawl": {"weight": 2}}}
    with pytest.raises(InputError, match="trawl, which is not in its use"):
        _advice(json.dumps({"name": "constant_f", "estimator": estimator}))
