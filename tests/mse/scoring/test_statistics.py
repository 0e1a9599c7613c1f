"""Each statistic against its definition, and small cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from made_up_results import MadeUpResults, every_column, one_run
from memory_use import peak_memory

from mse.scoring.statistics.metrics import BUILT_IN
from mse.scoring.study_scores import score_results
from mse_base.errors import InputError, InputWarning


def values(results, **options):
    return score_results(results, **options).table.set_index("metric")["value"]


def by_definition(columns, limit, f_limit=1.0, f_target=0.5):
    ssb, f, catch, tac = (columns[name] for name in ("ssb", "f", "catch", "tac"))
    low, signal, high = ssb < limit, columns["signal"] == 1, f > f_limit
    p1, p4 = signal[low].mean(), signal[~low].mean()
    change, level = np.abs(np.diff(catch, axis=0)).sum(axis=0), catch[:-1].sum(axis=0)
    aav = [0.0 if c == 0 else c / s for c, s in zip(change, level, strict=True) if s or not c]
    expected = {
        **{"p1": p1, "p2": 1 - p4, "p3": 1 - p1, "p4": p4, "p1_plus_p2": p1 + 1 - p4},
        "share_signal": signal.mean(),
        "share_above": (~low).mean(),
        "risk1": low.mean(axis=1).mean(),
        "risk2": low.any(axis=0).mean(),
        "risk3": low.mean(axis=1).max(),
        "years_to_recover": np.mean([[*years, False].index(False) for years in low.T.tolist()]),
        "share_f_below_limit": (~high).mean(),
        "share_f_below_target": (f <= f_target).mean(),
        "kobe_green": (~low & ~high).mean(),
        "kobe_yellow": (low & ~high).mean(),
        "kobe_orange": (~low & high).mean(),
        "kobe_red": (low & high).mean(),
        "mean_f": f.mean(),
        "share_f_at_max": (columns["shortfall"] > catch / 1e6).mean(),
        "mean_catch": catch.mean(),
        "lowest_catch": catch.min(axis=0).mean(),
        "aav": np.mean(aav),
        "share_closed": (tac == 0).mean(),
        "share_limited": (tac < np.inf).mean(),
        "share_limited_needlessly": ((tac < np.inf) & ~low).mean(),
        "mean_shortfall": columns["shortfall"].mean(),
        "share_choking": columns["choking"].mean(),
        "mean_over_quota": columns["over_quota"].mean(),
        "share_failed": columns["advice_failed"].mean(),
    }
    scales = {"": 1.0, "_over_limit": limit, "_over_unfished": columns["ssb_unfished"]}
    for suffix, scale in scales.items():
        expected[f"final_ssb{suffix}"] = (ssb / scale)[-1].mean()
        expected[f"mean_ssb{suffix}"] = (ssb / scale).mean()
        expected[f"lowest_ssb{suffix}"] = (ssb / scale).min(axis=0).mean()
    for name, truth in {"ssb": ssb, "f": columns["lagged_f"]}.items():
        error = columns[f"estimated_{name}"] / truth - 1
        expected |= {f"{name}_bias": np.nanmean(error), f"{name}_error": np.nanmean(abs(error))}
    return expected


@pytest.mark.parametrize("years", [12, 64, 150])
def test_every_statistic_follows_its_definition_at_each_limit_and_period(years):
    columns, members = every_column(1, years=years, replicates=1300), [0.8, 1.0, 1.7]
    columns |= {"choking": 1.0 * (columns["f"] > 1), "over_quota": columns["catch"] / 7}
    periods = {
        "all": slice(None),
        "short": slice(5),
        "2004-2006": slice(3, 6),
        "last7": slice(-7, None),
    }
    results = one_run(
        columns, limits=[1.2, "ssb20"], periods=list(periods), points={"ssb20": members}
    )
    table = score_results(results).table
    for name, limit in {"1.2": 1.2, "ssb20": np.resize(members, 1300)}.items():
        for period, rows in periods.items():
            expected = by_definition({key: each[rows] for key, each in columns.items()}, limit)
            found = table[table["limit_name"].isin([name, ""]) & (table["period"] == period)]
            assert set(expected) == set(BUILT_IN)
            assert dict(zip(found["metric"], found["value"], strict=True)) == pytest.approx(
                expected
            )
    assert set(table.loc[table["limit_name"] == "ssb20", "limit"]) == {1.0}
    assert table.loc[table["metric"] == "mean_catch", "limit"].isna().all()


def test_the_three_risks_are_told_apart():
    ssb = np.where(np.tile(np.eye(20), 5) == 1, 0.5, 2.0)
    found = values(one_run({"ssb": ssb}))
    assert (found["risk1"], found["risk2"], found["risk3"]) == (0.05, 1.0, 0.05)


def test_ssb_at_the_limit_is_not_low_and_f_at_its_limit_is_not_high():
    found = values(one_run({"ssb": np.ones((2, 3)), "f": np.full((2, 3), 1 + 1e-9)}))
    assert list(found[["risk1", "risk2", "risk3", "years_to_recover"]]) == [0] * 4
    assert found["kobe_green"] == 1


def test_no_statistic_calls_a_collapse_better_than_a_healthy_fishery():
    def fishery(ssb, f, catch):
        columns = {"ssb": ssb, "f": f, "catch": catch, "tac": 0 if ssb < 1 else np.inf}
        columns |= {"shortfall": 9 - min(catch), "ssb_unfished": 4, "lagged_f": f}
        columns |= {"estimated_ssb": 2, "estimated_f": 0.1}
        full = {name: np.zeros((2, 3)) + np.c_[np.ravel(each)] for name, each in columns.items()}
        return values(one_run(full | {"advice_failed": np.full((2, 3), ssb < 1)}))

    good, bad = fishery(2, 0.1, [9, 9]), fishery(0.5, 3, [5, 1])
    judged = [name for name in good.index if BUILT_IN[name].better and good[name] != bad[name]]
    assert len(judged) > 20
    for name in judged:
        assert BUILT_IN[name].better == ("higher" if good[name] > bad[name] else "lower"), name


def test_a_condition_that_never_arises_is_null():
    found = values(one_run({"ssb": np.full((3, 4), 2.0), "signal": np.zeros((3, 4), np.int8)}))
    assert found[["p1", "p3", "p1_plus_p2"]].isna().all()
    assert (found["p2"], found["p4"]) == (1.0, 0.0)


def test_years_without_a_verdict_count_for_nothing():
    signal = np.array([[-1, -1], [1, 0], [1, -1]], np.int8)
    assert values(one_run({"ssb": np.zeros((3, 2)), "signal": signal}))["p1"] == 2 / 3


def test_catch_variability_survives_a_closure():
    reopened, shut, shut_until_the_end = [100, 0, 0, 100], [0, 0, 0, 0], [0, 0, 0, 50]
    catch = np.array([reopened, shut, shut_until_the_end], float).T
    assert values(one_run({"catch": catch}))["aav"] == (2.0 + 0.0) / 2


def test_each_year_is_a_period():
    columns = every_column(2, years=4)
    table = score_results(one_run(columns, periods="each", metrics=["risk1", "aav"])).table
    risk = table[table["metric"] == "risk1"]
    assert list(risk["period"]) == ["2001", "2002", "2003", "2004"]
    assert list(risk["value"]) == pytest.approx((columns["ssb"] < 1).mean(axis=1))
    assert table.loc[table["metric"] == "aav", "value"].isna().all()


def test_members_without_a_reference_point_are_left_out_and_not_counted_safe():
    columns = {"ssb": np.full((3, 10), 0.5), "f": np.full((3, 10), 0.1)}
    points = {"ssbmsy": [1.0, np.nan], "fmsy": [np.nan]}
    with pytest.warns(InputWarning) as said:
        found = values(one_run(columns, limits="ssbmsy", f_limit="fmsy", points=points))
    assert any("ssbmsy does not exist for 1 of 2 members" in str(each.message) for each in said)
    assert list(found[["risk1", "risk2", "risk3", "mean_ssb_over_limit"]]) == [1, 1, 1, 0.5]
    assert found[["share_f_below_limit", "kobe_yellow"]].isna().all()
    assert found["share_f_below_target"] == 1


def test_statistics_whose_columns_are_absent_are_left_out_unless_named():
    results = one_run({"catch": np.ones((3, 4))})
    assert set(values(results).index) == {"mean_catch", "lowest_catch", "aav"}
    with pytest.raises(InputError, match="risk3 needs ssb, which is not stored"):
        score_results(results, {"metrics": ["risk3"]})


def test_scores_have_the_same_bits_however_the_parts_are_cut_or_shared_out(monkeypatch):
    monkeypatch.setattr("mse.scoring.reading._ROWS_FOR_WORKERS", 0)
    data = {s: {p: every_column(p == "b", replicates=5200) for p in "ab"} for s in "xy"}
    whole = score_results(MadeUpResults(data), against=["a"])
    cut = score_results(MadeUpResults(data, cuts=[1, 2, 500, 1009, 2999]), against=["a"], workers=2)
    for name in ("table", "weighted", "differences"):
        pd.testing.assert_frame_equal(getattr(whole, name), getattr(cut, name), check_exact=True)


def test_memory_stays_level_as_replicates_grow():
    def peak(replicates):
        return peak_memory(score_results, one_run(every_column(1, years=5, replicates=replicates)))

    peak(10)
    assert peak(40_000) < 1.1 * peak(4000)
