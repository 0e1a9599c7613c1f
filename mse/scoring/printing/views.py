"""What `mse score` prints."""

from collections.abc import Sequence

from mse.display.text import Row, block_lines, number, paragraph, table_lines, with_errors
from mse.scoring.cautions import caution_lines
from mse.scoring.folders import Scored
from mse.scoring.planning.objectives import Key
from mse.scoring.printing.score_tables import Job
from mse.scoring.printing.summary import shown_metrics, summary_lines
from mse.scoring.printing.verdict_tables import verdict_blocks
from mse.store.stored import StoredResults

PARTIAL = "PARTIAL: from the finished parts only."
_ROC_P4 = 0.05, 0.1, 0.2, 0.3


def view_lines(scored: Scored, show: str, against: str | None) -> list[str]:
    lines = [PARTIAL, ""] if any(each.missing() for each in scored.runs) else []
    if show == "roc":
        return lines + _roc_lines(scored)
    jobs: list[Job] = [
        (_job_name(results), results, scores)
        for results, scores in zip(scored.runs, scored.scores, strict=True)
    ]
    metrics = {**scored.runs[0].scenarios[0].scoring, **scored.settings}.get("metrics")
    if show == "verdicts":
        return lines + block_lines(verdict_blocks(jobs))[1:] + scored_cautions(scored)
    if show == "worst":
        return lines + _worst_lines(jobs, shown_metrics(jobs, metrics)) + scored_cautions(scored)
    if against is not None:
        lines += paragraph(
            f"Each procedure less {against}, on the same random numbers. A difference of more "
            "than twice its error is unlikely to be chance."
        )
        return [*lines, "", *summary_lines(jobs, metrics, "differences")]
    return lines + summary_lines(jobs, metrics, show)


def scored_cautions(scored: Scored) -> list[str]:
    return caution_lines(zip(scored.runs, scored.scores, strict=True)) if scored.scores else []


def _job_name(results: StoredResults) -> str:
    """A job's swept values, but for a procedure's name, which is shown anyway."""
    swept = {key: value for key, value in results.swept.items() if key != "procedure"}
    return " ".join(f"{key.removeprefix('procedure.')}={value}" for key, value in swept.items())


def _worst_lines(jobs: Sequence[Job], metrics: Sequence[str]) -> list[str]:
    rows: list[Row] = []
    for job, _, scores in jobs:
        worst = scores.worst()
        for label, table in worst[worst["metric"].isin(metrics)].groupby("procedure", sort=False):
            rows.append((f"{label} {job}", []))
            for each in table.itertuples():
                name = f"  {Key(each.metric, each.limit_name, each.period)}"
                rows.append((name, [*with_errors([(each.value, each.se)]), each.scenario]))
    return table_lines(("", ["value", "worst scenario"]), rows)


def _roc_lines(scored: Scored) -> list[str]:
    table = scored.table
    curve = [*table.columns[: table.columns.get_loc("procedure")], "procedure"]
    lines = []
    for (limit, period), curves in table.groupby(["limit_name", "period"], sort=False):
        rows: list[Row] = []
        for names, points in curves.groupby(curve, sort=False, dropna=False):
            cells = ["n/a"] * (3 + len(_ROC_P4))
            if points["auc"].notna().all():
                best = points.loc[(points["p1"] - points["p4"]).idxmax()]
                at = [points.loc[points["p4"] <= most, "p1"].max() for most in _ROC_P4]
                shares = [f"{each:.3f}" for each in (best["auc"], *at, 1 + best["p1"] - best["p4"])]
                cells = [*shares, number(best["threshold"])]
            rows.append((" ".join(map(str, names)), cells))
        titles = ["AUC", *(f"P4<={each}" for each in _ROC_P4), "P1+P2", "threshold"]
        lines += [
            *paragraph(f"Period {period}, limit {limit}"),
            *table_lines(("", titles), rows),
            "",
        ]
    return lines + paragraph(
        "AUC: the area under the curve; 0.5 is guessing. Then the greatest P1 with P4 held to each "
        "level, and the greatest P1+P2 with its threshold. --csv gives the curves and their errors."
    )
