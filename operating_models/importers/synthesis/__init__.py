"""Stock Synthesis's Report.sso as a stock, with its sexes, morphs, areas and seasons.

The model is that of Methot and Wetzel, "Stock synthesis: a biological and statistical framework
for fish stock assessment and fishery management".
"""

from dataclasses import replace
from pathlib import Path

from operating_models.importers import assembly
from operating_models.importers.assembly import Reading
from operating_models.importers.synthesis.benchmarks import (
    stated_fbar_ages,
    stated_points,
)
from operating_models.importers.synthesis.compositions import with_compositions
from operating_models.importers.synthesis.future.defaults import stated_forecast, with_future
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.landings import landing_fleets
from operating_models.importers.synthesis.other_files import StatedYears, stated_ssb_cv
from operating_models.importers.synthesis.report import Report
from operating_models.importers.synthesis.surveys import read_surveys


def read_synthesis(text: str, folder: Path) -> Reading:
    history = History(Report(text))
    # The replay comes before anything is rescaled to the file's totals.
    gaps = history.replay_gaps()
    notes, ssb = [*history.summary(gaps), *history.notes], history.ssb.sum(axis=1)
    fishing = landing_fleets(history, notes)
    stock = assembly.with_stated_ssb(history.stock_with(fishing), ssb, notes)
    stock = with_future(
        history, stock, fishing, StatedYears.within(folder, history.grid, notes), notes
    )
    of_dead = stock.defaults["reference_points"].get("yields") == "dead"
    points, limits = stated_points(history.grid.report, of_dead, notes)
    surveys = assembly.usable(read_surveys(history, stock, notes), notes)
    stock = replace(stock, surveys=surveys, defaults={**stock.defaults, **limits})
    stock = assembly.with_fbar_ages(stock, *stated_fbar_ages(history.grid.report))
    stock = with_compositions(history, stock, folder, notes)
    cv = stated_ssb_cv(history.grid.report, folder, stock.last_year, notes)
    return Reading(stock, ssb, points, notes, gaps, cv, stated_forecast(history.grid, fishing))
