"""The verdicts on a study's objectives, as tables."""

from collections.abc import Sequence

import pandas as pd

from mse.display.text import Row, listing_of, number
from mse.scoring.printing.score_tables import Job, grouped, has_reference_set, label_in
from mse.scoring.study_scores import is_weighted
from mse_base.cards import Block


def verdict_blocks(jobs: Sequence[Job]) -> list[Block]:
    rows: dict[str, dict[str, list[Row]]] = {}
    for job, results, scores in jobs:
        for each in scores.verdicts.itertuples():
            if not is_weighted(each.scenario) or has_reference_set(results):
                needed = "" if pd.isna(each.replicates_needed) else number(each.replicates_needed)
                span = f"{number(each.lower)} to {number(each.upper)}"
                cells = [number(each.value), "" if pd.isna(each.lower) else span, each.verdict]
                group = rows.setdefault(each.objective, {}).setdefault(each.scenario, [])
                group.append((label_in(job, each.procedure), [*cells, needed]))
    blocks: list[Block] = []
    for objective, groups in rows.items():
        titles = ["value", "95% interval", "verdict", "replicates to decide"]
        if not any(cells[-1] for group in groups.values() for _, cells in group):
            titles.pop()
        table = [(label, cells[: len(titles)]) for label, cells in grouped(groups)]
        blocks += ["", listing_of(f"Objective: {objective}", titles, table)]
    return blocks


def brief_verdict_blocks(job: Job) -> list[Block]:
    """For each objective, the scenarios down and the procedures across."""
    _, results, scores = job
    cells: dict[str, dict[str, list[str]]] = {}
    for each in scores.verdicts.itertuples():
        if not is_weighted(each.scenario) or has_reference_set(results):
            cell = "n/a" if each.verdict == "n/a" else f"{number(each.value, 3)} {each.verdict}"
            if not pd.isna(each.replicates_needed):
                cell += f" ({number(each.replicates_needed)})"
            cells.setdefault(each.objective, {}).setdefault(each.scenario, []).append(cell)
    blocks: list[Block] = []
    for objective, rows in cells.items():
        blocks += ["", listing_of(f"Objective: {objective}", results.procedures, rows.items())]
    if (scores.verdicts["verdict"] == "undecided").any():
        blocks.append(
            "undecided: the 95% interval straddles the bound; in brackets, about how many "
            "replicates would decide it."
        )
    return blocks
