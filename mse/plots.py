"""Each plot of a report, as a Matplotlib figure.

The plots of a study take the folder of a run or a sweep, or its `Results`, and these keywords:

- `scenario`, `limit` and `period`: by default, those with which the report opens.
- `procedures`: the names of those to show; by default all. Each keeps its colour.
- `plugins`, `partial`, and scoring keys such as `limits=[...]`, as in `mse.score`.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from assessments.fit import Fit
from mse.preparation.stock_description import described_case
from mse.reporting.drawing.charts import Chart
from mse.reporting.drawing.figures import figure_of
from mse.reporting.runs.comparison import Choice, Comparison
from mse.reporting.stock_page.stock_report import stock_sections
from mse.reporting.stock_page.stock_subject import Subject
from mse.reporting.study_charts import projections, trade_offs
from mse.reporting.study_charts.by_area import QUANTITIES, area_chart, area_series
from mse.reporting.study_charts.on_offer import EVERYTHING, Plot, study_plots
from mse.reporting.study_charts.rule_grids import grid_chart, replayed
from mse.reporting.wording import choice_words
from mse.scoring.folders import Folder
from mse.scoring.planning.overrides import scoring_settings
from mse.stochastic_msy.chart import equilibrium_chart
from mse.stochastic_msy.study import Equilibrium
from mse_base.errors import InputError, require, unknown
from operating_models.stock_folder.saving.unsaved import GivenStock
from procedures.registry import Plugins

__all__ = [
    *("by_area", "by_scenario", "grid", "kobe", "kobe_shares", "projection", "roc", "stock"),
    *("equilibrium", "thresholds", "trade_off"),
]

_KOBE_NEEDS = "the columns ssb and f, both limits, and scenarios with the same years"
_ROC_NEEDS = "a rule that signals, in years both below the limit and not"


def trade_off(
    folder: Folder, x: str | None = None, y: str = trade_offs.CATCH, **options: Any
) -> Figure:
    """One statistic against another; by default, catch against risk."""

    def make(choice: Choice) -> Chart | None:
        _check_statistics(choice, [y] if x is None else [x, y])
        return trade_offs.trade_off_chart(choice, x, y)

    return _figure(folder, options, Plot(EVERYTHING, make), "values of both statistics")


def by_scenario(folder: Folder, *statistics: str, **options: Any) -> Figure:
    """These statistics in every scenario; by default, risk and catch."""

    def make(choice: Choice) -> Chart | None:
        _check_statistics(choice, statistics)
        return trade_offs.robustness_chart(choice, statistics)

    needs = "two scenarios with the same limit and period"
    return _figure(folder, options, Plot(("limit", "period"), make), needs)


def projection(folder: Folder, column: str = "ssb", **options: Any) -> Figure:
    """History and projection of ssb, recruitment, f, catch, or a survey, area or predator."""

    def make(choice: Choice) -> Chart | None:
        view = choice.view
        of_areas = [each for what in QUANTITIES for each in area_series(view, what).values()]
        series = {each.column: each for each in (*projections.series_of(view), *of_areas)}
        if series and column not in series:
            raise unknown("column", column, series)
        spreads = view.spreads([(column, "")] if series else [])
        return projections.projection_chart(view, series[column], spreads) if series else None

    needs = "its column, and scenarios with the same years and units"
    return _figure(folder, options, Plot(("scenario",), make), needs)


def by_area(folder: Folder, column: str = "ssb", **options: Any) -> Figure:
    """History and projection of ssb, biomass or catch, with a panel for each area."""
    if column not in (known := ("ssb", "biomass", "catch")):
        raise unknown("column", column, known)
    what = "area_catch" if column == "catch" else column
    plot = Plot(("scenario",), lambda choice: area_chart(choice.view, what, most=None))
    needs = f"the columns {what}_<area>, and scenarios with the same areas, years and units"
    return _figure(folder, options, plot, needs)


def kobe(folder: Folder, **options: Any) -> Figure:
    """SSB and F over their limits: the median's path, and replicates in the last year."""
    return _figure(folder, options, study_plots({})["kobe"], _KOBE_NEEDS)


def kobe_shares(folder: Folder, **options: Any) -> Figure:
    """The share of replicates in each Kobe quadrant, by year."""
    return _figure(folder, options, study_plots({})["kobe_shares"], _KOBE_NEEDS)


def roc(folder: Folder, **options: Any) -> Figure:
    """P1 against P4 for each rule that signals, with its curve if it gives a statistic."""
    return _figure(folder, options, study_plots({})["roc"], _ROC_NEEDS)


def thresholds(folder: Folder, **options: Any) -> Figure:
    """P1 + P2 against the threshold of each rule's statistic."""
    return _figure(folder, options, study_plots({})["thresholds"], f"the statistic of {_ROC_NEEDS}")


def grid(folder: Folder, *values: str, procedure: str | None = None, **options: Any) -> Figure:
    """P1 + P2 over a sweep's parameters, or over `values` such as "threshold=range(5,25)"."""

    def make(choice: Choice) -> Chart | None:
        return grid_chart(choice, replayed(choice.comparison, values, procedure))

    needs = f"a sweep or a grid of the parameters of {_ROC_NEEDS}"
    return _figure(folder, options, Plot(EVERYTHING, make), needs)


def stock(source: GivenStock, *overrides: str, **settings: Any) -> dict[str, Figure]:
    """The plots of a stock's page, by name. The arguments are those of `mse.describe`."""
    fit = source if isinstance(source, Fit) else None
    if fit and not (overrides or settings):
        subject = Subject.of(fit.stock, fit)
    else:
        case = described_case(source, overrides, settings)
        subject = Subject.of(case.scenario.stock, fit, case.scenario, case.scoring)
    sections = stock_sections(subject)
    return {chart.name: figure_of(chart) for charts in sections.values() for chart in charts}


def equilibrium(result: Equilibrium) -> Figure:
    """The long-run catch, SSB, recruitment and risk that `mse.equilibrium` found at each F."""
    require(isinstance(result, Equilibrium), "This plot takes the result of mse.equilibrium.")
    return figure_of(equilibrium_chart(result), result.stock)


def _figure(folder: Folder, options: dict[str, Any], plot: Plot, needs: str) -> Figure:
    chosen = {key: options.pop(key) for key in EVERYTHING if key in options}
    for key in chosen:
        require(key in plot.by, f"This plot does not depend on the {key}. Leave out {key}=.")
    choice = _opened(folder, **options).choose(**chosen)
    for chart in plot.charts(choice):
        return figure_of(chart, choice_words(choice, plot.by))
    raise InputError(f"There is nothing to plot. This plot needs {needs}.")


def _opened(
    folder: Folder,
    procedures: str | Sequence[str] | None = None,
    plugins: Plugins = (),
    partial: bool = False,
    **settings: Any,
) -> Comparison:
    comparison = Comparison.open(folder, scoring_settings((), settings), plugins, partial)
    if procedures is None:
        return comparison
    return _only(comparison, [procedures] if isinstance(procedures, str) else procedures)


def _only(comparison: Comparison, names: Sequence[str]) -> Comparison:
    known = {each.name: each for each in comparison.entrants}
    for name in list(names) or [""]:
        if name not in known:
            raise unknown("procedure", name, known)
    entrants = [known[name] for name in dict.fromkeys(names)]
    views = [
        dataclasses.replace(view, runs={e: view.runs[e] for e in entrants if e in view.runs})
        for view in comparison.views
    ]
    return Comparison(comparison.runs, entrants, [view for view in views if view.runs])


def _check_statistics(choice: Choice, names: Sequence[str]) -> None:
    for name in names:
        if name not in choice.comparison.metrics:
            raise unknown("statistic", name, choice.comparison.metrics)
