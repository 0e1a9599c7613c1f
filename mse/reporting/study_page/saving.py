"""A study's plots, saved as files."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from mse.reporting.drawing.charts import Chart
from mse.reporting.drawing.figures import figure_of
from mse.reporting.runs.comparison import Comparison
from mse.reporting.study_charts.on_offer import Plot
from mse.reporting.wording import choice_words
from mse.store.folder import safe_name
from mse_base.atomic import replacing
from mse_base.errors import InputWarning
from operating_models.stock_folder.destination import writing_errors

_DOTS_PER_INCH = 200
_NO_GLYPH = "missing from"


def save_figures(
    comparison: Comparison, plots: Mapping[str, Plot], folder: Path, suffix: str
) -> None:
    """Each view has a folder, with its plots for the limit and the period that it opens with."""
    with writing_errors(), replacing(folder) as new, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for path, chart, of in _charts(comparison, plots, folder):
            draft = new.draft(path.with_name(f"{path.name}.{suffix}"))
            figure_of(chart, of).savefig(draft, format=suffix, dpi=_DOTS_PER_INCH)
    if any(_NO_GLYPH in str(each.message) for each in caught):
        message = (
            "No installed font has all the letters in the names, so the figures show boxes. "
            "Install one, such as Noto Sans CJK. The page itself is not affected."
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _charts(
    comparison: Comparison, plots: Mapping[str, Plot], folder: Path
) -> Iterator[tuple[Path, Chart, str]]:
    taken: set[str] = set()

    def free(parent: Path, name: str) -> Path:
        """Names that differ only in case or in punctuation still get a file each."""
        path = parent / safe_name(name)
        while str(path).casefold() in taken:
            path = path.with_name(f"{path.name}_")
        taken.add(str(path).casefold())
        return path

    for place, view in enumerate(comparison.views):
        choice, own = comparison.opening(view), free(folder, view.name)
        for plot in plots.values():
            if "scenario" in plot.by or place == 0:
                for chart in plot.charts(choice):
                    path = free(own if "scenario" in plot.by else folder, chart.name)
                    yield path, chart, choice_words(choice, plot.by)
