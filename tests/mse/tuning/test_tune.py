import numpy as np
import pandas as pd
import pytest

import mse
from mse import Advice, procedure
from mse.cli import main
from mse.rule_grids.choices import Interval, parse_choices
from mse.rule_grids.unbeaten import unbeaten
from mse.tuning.search import search

SMALL = {"replicates": 200, "years": 10, "report": False, "workers": 1}
CONSTANT = "procedure=constant_catch", "recruitment=mean"


def test_unbeaten_rules():
    catch_and_risk = [[10, 0.1], [20, 0.3], [15, 0.3], [10, 0.2], [10, 0.1], [5, 0], [np.nan, 0]]
    found = unbeaten(catch_and_risk, ["higher", "lower"])
    assert found.tolist() == [True, True, False, False, True, True, False]
    assert unbeaten([[100.0], [100.0 + 1e-13]], ["higher"]).all()


@pytest.mark.parametrize(
    ("rank", "whole", "best"),
    [
        (lambda x: (x > 37.123, -x), False, 37.123),
        (lambda x: (0, (x - 61.7) ** 2), False, 61.7),
        (lambda x: (max(0, abs(x - 44) - 0.5), -x), False, 44.5),
        (lambda x: (x > 0.37, -x), False, 0.37),
        (lambda x: (x > 37.9, -x), True, 37),
    ],
    ids=["at a bound", "at a peak", "in a narrow window", "near an end", "whole"],
)
def test_the_search_finds_a_known_best(rank, whole, best):
    found = search(lambda values: [rank(x) for x in values], Interval(0, 100), whole)
    assert found == pytest.approx(best, rel=1e-3)


def test_ranges_are_those_of_a_sweep():
    assert parse_choices("x", "range(5,8)") == [5, 6, 7]
    assert parse_choices("x", "range(0,0.4,0.1)") == [0.0, 0.1, 0.2, 0.3]
    assert parse_choices("x", "f30,0.5,null") == ["f30", 0.5, None]
    assert parse_choices("x", "[1990,2000]") is None


@pytest.mark.slow
def test_the_tuned_tac_is_the_greatest_that_meets_the_target(tmp_path):
    def risk(out, *overrides):
        results = mse.run(*overrides, out=tmp_path / out, **SMALL)
        scores = mse.score(results, show="weighted", metrics="risk3", limits=9000, periods="last3")
        return scores["value"].item()

    tuning = mse.tune(
        "procedure=constant_catch",
        "procedure.tac=interval(0,300)",
        objectives="risk3[9000, last3] <= 0.05",
        out=tmp_path / "tuned",
        **SMALL,
    )
    tac, saved = tuning.procedures["constant_catch"]["tac"], tuning.files["constant_catch"]
    assert risk("saved", f"procedure={saved}") <= 0.05
    assert risk("more", "procedure=constant_catch", f"procedure.tac={tac * 1.002}") > 0.05
    verdicts = mse.score(tuning.fresh, show="verdicts").set_index("scenario")
    fresh = verdicts.loc["(weighted)", "value"]
    assert fresh == risk("fresh", f"procedure={saved}", "seed=2")


def test_the_least_catch_that_meets_a_target_for_catch_is_that_target(tmp_path):
    tuning = mse.tune(
        *CONSTANT,
        "procedure.tac=interval(10,60)",
        statistics="final_ssb",
        objectives="mean_catch >= 33.3",
        out=tmp_path,
        **SMALL | {"replicates": 10, "years": 3},
    )
    assert tuning.procedures["constant_catch"]["tac"] == pytest.approx(33.3, rel=1e-3)
    assert tuning.fresh.manifest["config"]["seed"] == 2


def test_an_unreachable_target_is_said_to_be_so_and_saves_nothing(tmp_path):
    with pytest.raises(mse.InputError, match=r"unreachable(.|\n)*The nearest is tac=50, with"):
        mse.tune(
            *CONSTANT,
            "procedure.tac=interval(10,50)",
            objectives="mean_catch >= 60",
            out=tmp_path / "tuned",
            **SMALL,
        )
    assert not (tmp_path / "tuned").exists()


def test_a_candidate_has_the_scores_of_a_stored_run_to_the_last_bit(tmp_path):
    study = SMALL | {"replicates": 2050, "years": 4, "objectives": [], "procedure": "hockey_stick"}
    statistics = {"mean_catch[all]": {}, "risk3[9000, all]": {"limits": 9000}, "aav[all]": {}}
    tried = mse.tune(
        "procedure.target=0.2,0.3,0.4",
        statistics=list(statistics),
        out=tmp_path / "tuned",
        **study | {"workers": 2},
    ).tried.set_index("procedure.target")
    results = mse.run("procedure.target=0.3", out=tmp_path / "run", **study)
    for key, limits in statistics.items():
        metric = key.partition("[")[0]
        scores = mse.score(results, show="weighted", metrics=metric, periods="all", **limits)
        assert tried.loc[0.3, [key, f"{key} se"]].tolist() == [*scores[["value", "se"]].iloc[0]]


def test_a_grid_gives_the_unbeaten_rules_that_meet_the_objectives(tmp_path):
    @procedure
    def seesaw(seen, level=50.0, swing=0.0):
        return Advice(tac=level * (1 + swing * (-1) ** seen.year))

    tuning = mse.tune(
        "recruitment=mean",
        "procedure.level=20,40,60",
        "procedure.swing=0,0.5",
        procedure=seesaw,
        statistics=["lowest_catch", "final_ssb"],
        objectives=["mean_catch >= 30", "aav <= 0.1"],
        out=tmp_path,
        **SMALL,
    )
    chosen = [(each["level"], each["swing"]) for each in tuning.procedures.values()]
    assert chosen == [(60, 0), (40, 0)]
    assert sorted(path.name for path in tmp_path.glob("*.yaml")) == [
        "seesaw_1.yaml",
        "seesaw_2.yaml",
    ]
    assert pd.read_csv(tmp_path / "tried.csv")["chosen"].sum() == 2


def test_the_command_keeps_earlier_results_unless_told(tmp_path, capsys):
    command = ["tune", *CONSTANT, "replicates=30", "years=6", "report=false", "objectives=[]"]
    command += [f"out={tmp_path}", "--statistic", "mean_catch", "--statistic", "final_ssb"]
    assert main([*command, "procedure.tac=10,20,30"]) == 0
    text = capsys.readouterr().out
    assert "The 3 unbeaten of 3 rules tried" in text
    assert "on fresh numbers" in text
    assert main([*command, "procedure.tac=10,20"]) == 2
    (tmp_path / "mine.yaml").write_text("name: no_limit")
    assert main([*command, "procedure.tac=10,20", "overwrite=true"]) == 0
    left = sorted(path.stem for path in tmp_path.glob("*.yaml"))
    assert left == ["constant_catch_1", "constant_catch_2", "mine"]


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        (["procedure.tac=100"], {}, "Say what to tune"),
        (["procedure.tac=interval(9,1)"], {}, "the lower first"),
        (["procedure.tac=interval(-9,1)"], {}, "at least 0"),
        (["procedure.tac=5,-1"], {}, "at least 0"),
        (["procedure.tca=1,2"], {}, "Did you mean"),
        (["procedure.tac=1,2", "years=range(1,5)"], {}, "Only a procedure's parameters"),
        (["procedure.tac=1,2"], {"statistics": "mean_f"}, "not better when higher or lower"),
        (["procedure.tac=interval(1,2)"], {"statistics": ["aav", "p1"]}, "for one statistic"),
        (["procedure.tac=interval(1,2)", "procedure.constraints.max_tac=1,2"], {}, "one parameter"),
    ],
)
def test_mistakes_are_refused_before_any_simulation(tmp_path, capsys, overrides, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.tune(*CONSTANT, *overrides, out=tmp_path, **options)
    assert "simulated" not in capsys.readouterr().err
