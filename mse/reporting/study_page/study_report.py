"""The report of a run or a sweep."""

import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from markupsafe import Markup

from mse.reporting import wording
from mse.reporting.page import check_page, macros, packed, write_page
from mse.reporting.runs.comparison import Choice, Comparison
from mse.reporting.study_charts.by_area import areas_of
from mse.reporting.study_charts.on_offer import EVERYTHING, Plot, study_plots
from mse.reporting.study_charts.rule_grids import replayed
from mse.reporting.study_charts.signals import signalling
from mse.reporting.study_page import cautions, narrative, refits, tables
from mse.reporting.study_page.assumptions import assumptions
from mse.scoring.cautions import told
from mse.scoring.folders import Folder
from mse.scoring.planning.overrides import scoring_settings
from mse.store.file_names import REPORT
from mse.store.stored import open_runs
from mse_base.atomic import replacing
from mse_base.errors import InputWarning
from mse_base.settings import Count, convert
from mse_base.workers import available_cores, in_order
from operating_models.stock_folder.destination import writing_errors
from procedures.registry import Plugins

Format = Literal["png", "pdf", "svg"]
# It parts the names in a fragment's key, as in page.js.
_BETWEEN = "\x1f"
# Of a procedure's scores, in a view at a limit and period. For fewer, workers save no time.
_SETS_FOR_WORKERS = 150


@dataclass(frozen=True)
class Slot:
    """A place in the page whose content changes with some of the reader's choices."""

    by: tuple[str, ...]
    fill: Callable[[Choice], Markup]


def report(
    folder: Folder,
    *overrides: str,
    out: str | os.PathLike[str] | None = None,
    figures: Format | None = None,
    grid: str | Sequence[str] = (),
    procedure: str | None = None,
    plugins: Plugins = (),
    partial: bool = False,
    workers: int | None = None,
    **settings: Any,
) -> Path:
    """Write the report of a run or a sweep, by default as report.html in its folder.

    `limits`, `f_limit`, `f_target`, `periods`, `metrics` and `objectives` replace the run's own, as
    in `score`. `figures` also saves the plots in that format, in a folder beside the page. `grid`
    adds P1 + P2 over a `procedure`'s parameters: `grid=["threshold=range(5,25)", "t=0,1,2"]`.
    """
    scoring = scoring_settings(overrides, settings)
    convert(figures, Format | None, "figures")
    workers = available_cores() if workers is None else convert(workers, Count, "workers")
    open_runs(folder)
    page = check_page(Path(folder).expanduser() / REPORT if out is None else out)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        comparison = Comparison.open(folder, scoring, plugins, partial, workers)
        plots = study_plots(
            replayed(comparison, [grid] if isinstance(grid, str) else grid, procedure)
        )
        content = _content(comparison, _slots(plots), workers)
    said = {str(each.message): each.category for each in caught}
    for message, category in said.items():
        warnings.warn(message, category, stacklevel=2)
    doubts = [message for message, category in said.items() if category is InputWarning]
    remarks = [*refits.remarks(comparison), *cautions.remarks(comparison), *doubts]
    with writing_errors(), replacing(page.parent):
        write_page(page, "study.html", remarks=remarks, rescored=scoring, **content)
        if figures:
            from mse.reporting.study_page.saving import save_figures

            save_figures(comparison, plots, figures_folder(page), figures)
    return page


def figures_folder(page: Path) -> Path:
    return page.with_name(f"{page.stem}_figures")


def _slots(plots: Mapping[str, Plot]) -> dict[str, Slot]:
    common, parts = macros("common.html"), macros("study_parts.html")

    def drawn(plot: Plot) -> Slot:
        def fill(choice: Choice) -> Markup:
            of = wording.choice_words(choice, plot.by)
            return Markup().join(common.figure(chart, of) for chart in plot.charts(choice))

        return Slot(plot.by, fill)

    def written(macro: Any, *by: str) -> Slot:
        return Slot(by, lambda it: macro(it, wording.choice_words(it, by), tables, narrative))

    return {name: drawn(plot) for name, plot in plots.items()} | {
        "objectives": written(parts.objectives, "scenario"),
        "stocks": written(parts.stocks, *EVERYTHING),
        "leaders": written(parts.leaders, *EVERYTHING),
        "scores": written(parts.scores, *EVERYTHING),
        "outcomes": written(parts.outcomes, *EVERYTHING),
    }


def _content(comparison: Comparison, slots: Mapping[str, Slot], workers: int) -> dict[str, Any]:
    """The first choice is in the page as it opens, so that it can be read without the script."""
    first, views = comparison.opening(comparison.views[0]), comparison.views
    # For each view's pack, and one for what all share: the slot and choice of each fragment.
    packs: list[dict[str, tuple[Slot, Choice]]] = [{} for _ in range(len(views) + 1)]
    choices = [
        (place, Choice(comparison, view, *chosen))
        for place, view in enumerate(views)
        for chosen in itertools.product(view.limits or [""], view.periods or [""])
    ]
    for (place, choice), (name, slot) in itertools.product(choices, slots.items()):
        packs[place if "scenario" in slot.by else -1].setdefault(
            _key(name, slot, choice), (slot, choice)
        )
    opened = {_key(name, slot, first): name for name, slot in slots.items()}

    def fill(place: int) -> tuple[Markup, dict[str, Markup]]:
        filled = {key: slot.fill(choice) for key, (slot, choice) in packs[place].items()}
        shown = opened if place in (0, len(views)) else {}
        return packed(filled), {name: filled[key] for key, name in shown.items() if key in filled}

    # Before the workers start, so that each does not work them out.
    for run in comparison.runs:
        _ = run.outline, run.values
    large = len(views) > 1 and len(choices) * len(comparison.entrants) > _SETS_FOR_WORKERS
    done = list(in_order(fill, range(len(packs)), workers if large else 1))
    return {
        "comparison": comparison,
        "first": first,
        "slots": slots,
        "opening": done[0][1] | done[-1][1],
        "packs": [pack for pack, _ in done],
        "options": list(_options(comparison)),
        "assumptions": assumptions(comparison.scenario_views),
        "signals": any(signalling(choice) for _, choice in choices),
        "by_area": any(map(areas_of, comparison.views)),
        "cautions": told((run.results, run.scores) for run in comparison.runs),
        "troubles": cautions.troubles(comparison),
        "unchecked": cautions.unchecked(comparison),
        "refits": list(refits.refits_of(comparison)),
        "narrative": narrative,
    }


def _key(name: str, slot: Slot, choice: Choice) -> str:
    chosen = {"limit": choice.limit, "period": choice.period}
    return _BETWEEN.join([name, *(chosen[each] for each in slot.by if each in chosen)])


def _options(comparison: Comparison) -> Iterator[dict[str, list[tuple[str, str]]]]:
    for view in comparison.views:
        yield {
            "limit": [(name, wording.limit_words(view, name)) for name in view.limits],
            "period": [(name, wording.period_words(view, name)) for name in view.periods],
        }
