"""Scores as a few tables for the terminal or a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from mse.display.text import block_lines, listed, stated
from mse.scoring.cautions import told
from mse.scoring.planning.periods import Span
from mse.scoring.printing.score_tables import TITLES, Job, ScoreTables, has_reference_set, label_in
from mse.scoring.printing.verdict_tables import brief_verdict_blocks, verdict_blocks
from mse.scoring.statistics.plugins import is_built_in
from mse.scoring.study_scores import WEIGHTED, Scores, is_weighted
from mse.store.stored import StoredResults
from mse.study.populations import stored_name
from mse_base.cards import Block, Caution

HEADLINE = (
    "p1",
    "p2",
    "p3",
    "p4",
    "risk1",
    "risk3",
    "mean_catch",
    "aav",
    "share_choking",
    "mean_over_quota",
)
_NOTES = {
    "p1": "P1: how often the rule signals (warns of low SSB) when SSB is truly below the limit. "
    "P3: how often it fails to.",
    "p2": "P2: how often it is silent when SSB is not below. P4: how often it signals falsely.",
    "risk1": "risk1: the chance of SSB below the limit, in the average year.",
    "risk3": "risk3: the chance of SSB below the limit, in the worst year.",
    "aav": "aav: yearly change in catch.",
}

_WHY_ABSENT = "it never arose, or the procedure gives no signal."
_WIDE = 0.2


def print_summary(scores: Scores, results: StoredResults) -> None:
    """The table that follows a run."""
    print("\n".join(block_lines(summary_of_run(scores, results))))


def summary_of_run(scores: Scores, results: StoredResults) -> list[Block]:
    chosen = results.scenarios[0].scoring.get("metrics")
    return _summary([("", results, scores)], chosen, "scores", brief=True)


def summary_lines(
    jobs: Sequence[Job],
    metrics: Sequence[str] | None = None,
    view: str = "scores",
    brief: bool = False,
) -> list[str]:
    return block_lines(_summary(jobs, metrics, view, brief))


def _summary(
    jobs: Sequence[Job], metrics: Sequence[str] | None, view: str, brief: bool
) -> list[Block]:
    """A table for each period and limit, then failed advice, the objectives and any cautions."""
    about = {name: each for _, _, scores in jobs for name, each in scores.metrics.items()}
    shown = shown_metrics(jobs, metrics)
    blocks, abridged, printed = list[Block](), False, set[str]()
    for tables in _by_stock(jobs, {name: about[name] for name in shown}, view):
        periods, limits = list(tables.periods), list(tables.limits)
        if brief:
            periods = _main_periods(tables.periods)
            limits = limits[:1] if len(tables.procedures) * len(periods) > 1 else limits
        blocks += tables.blocks(periods, limits)
        printed |= tables.printed
        abridged |= len(periods) < len(tables.periods) or len(limits) < len(tables.limits)
    if not about:
        return ["No statistic can be scored from the stored columns."]
    lines = block_lines(blocks)
    starred = any(line.endswith("*") or "* " in line for line in lines)
    few = " *: too few replicates met the condition to give an error." if starred else ""
    legend = _legend(jobs, [name for name in shown if name in printed], about)
    gaps = f" n/a: {_WHY_ABSENT}" if any("n/a" in line for line in lines) else ""
    # A study without signals has no use for P1 to P4, unless they were asked for.
    wanted = [name for name in shown if metrics or name not in TITLES or printed & TITLES.keys()]
    if absent := [TITLES.get(name, name) for name in wanted if name not in printed]:
        gaps += f" Left out, as n/a in every row: {listed(absent)}."
        gaps += "" if _WHY_ABSENT in gaps else f" {_WHY_ABSENT.capitalize()}"
    blocks.append(legend + gaps + few)
    if abridged:
        blocks.append("`mse score` on the folder shows the other limits and periods.")
    blocks += _failures(jobs)
    if view == "scores":
        blocks += brief_verdict_blocks(jobs[0]) if len(jobs) == 1 else verdict_blocks(jobs)
    cautions = told(job[1:] for job in jobs)
    return blocks + [each for words in cautions for each in ("", Caution(f"Caution. {words}"))]


def shown_metrics(jobs: Sequence[Job], chosen: Sequence[str] | None) -> list[str]:
    """Those chosen; or else the usual few, and any from plugins."""
    scored = list(dict.fromkeys(name for _, _, scores in jobs for name in scores.metrics))
    usual = [name for name in HEADLINE if name in scored]
    return scored if chosen or not usual else usual + [n for n in scored if not is_built_in(n)]


def with_doubts(table: pd.DataFrame) -> pd.DataFrame:
    """A share of 0 or 1 has no error, however few the replicates behind it. Show it as unknown."""
    shaky = (table["se"] == 0) & (table["upper"] - table["lower"] > _WIDE)
    return table.assign(se=table["se"].mask(shaky))


def _by_stock(jobs: Sequence[Job], metrics: dict[str, Any], view: str) -> list[ScoreTables]:
    """Stocks have their own limits, years and units. A mean over several is listed apart."""
    units = {s.population or s.stock: s.units.ssb for _, run, _ in jobs for s in run.scenarios}
    tables = {
        stock: ScoreTables(metrics, stock if len(units) > 1 else "", stated(unit))
        for stock, unit in (units | {"": ""}).items()
    }
    for job, results, scores in jobs:
        stocks = {each.name: each.population or each.stock for each in results.scenarios}
        averaged = {each.stock for each in results.scenarios if each.role == "reference"}
        stocks[WEIGHTED] = averaged.pop() if len(averaged) == 1 else ""
        stocks |= {stored_name(WEIGHTED, each): each for each in results.populations}
        for table in map(with_doubts, _tables(results, scores, view)):
            for stock in dict.fromkeys(stocks.values()):
                names = [name for name in stocks if stocks[name] == stock]
                periods = [each for k, each in scores.periods.items() if k in names or not stock]
                tables[stock].add(table[table["scenario"].isin(names)], job, periods)
    return [each for each in tables.values() if each.periods]


def _tables(results: StoredResults, scores: Scores, view: str) -> Iterator[pd.DataFrame]:
    if view == "differences":
        kept = ~scores.differences["scenario"].map(is_weighted).astype(bool) | has_reference_set(
            results
        )
        yield scores.differences[kept]
    if view == "scores":
        yield scores.table
    if view == "weighted" or (view == "scores" and has_reference_set(results)):
        yield scores.weighted


def _main_periods(periods: Mapping[str, set[Span]]) -> list[str]:
    """Not single years, nor the whole projection where its parts are shown."""
    long = [name for name, spans in periods.items() if name != str(min(spans)[0])] or list(periods)
    return [name for name in long if name != "all"] if len(long) > 2 else long


def _units(jobs: Sequence[Job], unit: str) -> str:
    field = {"ssb": "ssb", "catch": "biomass"}[unit]
    stocks = {s.stock: getattr(s.units, field) for _, results, _ in jobs for s in results.scenarios}
    if len(set(stocks.values())) > 1:
        return " or ".join(f"{units} ({stock})" for stock, units in stocks.items())
    return stated(next(iter(stocks.values())))


def _legend(jobs: Sequence[Job], shown: Sequence[str], about: dict[str, Any]) -> str:
    counts = sorted({count for _, _, scores in jobs for count in scores.replicates.values()})
    replicates = " to ".join(dict.fromkeys(f"{count:,}" for count in (counts[0], counts[-1])))
    notes = [f"± is the Monte Carlo standard error, from {replicates} replicates."]
    for name in shown:
        unit = about[name]["unit"]
        unit = _units(jobs, unit) if unit in ("catch", "ssb") else unit.replace("share", "")
        if name in _NOTES:
            notes.append(_NOTES[name])
        elif name not in ("p3", "p4") or {"p3": "p1", "p4": "p2"}[name] not in shown:
            words = about[name]["description"] + (f" ({unit})" if unit else "")
            notes.append(f"{TITLES.get(name, name)}: {words}.")
    return " ".join(notes)


def _failures(jobs: Sequence[Job]) -> list[str]:
    lines = []
    for job, results, scores in jobs:
        years = {each.name: len(each.years) for each in results.scenarios}
        total = sum(years[name] * count for name, count in scores.replicates.items())
        for label in results.procedures:
            if failed := sum(each[label] for each in scores.failed.values()):
                lines.append(
                    f"Advice failed for {label_in(job, label)} in {failed:,} of {total:,} "
                    f"replicate-years ({100 * failed / total:.3g}%); the last advice stood."
                )
    counted = all("advice_failed" in results.columns for _, results, _ in jobs)
    return lines or ["No advice failed." if counted else "advice_failed was not stored."]
