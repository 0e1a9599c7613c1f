"""What a procedure's config and its answers may be."""

import json
import math

import numpy as np
import pytest
from observed import observations

from mse_base.errors import InputError, InputWarning
from procedures.advice import Advice
from procedures.registry import all_estimators, all_procedures
from procedures.rule import procedure
from procedures.running.configured import configure
from procedures.running.made_up import try_procedure

NAN = math.nan
BUILT_IN = {name: rule for name, rule in all_procedures().items() if rule.built_in}
THREE = {"jai": [[1, 2], [3, 4], [5, 6]]}


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_explains_each_parameter_and_its_settings_make_it_again(name):
    for parameter in BUILT_IN[name].parameters:
        assert parameter == "survey" or f"`{parameter}`" in BUILT_IN[name].doc
    settings = configure(name).settings
    assert configure(json.loads(json.dumps(settings))).settings == settings
    assert configure(name).sources == {}


@pytest.mark.parametrize("name", ["shortcut", "perfect", "production"])
def test_an_estimators_settings_make_it_again(name):
    settings = configure({"name": "constant_f", "estimator": name}).settings
    assert configure(json.loads(json.dumps(settings))).settings == settings


def test_the_estimator_decides_what_is_needed():
    assert {"shortcut", "perfect"} <= set(all_estimators())
    usual = configure("constant_f")
    perfect = configure({"name": "constant_f", "estimator": "perfect"})
    assert (usual.needs, usual.sees_truth) == ({"shortcut"}, False)
    assert (perfect.needs, perfect.sees_truth) == (set(), True)
    assert usual.takes("estimator") and not usual.takes("estimator.shape")
    assert not configure("no_limit").takes("estimator")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "jai_treshold"}, 'Did you mean "jai_threshold"'),
        ({"name": None}, "needs a name"),
        ({"name": 3}, "a name or a function"),
        ({"treshold": 1}, 'Did you mean "procedure.threshold"'),
        ({"constraint": {}}, 'Did you mean "procedure.constraints"'),
        ({"threshold": "high"}, "procedure.threshold must be a number"),
        ({"threshold": -1}, "at least 0"),
        ({"t": 1.5}, "whole number"),
        ({"estimator": "shortcut"}, "does not apply"),
        ({"name": "constant_f", "estimator": "prefect"}, 'Did you mean "perfect"'),
        ({"name": "constant_f", "estimator": {"cv": 1}}, "shortcut takes no parameters"),
        ({"constraints": 0.2}, "set of keys"),
        ({"constraints": {"max_fal": 0.2}}, "constraints.max_fall"),
        ({"constraints": {"max_fall": 20}}, "at most 1"),
        ({"constraints": {"min_tac": 2, "max_tac": 1}}, "is above"),
        ({"constraints": {"lift_on_signal": True}}, "nothing to lift"),
        ({"constraints": {"p_star": 0.4}}, "needs both"),
        ({"constraints": {"p_star": 0.4, "cv": 1}}, "takes none"),
    ],
)
def test_a_wrong_config_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        configure({"name": "jai_threshold", **settings})


def test_without_an_annotation_the_default_gives_the_type():
    def rule(seen, needed, level=1.0, years=3, anything=None, average=np.mean, late: "Absent" = 2):  # noqa: F821
        return Advice()

    settings = configure({"name": rule, "needed": [1], "level": 2, "anything": "x"}).settings
    assert type(settings["level"]) is float
    assert "average" not in settings
    for given, message in [
        ({}, "needs a value for procedure.needed"),
        ({"needed": 1, "level": "high"}, "must be a number"),
        ({"needed": 1, "years": 2.5}, "write its default as 3.0"),
        ({"needed": 1, "average": np.median}, "can be recorded"),
    ]:
        with pytest.raises(InputError, match=message):
            configure({"name": rule, **given})


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda: None, {}, "observations first"),
        (lambda seen, name="x": None, {}, 'called "name"'),
        (lambda seen, label="x": None, {}, 'called "label"'),
        (lambda seen, **more: None, {}, "each needs a name"),
        (lambda seen, level=1, estimate=None: None, {}, "second parameter"),
        (lambda seen: None, {"block": 300}, "must divide 1000"),
        (lambda seen: None, {"needs": "composition"}, 'Did you mean "compositions"'),
        (lambda seen: None, {"truth": True}, "not truth"),
        (lambda seen: None, {"name": "no_fishing"}, "built-in"),
        (lambda seen: None, {"name": "../up"}, "cannot be a name"),
    ],
)
def test_a_wrong_declaration_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        procedure(**options)(function)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned nothing"),
        (100.0, "must return Advice"),
        (Advice(tac=np.ones((3, 1))), r"shape \(3, 1\).*shape \(3,\)"),
        (Advice(tac=[1, 2]), r"shape \(2,\)"),
        (Advice(tac="100"), "text as its tac"),
        (Advice(tac=[1, None, 2]), "must be numbers"),
        (Advice(tac=[1, [2, 3], 2]), "must be numbers"),
        (Advice(tac=np.ones(3, bool)), "must be numbers"),
        (Advice(signal=[0.2, 0, 1]), "0.2 as its signal"),
        (Advice(statistic=np.ones(2)), "statistic of shape"),
    ],
)
def test_a_wrong_answer_names_the_plugin_and_what_was_expected(answer, message):
    def mine(seen):
        return answer

    with pytest.raises(InputError, match=f"Procedure mine .*{message}"):
        try_procedure(mine, indices=THREE)


def test_where_advice_is_missing_all_of_the_last_stands():
    def rule(seen):
        if seen.year == 2001:
            return Advice(tac=[10, 20, 30, 40], signal=True, statistic=1)
        tac = np.ma.masked_equal([NAN, -1, 7, 5], 7)
        return Advice(tac=tac, signal=[0, 0, 0, NAN], statistic=2)

    last = None
    for year in (2001, 2002):
        seen = observations({("tac", ""): [np.inf] * (year - 2000)}, 2000, year, replicates=4)
        last = configure(rule).advise(seen, last)
    assert last.tac.tolist() == [10, 20, 30, 5]
    assert last.signal.tolist() == [1, 1, 1, -1]
    assert last.statistic.tolist() == [1, 1, 1, 2]
    assert last.failed.tolist() == [True, True, True, False]


def test_a_decision_does_not_share_the_arrays_of_a_plugin():
    tac, signal = np.ones(3), np.ones(3, bool)
    decision = try_procedure(lambda seen: Advice(tac, signal, tac), indices=THREE)
    tac[:], signal[:] = 0, False
    assert decision.tac.all() and decision.signal.all() and decision.statistic.all()


def test_a_rule_for_one_replicate_has_its_own_series_estimate_memory_and_draws():
    draws = []

    @procedure(per_replicate=True)
    def alone(seen, estimate):
        assert seen.years(seen.index()).tolist() == [1999, 2000]
        assert seen.expected_catch().tolist() == [7, 8]
        draws.append(seen.random.random())
        seen.memory["sum"] = seen.memory.get("sum", 0) + seen.index()[-1]
        if estimate.ssb < estimate.reference("ssb20"):
            return Advice(signal=True)
        return Advice(tac=estimate.catch_at(seen.memory["sum"]))

    data = {"indices": THREE, "catch": [7, 8], "estimate": {"ssb": [1, 10, 20], "ssb20": 5}}
    memory = {}
    first, second = (try_procedure(alone, **data, memory=memory) for _ in range(2))
    assert first.tac.tolist() == [math.inf, 40, 120]
    assert first.signal.tolist() == [1, -1, -1]
    assert second.tac.tolist() == [math.inf, 80, 240]
    assert len(set(draws)) == 3


def test_the_truth_must_be_declared():
    with pytest.raises(InputError, match="sees_truth=True"):
        try_procedure(lambda seen: Advice(tac=seen.truth.ssb), estimate={"ssb": 1})


def test_a_rule_for_one_replicate_that_does_not_say_so_is_told():
    def pooled(seen):
        return Advice(tac=100 if seen.index()[-2:].mean() < 4 else 200)

    with pytest.warns(InputWarning, match="per_replicate=True"):
        try_procedure(pooled, indices=THREE)
    with pytest.raises(ValueError, match="per_replicate=True"):
        try_procedure(lambda seen: Advice(tac=1 if seen.index()[:, -1] < 4 else 2), indices=THREE)


@pytest.mark.filterwarnings("error")
def test_one_answer_for_all_is_fine_when_their_data_played_no_part():
    mean = try_procedure(lambda seen: Advice(tac=seen.catch().mean()), indices=THREE, catch=[1, 2])
    assert mean.tac.tolist() == [1.5] * 3
    fixed = try_procedure(lambda seen: Advice(tac=5, signal=seen.index()[:, -1] < 3), indices=THREE)
    assert fixed.tac.tolist() == [5] * 3


def test_a_rules_own_interval_is_the_default_of_its_constraints():
    @procedure(interval=3)
    def triennial(seen):
        return Advice(tac=1.0)

    assert configure(triennial).constraints.interval == 3
    assert configure({"name": triennial, "constraints": {"interval": 1}}).constraints.interval == 1
