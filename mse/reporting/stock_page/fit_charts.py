"""A stock's data, and how closely an assessment fits them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.reporting.drawing.axes import Axis, finite
from mse.reporting.drawing.charts import Chart, Line, Mark, Panel, Points, level
from mse.reporting.drawing.palette import COLOURS, GREY, INK, SEA, colour_of
from mse.reporting.stock_page.stock_subject import Subject
from mse.reporting.wording import f_label, with_unit
from operating_models.stock import AgeFleet, AgeStock, Survey

_OBSERVED = Points((), (), radius=2.8, hollow=True)
_FITTED = Line((), (), colour=SEA, width=2.2)
_KEY = [("Observed", _OBSERVED), ("Fitted", _FITTED)]
_MORE, _LESS = (
    Points((), (), colour=COLOURS[0], radius=5),
    Points((), (), colour=COLOURS[6], radius=5),
)
_BUBBLE = 7.5


def indices_chart(subject: Subject) -> Chart | None:
    stock = subject.stock
    if (table := _table(subject, "indices")) is not None:
        return _fits_chart("indices", "Fits to the indices", "Index", table)
    x = Axis.whole("", stock.years)
    panels = [
        Panel(
            each.name,
            x,
            Axis.from_zero("Index", each.index),
            _dotted(stock.years, each.index),
            2,
            220,
        )
        for each in stock.surveys
    ]
    return Chart("indices", "Survey indices", "", panels) if panels else None


def landings_fit_chart(subject: Subject) -> Chart | None:
    table, label = _table(subject, "landings"), with_unit("Landings", subject.stock.units.biomass)
    return (
        None if table is None else _fits_chart("landings_fit", "Fits to the landings", label, table)
    )


def source_chart(subject: Subject) -> Chart | None:
    if (table := _table(subject, "source")) is None:
        return None
    lines = {
        "source_ssb": ("The source", Line((), (), dashed=True)),
        "unchanged_ssb": ("Refitted with nothing changed", Line((), (), colour=GREY)),
        "ssb": ("This refit", _FITTED),
    }
    marks = [replace(line, x=table["year"], y=table[name]) for name, (_, line) in lines.items()]
    x, y = Axis.whole("", table["year"]), Axis.from_zero(subject.ssb_label, table[list(lines)])
    panel = Panel("", x, y, marks, 1)
    return Chart("source", "SSB beside the source's", "", [panel], list(lines.values()))


def composition_charts(subject: Subject) -> Iterator[Chart]:
    table = _table(subject, "compositions")
    if table is None:
        yield from _observed_compositions(subject)
        return
    for (source, kind), cells in table.groupby(["source", "kind"], sort=False):
        overall = cells.groupby("bin")[["observed", "predicted"]].mean()
        means = (
            cells[["observed", "predicted"]].mul(cells["bin"], axis=0).groupby(cells["year"]).sum()
        )
        gaps = cells["observed"] - cells["predicted"]
        bins, years = Axis.whole(kind.title(), cells["bin"]), Axis.whole("", cells["year"])
        if kind == "length":
            bins = Axis.around("Length", cells["bin"])
        shares = Axis.from_zero("Share", overall, kind="percent")
        bubbles = [
            _bubbles(mark, cells[side], gaps[side].abs() / (gaps.abs().max() or 1))
            for mark, side in ((_MORE, gaps > 0), (_LESS, gaps < 0))
        ]
        panels = [
            Panel("All years together", bins, shares, _fitted(overall), 2, 220),
            Panel(f"Mean {kind}", years, Axis.around(kind.title(), means), _fitted(means), 2, 220),
            Panel("Residuals", years, bins, bubbles, 1, _height(len(overall))),
        ]
        key = [*_KEY, ("More observed than fitted", _MORE), ("Fewer", _LESS)]
        caption = f"The largest bubble is a gap of {100 * gaps.abs().max():.2g} percentage points."
        yield Chart(
            f"{kind}s_{source}", f"{kind.title()} composition: {source}", caption, panels, key
        )


def retrospective_chart(subject: Subject) -> Chart | None:
    table = _table(subject, "retrospective")
    if table is None or subject.fit is None:
        return None
    recruits = with_unit("Recruits", subject.stock.units.numbers)
    labels = {
        "ssb": subject.ssb_label,
        "f": f_label("baranov") if subject.f_column == "fbar" else subject.f_label,
        "recruitment": recruits,
    }
    labels = {name: label for name, label in labels.items() if name in table}
    recent = table[table["year"] > table["year"].max() - max(20, table["peel"].max() + 10)]
    styles = {peel: colour_of(peel - 1) if peel else INK for peel in table["peel"].unique()}
    panels = []
    for name in labels:
        marks: list[Mark] = []
        for peel, rows in reversed(list(recent.groupby("peel"))):
            marks.append(
                Line(rows["year"], rows[name], colour=styles[peel], width=1.5 if peel else 2.4)
            )
            marks.append(Points(rows["year"].iloc[-1], rows[name].iloc[-1], colour=styles[peel]))
        rho = subject.fit.estimates.get(f"mohns_rho_{name}")
        title = labels[name].partition(" (")[0] + ("" if rho is None else f": Mohn's rho {rho:.2f}")
        y = Axis.from_zero(labels[name], recent[name])
        panels.append(Panel(title, Axis.whole("", recent["year"]), y, marks, len(labels)))
    last = table.groupby("peel")["year"].max()
    key = [(f"To {last[peel]}", Line((), (), colour=colour)) for peel, colour in styles.items()]
    caption = "The fit again, without its last years. Ends that all lie to one side show a bias."
    return Chart("retrospective", "Retrospective pattern", caption, panels, key)


def _table(subject: Subject, name: str) -> pd.DataFrame | None:
    table = subject.fit.tables.get(name) if subject.fit else None
    return table if table is not None and len(table) else None


def _fits_chart(name: str, title: str, label: str, table: pd.DataFrame) -> Chart:
    x, panels = Axis.whole("", table["year"]), []
    for source, rows in table.groupby("source", sort=False):
        both = rows.set_index("year")[["observed", "predicted"]]
        logs = np.log(both.where(both > 0))
        residuals = (logs["observed"] - logs["predicted"]).to_numpy()
        reach = 1.1 * np.abs(finite(residuals, 0.01)).max()
        stems = np.column_stack([0 * residuals, residuals, np.nan * residuals]).ravel()
        marks = [
            level(x, 0, GREY),
            Line(both.index.repeat(3), stems, colour=GREY, width=1),
            Points(both.index, residuals, radius=2.5, colour=SEA),
        ]
        y = Axis("log(observed / fitted)", -reach, reach)
        panels.append(Panel(source, x, Axis.from_zero(label, both), _fitted(both), 2, 220))
        panels.append(Panel(f"{source}: residuals", x, y, marks, 2, 220))
    caption = "Long runs of residuals on one side of zero show what the model cannot follow."
    return Chart(name, title, caption, panels, _KEY)


def _fitted(both: pd.DataFrame) -> list[Mark]:
    return [
        replace(_FITTED, x=both.index, y=both["predicted"]),
        replace(_OBSERVED, x=both.index, y=both["observed"]),
    ]


def _dotted(x: np.ndarray, y: np.ndarray) -> list[Mark]:
    return [Line(x, y, colour=SEA, width=1.3), Points(x, y, colour=SEA, radius=2.3)]


def _bubbles(mark: Points, cells: pd.DataFrame, sizes: pd.Series) -> Points:
    """Their areas go by `sizes`, which are at most 1."""
    radius = _BUBBLE * np.sqrt(sizes.to_numpy())
    return replace(mark, x=cells["year"], y=cells["bin"], radius=radius, opacity=0.85)


def _height(bins: int) -> int:
    return 50 + min(max(17 * bins, 100), 480)


def _observed_compositions(subject: Subject) -> Iterator[Chart]:
    stock = subject.stock
    if not isinstance(stock, AgeStock):
        return
    panels = []
    sources: list[AgeFleet | Survey] = [*stock.fleets, *stock.surveys]
    for source in sources:
        if source.age_composition is not None:
            shares = source.age_composition.proportions
            rows, columns = np.nonzero(shares > 0)
            cells = pd.DataFrame({"year": stock.years[rows], "bin": stock.ages[0] + columns})
            marks = [_bubbles(_MORE, cells, pd.Series(shares[rows, columns]))]
            x, y = Axis.whole("", stock.years), Axis.whole("Age", stock.ages)
            panels.append(Panel(source.name, x, y, marks, 1, _height(len(stock.ages))))
    if panels:
        caption = "A bubble's area is that age's share of the year's sample."
        yield Chart("ages", "Age compositions", caption, panels)
