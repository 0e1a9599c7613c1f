"""The studies that the manual's page on estimators draws on."""

import pytest
from places import EXAMPLES

import mse
from mse.study.loading import load_study


@pytest.mark.parametrize("max_f", [3, 10, 100])
def test_the_conclusions_on_conflicting_indices_hold_at_any_bound_on_f(tmp_path, max_f):
    """trust_adult's TAC is the yield at F30% in one fit, and twice that at F15% in the other."""
    others = ("follow_nad", "follow_sad", "all_three", "resolved", "no_limit")
    study = ("study=conflicting_indices", *(f"procedures.{each}=null" for each in others))
    results = mse.run(*study, f"implementation.max_f={max_f}", out=tmp_path / "run", report=False)
    verdicts = mse.score(results, show="verdicts").set_index(["procedure", "scenario"])["verdict"]
    expected = {
        "trust_adult": ["pass", "fail", "fail"],
        "trust_jai": ["pass", "fail", "fail"],
        "cut": ["pass", "pass", "fail"],
        "follow_jai": ["pass", "pass", "fail"],
        "follow_jai_lower": ["pass", "pass", "pass"],
    }
    assert {label: verdicts[label][results.scenarios].tolist() for label in expected} == expected


def test_the_example_tests_one_rule_on_every_estimator():
    pytest.importorskip("jax")
    example = EXAMPLES / "fitted_estimators.yaml"
    procedures = load_study(f"study={example}").procedures.values()
    assert {each.name for each in procedures} == {"constant_f"}
    estimators = {each.estimator.rule.name for each in procedures}
    assert estimators == {"perfect", "shortcut", "production", "catch_at_age"}
