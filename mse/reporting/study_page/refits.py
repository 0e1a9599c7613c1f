"""How well each of a study's refitted stocks fits its data, and which refits failed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse.display.text import listed, number
from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Chart, Line, Mark, Panel, Points
from mse.reporting.drawing.palette import INK, colour_of
from mse.reporting.runs.comparison import Comparison
from mse.reporting.wording import with_unit
from mse.study.refits import Record, failure, only_the_future

_SOURCE = Line((), (), colour=INK, width=2.4, dashed=True)
_OBSERVED = Points((), (), radius=2.6, hollow=True)
_TERMS = {"Indices": ("_index",), "Ages and lengths": ("_ages", "_lengths")}
# More lines than this cannot be told apart.
_MOST_DRAWN = 12


@dataclass(frozen=True)
class Refits:
    """Those of one stock. Each row of `cells` has the `headings`, and ends in any problems."""

    stock: str
    headings: list[str]
    cells: list[tuple[list[str], str]]
    notes: list[str]
    charts: list[Chart]


def refits_of(comparison: Comparison) -> Iterator[Refits]:
    records = _records(comparison)
    for stock in dict.fromkeys(each["stock"] for each in records):
        own = [each for each in records if each["stock"] == stock]
        good = [each for each in own if not each["problems"]]
        year = own[0]["source"]["year"][-1]
        headings = [
            "Scenario",
            "Changes",
            "All terms",
            *_TERMS,
            f"SSB in {year}",
            "Over the source's",
        ]
        cells = [(_row(each, good), " ".join(each["problems"])) for each in own]
        common = [
            note for note in own[0]["notes"][1:] if all(note in each["notes"] for each in own)
        ]
        yield Refits(stock, headings, cells, common, list(_charts(good[:_MOST_DRAWN])))


def remarks(comparison: Comparison) -> list[str]:
    """For the report's warnings."""
    records = _records(comparison)
    found = [failure(each) for each in records if each["problems"]]
    found += [doubt for each in records if not each["problems"] for doubt in each["doubts"]]
    for run in comparison.runs:
        found += only_the_future(run.results.manifest["config"]["scenarios"])
    return list(dict.fromkeys(found))


def _records(comparison: Comparison) -> list[Record]:
    """The jobs of a sweep may share some."""
    every = (each for run in comparison.runs for each in run.results.manifest.get("refits", ()))
    return list({each["name"]: each for each in every}.values())


def _row(record: Record, good: list[Record]) -> list[str]:
    named = [listed(record["scenarios"]), record["changes"]]
    if record["problems"]:
        return named
    best = min(good, key=lambda each: each["objective"])
    gaps = [record["objective"] - best["objective"]]
    gaps += [_term(record, ends) - _term(best, ends) for ends in _TERMS.values()]
    ssb, ratio = record["source"]["ssb"][-1], record["estimates"]["ssb_over_source"]
    return [*named, *(f"{gap:+.1f}" for gap in gaps), number(ssb, 3), f"{ratio:.2f}"]


def _term(record: Record, ends: tuple[str, ...]) -> float:
    return sum(value for name, value in record["components"].items() if name.endswith(ends))


def _charts(records: list[Record]) -> Iterator[Chart]:
    if not records:
        return
    first, colours = records[0], [colour_of(place) for place in range(len(records))]
    pairs = list(zip(records, colours, strict=True))
    key: list[tuple[str, Mark]] = [(each["changes"], Line((), (), colour=c)) for each, c in pairs]
    years, source = first["source"]["year"], first["source"]["source_ssb"]
    marks: list[Mark] = [Line(years, each["source"]["ssb"], colour=c) for each, c in pairs]
    marks.append(Line(years, source, colour=INK, width=_SOURCE.width, dashed=True))
    y = Axis.from_zero(with_unit("SSB", first["ssb_unit"]), np.array([each.y for each in marks]))
    panel = Panel("", Axis.whole("", years), y, marks, 1)
    yield Chart("refit_ssb", "SSB in each refit", "", [panel], [("The source", _SOURCE), *key])

    table, panels = {k: np.array(v) for k, v in first["indices"].items()}, []
    for name in dict.fromkeys(first["indices"]["source"]):
        rows = table["source"] == name
        x = table["year"][rows]
        marks = [
            Line(x, np.array(each["indices"]["predicted"])[rows], colour=c) for each, c in pairs
        ]
        marks.append(Points(x, table["observed"][rows], radius=_OBSERVED.radius, hollow=True))
        y = Axis.from_zero("Index", np.array([each.y for each in marks]))
        panels.append(Panel(name, Axis.whole("", table["year"]), y, marks, 2, 220))
    yield Chart("refit_indices", "Fits to the indices", "", panels, [("Observed", _OBSERVED), *key])
