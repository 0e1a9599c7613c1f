"""What an import assumes of the start and of future recruits, where the source says little."""

from dataclasses import replace

import foreign_assessments as truth
import numpy as np
import pytest
from simulated import plain_stock, project, shipped

from operating_models.importers import import_stock
from operating_models.importers.future.usual import with_usual_future
from operating_models.scenario import Scenario

LOW, HIGH = np.exp([-0.4, 0.4])


@pytest.mark.parametrize(
    ("columns", "cv"),
    [
        ({"SSB_lo": LOW, "SSB_hi": HIGH}, 0.202),
        ({"Low": LOW, "High": HIGH}, 0.202),
        ({"High_SSB": HIGH, "Low_SSB": LOW}, 0.202),
        ({"SSB_sd": 0.25}, 0.25),
        ({"Rec_lo": LOW, "Rec_hi": HIGH}, None),
    ],
)
def test_the_start_has_the_summarys_cv_or_is_said_to_be_known(tmp_path, columns, cv):
    for name, text in truth.lowestoft().items():
        (tmp_path / name).write_text(text)
    table = np.column_stack([truth.YEARS, np.outer(truth.SSB, [1, *columns.values()])])
    header = ",".join(["Year", "SSB", *columns])
    np.savetxt(tmp_path / "summary.csv", table, "%.8g", ",", header=header, comments="")
    result = import_stock(tmp_path)
    assert result.stock.defaults.get("biology", {}).get("start_ssb_cv") == cv
    assert any("the start is taken as known" in note for note in result.notes) == (cv is None)


def test_an_error_common_to_all_ages_gives_ssb_its_whole_cv():
    known, ssb = (
        project(plain_stock(), "no_fishing", 1, biology={"start_ssb_cv": cv})["ssb"][0]
        for cv in (0, 0.2)
    )
    error = 0.2 / np.sqrt(len(ssb))
    assert (ssb / known).mean() == pytest.approx(1, abs=4 * error)
    assert (ssb / known).std() == pytest.approx(0.2, abs=4 * error)


def test_without_a_forecast_recruits_are_recent_ones_in_runs_but_a_stated_curve_is_kept():
    stock, notes = replace(shipped("atlantic_menhaden_2012"), defaults={}), []
    recent = 10 * np.exp(0.5 * np.sin(np.arange(15) / 2))
    numbers = stock.numbers.copy()
    numbers[-15:, 0] = recent
    stock = replace(stock, numbers=numbers)
    found = Scenario.build("x", with_usual_future(stock, notes)).parameters()
    assert found["recruitment.level"] == pytest.approx(recent.mean(), rel=1e-5)
    logs = np.log(recent)
    assert found["recruitment.rho"] == pytest.approx(np.corrcoef(logs[1:], logs[:-1])[0, 1], 1e-4)
    assert "no forecast" in notes[0] and "1997-2011" in notes[0]
    own = {"recruitment": {"model": "mean", "level": 5.0, "rho": 0.1}}
    assert with_usual_future(replace(stock, defaults=own), notes).defaults == own
