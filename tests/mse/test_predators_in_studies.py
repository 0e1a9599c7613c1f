"""Predators in scores, objectives, tuning and the report."""

import numpy as np
import pytest
from scipy.optimize import brentq
from simulated import plain_stock

import mse
from mse import Advice, metric, procedure
from mse.cli import main
from operating_models.stock_folder.saving.writing import save_stock

STUDY = "study=menhaden_and_predators", "replicates=8", "years=6", "workers=1"


def test_the_shipped_study_says_what_it_is_and_runs_again(tmp_path, capsys):
    main(["run", *STUDY, f"out={tmp_path / 'run'}"])
    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    for text in (capsys.readouterr().out, page):
        words = " ".join(text.split())
        assert "borrowed from a study of Atlantic herring" in words
        assert "This is an illustration" in words
    assert "Predator: dogfish" in page
    mse.rerun(tmp_path / "run", out=tmp_path / "again", workers=1)
    first, again = (mse.Results(tmp_path / each).trajectories() for each in ("run", "again"))
    assert first.equals(again)


def test_statistics_name_a_predator_and_pass_over_scenarios_without_it(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.scoring.statistics.plugins._registered", {})

    @metric
    def most_terns(predator_tern):
        return predator_tern.max(axis=1)

    without = "scenarios.fixed_m.predators.tern=null"
    results = mse.run(*STUDY, without, "objectives=[]", out=tmp_path, report=False)
    chosen = "procedure == 'no_fishing'"
    rows = results.trajectories().query(f"scenario == 'predation' and {chosen}")
    terns = rows.pivot(index="replicate", columns="year", values="predator_tern").to_numpy()
    expected = {
        "mean_predator_tern": terns.mean(),
        "lowest_predator_tern": terns.min(axis=1).mean(),
        "final_predator_tern": terns[:, -1].mean(),
        "risk1_predator_tern": (terns < 1 - 1e-9).mean(),
        "most_terns": terns.max(axis=1).mean(),
    }
    scores = mse.score(results, metrics=list(expected), periods="all").query(chosen)
    found = scores.pivot(index="metric", columns="scenario", values="value")
    assert found["predation"].to_dict() == pytest.approx(expected)
    assert found["fixed_m"].isna().all()
    with pytest.raises(mse.InputError, match="needs predator_turn, which is not stored"):
        mse.score(results, metrics="mean_predator_turn")


@pytest.mark.slow
def test_tuning_finds_the_f_that_holds_a_predator_at_its_target(tmp_path):
    @procedure
    def fixed_f(seen, f=0.1):
        return Advice(f=f)

    def settled(f):
        x = plain_stock(f=f).biomass[0] / plain_stock().biomass[0]
        return 1.5 * x / (0.5 + x) * 4000 / 3 - 1000 / 3

    bird = {"unfished": 1000, "steepness": 0.5, "death_rate": 0.5, "target": 800}
    bird["links"] = {"recruitment": {"strength": 0.5}}
    save_stock(plain_stock(), tmp_path / "stock")
    tuning = mse.tune(
        "study=empty",
        f"stock={tmp_path / 'stock'}",
        "procedure.f=interval(0,0.3)",
        procedure=fixed_f,
        predators={"bird": bird},
        objectives="final_predator_bird >= 1",
        out=tmp_path / "tuned",
        **{"replicates": 2, "years": 45, "report": False, "workers": 1},
    )
    f = brentq(lambda f: settled(f) - 800, 0, 0.3)
    assert np.isclose(tuning.procedures["fixed_f"]["f"], f, rtol=2e-3)
