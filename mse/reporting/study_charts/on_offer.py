"""The plots of a study, each with the choices that it depends on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mse.reporting.drawing.charts import Chart
from mse.reporting.runs.comparison import Choice, View
from mse.reporting.study_charts import by_area, controls, kobe, rule_grids, signals, trade_offs
from mse.reporting.study_charts.projections import Spreads, projection_chart, series_of

EVERYTHING = "scenario", "limit", "period"


@dataclass(frozen=True)
class Plot:
    by: tuple[str, ...]
    make: Callable[[Choice], Chart | list[Chart] | None]

    def charts(self, choice: Choice) -> Iterator[Chart]:
        made = self.make(choice)
        yield from filter(None, made if isinstance(made, list) else [made])


def study_plots(grids: rule_grids.Grids) -> dict[str, Plot]:
    def spreads(view: View) -> Spreads:
        wanted = [(each.column, "") for each in series_of(view)] + kobe.kobe_quantities(view)
        return view.spreads(wanted)

    def projections(choice: Choice) -> list[Chart]:
        view = choice.view
        return [projection_chart(view, each, spreads(view)) for each in series_of(view)]

    return {
        "trade_off": Plot(EVERYTHING, trade_offs.trade_off_chart),
        "by_scenario": Plot(("limit", "period"), trade_offs.robustness_chart),
        "projections": Plot(("scenario",), projections),
        "by_area": Plot(("scenario",), by_area.area_charts),
        "controls": Plot(("scenario",), controls.controls_chart),
        "kobe": Plot(("scenario", "limit"), lambda it: kobe.kobe_chart(it, spreads(it.view))),
        "kobe_shares": Plot(("scenario", "limit"), kobe.kobe_shares_chart),
        "roc": Plot(EVERYTHING, signals.roc_chart),
        "thresholds": Plot(EVERYTHING, signals.thresholds_chart),
        "grid": Plot(EVERYTHING, lambda choice: rule_grids.grid_chart(choice, grids)),
        "signals_by_scenario": Plot(("limit", "period"), signals.signal_scenarios_chart),
    }
