"""Monte Carlo errors are the right size, alone, paired and weighted; and so are the verdicts."""

import numpy as np
import pandas as pd
import pytest
from made_up_results import MadeUpResults, every_column, one_run, wandering

from mse.scoring.study_scores import score_results
from operating_models.stock import Units

SEEDS = 120
# The spread over n seeds has a relative error of 1 / sqrt(2 n). Four of those are allowed.
TOLERANCE = 4 / np.sqrt(2 * SEEDS)


def error_over_spread(tables):
    groups = pd.concat(tables).groupby(["scenario", "procedure", "metric"])
    spread, error = groups["value"].std(), groups["se"].agg(lambda se: np.sqrt((se**2).mean()))
    return (error / spread)[spread > 1e-12]


@pytest.mark.slow
def test_errors_match_the_spread_over_seeds_for_every_statistic():
    def study(seed):
        shifts = {"x": {"a": 0.0, "b": 0.15}, "y": {"a": -0.2, "b": 0.05}}
        data = {
            scenario: {p: every_column(seed, 6, 400, shift) for p, shift in each.items()}
            for scenario, each in shifts.items()
        }
        return score_results(MadeUpResults(data, scenarios={"y": {"weight": 3.0}}), against=["a"])

    runs = [study(seed) for seed in range(SEEDS)]
    for name in ("table", "weighted", "differences"):
        ratios = error_over_spread([getattr(each, name) for each in runs])
        assert len(ratios) > 75
        assert (abs(ratios - 1) < TOLERANCE).all(), ratios[abs(ratios - 1) >= TOLERANCE]


@pytest.mark.slow
@pytest.mark.parametrize("trend", [0.0, 0.01, 0.1], ids=["tied", "nearly tied", "one worst year"])
def test_the_error_of_the_worst_year_holds_whether_or_not_years_are_tied(trend):
    def risk(seed):
        state = wandering(np.random.default_rng(seed), 20, 1500) - trend * np.arange(20)[:, None]
        return score_results(one_run({"ssb": np.exp(state + 1.5)}, metrics="risk3")).table

    ratio = error_over_spread([risk(seed) for seed in range(SEEDS)]).item()
    assert abs(ratio - 1) < TOLERANCE


def test_the_replicate_is_the_unit():
    """Twenty copies of one year are worth no more than that year."""
    catch = np.random.default_rng(1).uniform(size=500)
    row = score_results(one_run({"catch": np.tile(catch, (20, 1))}, metrics="mean_catch")).table
    assert row["se"].item() == pytest.approx(catch.std(ddof=1) / np.sqrt(500))


def test_a_paired_difference_has_the_error_of_the_replicates_differences():
    random = np.random.default_rng(2)
    common, gain = 100 * random.uniform(size=(1, 300)), random.uniform(size=(1, 300))
    data = {"x": {"a": {"catch": common}, "b": {"catch": common + gain}}}
    scores = score_results(MadeUpResults(data, metrics="mean_catch"), against=["a"])
    row = scores.differences.iloc[0]
    assert (row["procedure"], row["against"]) == ("b", "a")
    assert [row["value"], row["se"]] == pytest.approx([gain.mean(), gain.std(ddof=1) / 300**0.5])


def test_copies_of_a_scenario_do_not_shrink_the_weighted_error():
    data = {name: {"a": every_column(3)} for name in "xyz"}
    scores = score_results(MadeUpResults(data))
    assert list(scores.weighted["se"]) == pytest.approx(
        list(scores.table["se"][: len(scores.weighted)])
    )


def test_an_ensemble_of_a_round_size_does_not_hold_the_error_up():
    """Replicates go through the members in turn, so their differences are no source of error."""
    members = np.random.default_rng(4).uniform(size=1000)
    catch = np.tile(members, 50)[None]
    row = score_results(one_run({"catch": catch}, metrics="mean_catch")).table
    assert row["se"].item() < 1.2 * members.std() / np.sqrt(50_000)


def test_one_replicate_has_a_value_but_no_error():
    scores = score_results(one_run({"ssb": [[2.0], [0.5]]}, objectives="risk1 <= 0.9"))
    assert scores.table.set_index("metric").loc["risk1", "value"] == 0.5
    assert scores.table["se"].isna().all()
    assert scores.verdicts["verdict"][0] == "undecided"


def verdict(low, replicates, objective):
    ssb = np.where(np.arange(replicates) < low, 0.5, 2.0)[None]
    return score_results(one_run({"ssb": ssb}, objectives=objective)).verdicts.iloc[0]


@pytest.mark.parametrize(
    ("low", "objective", "expected"),
    [
        (20, "risk3 <= 0.05", "pass"),
        (45, "risk3 <= 0.05", "undecided"),
        (55, "risk3 <= 5%", "undecided"),
        (80, "risk3 <= 0.05", "fail"),
        (20, "share_above >= 0.95", "pass"),
        (80, "share_above > 0.95", "fail"),
        (0, "risk1 <= 0.001", "undecided"),
        (1000, "risk2 < 0.9", "fail"),
    ],
)
def test_verdicts(low, objective, expected):
    assert verdict(low, 1000, objective)["verdict"] == expected


def test_no_event_in_a_few_replicates_is_not_a_pass():
    """Wilson's upper end for none in n is 3.84 / (n + 3.84), which is 0.05 at n = 73."""
    few = verdict(0, 20, "risk3 <= 0.05")
    assert (few["se"], few["verdict"]) == (0, "undecided")
    assert few["upper"] == pytest.approx(3.8415 / 23.8415, rel=1e-4)
    assert 73 <= few["replicates_needed"] <= 80
    assert verdict(0, 74, "risk3 <= 0.05")["verdict"] == "pass"


def test_the_replicates_said_to_be_needed_would_decide():
    needed = int(verdict(45, 1000, "risk1 <= 0.05")["replicates_needed"])
    assert verdict(int(0.045 * needed), needed, "risk1 <= 0.05")["verdict"] == "pass"
    assert verdict(int(0.045 * needed / 2), needed // 2, "risk1 <= 0.05")["verdict"] == "undecided"


def test_the_worst_of_many_years_at_the_bound_is_seldom_failed_by_chance():
    def judged(seed):
        low = np.random.default_rng(seed).uniform(size=(20, 1000)) < 0.05
        results = one_run({"ssb": 2.0 - 1.5 * low}, metrics="risk3", objectives="risk3 <= 0.05")
        return score_results(results).verdicts["verdict"][0]

    # At most 2.5% in theory; more than 8 in 100 would be 3.5 standard errors beyond that.
    assert [judged(seed) for seed in range(100)].count("fail") <= 8


def test_weights_roles_and_the_worst_scenario():
    levels = {"x": 10.0, "y": 30.0, "stress": 1.0}
    data = {name: {"a": {"catch": np.full((2, 5), level)}} for name, level in levels.items()}
    about = {"y": {"weight": 3.0}, "stress": {"role": "robustness"}}
    scores = score_results(MadeUpResults(data, scenarios=about, metrics="mean_catch"))
    assert scores.weighted["value"].item() == 25.0
    assert list(scores.worst().loc[0, ["scenario", "value"]]) == ["stress", 1.0]


def test_catches_in_different_units_are_not_averaged():
    data = {name: {"a": every_column(1)} for name in "xy"}
    scores = score_results(MadeUpResults(data, scenarios={"y": {"units": Units("eggs", "kg")}}))
    metrics = set(scores.weighted["metric"])
    assert "mean_catch" not in metrics
    assert {"risk1", "aav", "mean_ssb"} <= metrics
