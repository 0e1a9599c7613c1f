import numpy as np
import pytest
from made_up_results import every_column, one_run

from mse import InputError, InputWarning, metric
from mse.scoring.study_scores import score_results


def test_a_plugin_that_restates_a_built_in_has_its_value_and_error():
    @metric(unit="share")
    def my_p1(signal, ssb, limit):
        return np.where(ssb < limit, signal, np.nan)

    @metric(name="my_lowest")
    def anything(catch):
        return catch.min(axis=1)

    results = one_run(every_column(1, replicates=1200), limits=[1, 2], periods=["all", "last3"])
    table = score_results(results).table.set_index("metric")[["value", "se", "lower", "upper"]]
    np.testing.assert_allclose(table.loc["my_p1"], table.loc["p1"])
    np.testing.assert_allclose(table.loc["my_lowest"], table.loc["lowest_catch"])


def test_a_plugin_sees_its_periods_years_and_cannot_change_the_data():
    @metric
    def vandal(ssb, years):
        ssb[:] = 0
        return np.full(len(ssb), years[0])

    results = one_run({"ssb": np.full((4, 3), 2.0)}, periods="last2", metrics=["vandal", "risk1"])
    assert list(score_results(results).table["value"]) == [2003, 0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda catch: catch.mean(), r"odd must return .* \(5,\).* not shape \(\)"),
        (lambda catch: catch.mean(axis=0), r"not shape \(3,\)"),
        (lambda catch: None, "not NoneType"),
        (lambda catch: ["a"] * 5, "must return numbers"),
        (lambda catch: catch / 0, "infinite"),
        (lambda catch: catch * 2, "outside 0 to 1"),
    ],
)
def test_a_wrong_answer_is_refused_by_name(body, message):
    metric(body, name="odd", unit="share")
    with pytest.raises(InputError, match=message):
        score_results(one_run({"catch": np.ones((3, 5))}))


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        (lambda cacth: 0, {"name": "odd"}, 'Did you mean "catch"'),
        (lambda limit: 0, {"name": "odd"}, "reads no column"),
        (lambda catch: 0, {"name": "aav"}, "built in"),
        (lambda catch: 0, {"name": "a b"}, "cannot name"),
        (lambda catch: 0, {"name": "odd", "better": "hihger"}, 'Did you mean "higher"'),
    ],
)
def test_a_wrong_declaration_is_refused_at_once(body, options, message):
    with pytest.raises(InputError, match=message):
        metric(body, **options)


def test_a_plugin_whose_column_is_absent_is_not_dropped_in_silence():
    metric(lambda catch_bait: catch_bait, name="bait")
    with pytest.warns(InputWarning, match="bait needs catch_bait"):
        score_results(one_run({"catch": np.ones((3, 5))}))
