"""What `mse tune` prints."""

import dataclasses

from mse.display.text import paragraph, table_lines, with_errors
from mse.rule_grids.choices import PREFIX, shown
from mse.rule_grids.views import nan_as_none
from mse.running.goal import weighted_by_stock
from mse.scoring.cautions import caution_lines
from mse.scoring.planning.objectives import Key
from mse.scoring.printing.summary import summary_lines
from mse.scoring.storing import stored_scores
from mse.scoring.study_scores import is_weighted
from mse.store.stored import StoredResults
from mse.study.populations import BETWEEN
from mse.tuning.tuner import Tuning


def tuning_lines(tuning: Tuning) -> list[str]:
    tried, weighted = tuning.tried, weighted_by_stock(tuning._scores)
    chosen = tried.set_index("label").loc[list(tuning.procedures)]
    parameters = [name for name in tried.columns if name.startswith(PREFIX)]
    fresh = {
        (row.procedure, str(Key(row.metric, row.limit_name, row.period))): (row.value, row.se)
        for row in weighted.itertuples()
    }
    heads, scores = [], []
    labels = dict(zip(tuning.procedures, tuning.fresh.procedures, strict=False))
    for label, row in zip(chosen.index, chosen.to_dict("records"), strict=True):
        heads.append([label, *(shown(nan_as_none(row[name])) for name in parameters)])
        scores.append([(row[key], row[f"{key} se"]) for key in tuning.statistics])
        if label in labels:
            heads.append(["  on fresh numbers", *[""] * len(parameters)])
            scores.append([fresh[labels[label], key] for key in tuning.statistics])
    columns = map(with_errors, zip(*scores, strict=True))
    rows = [(head[0], [*head[1:], *cells]) for head, *cells in zip(heads, *columns, strict=True)]
    titles = [*(name.removeprefix(PREFIX) for name in parameters), *tuning.statistics]
    several = len(chosen) > 1
    lines = paragraph(
        f"{f'The {len(chosen)} unbeaten' if several else 'The best'} of {len(tried)} rules tried, "
        "over the weighted reference set"
    )
    lines += [*table_lines(("", titles), rows), *paragraph(" ".join(tuning.notes)), ""]
    return lines + _fresh_lines(tuning, several)


def _fresh_lines(tuning: Tuning, several: bool) -> list[str]:
    scores, first = tuning._scores, next(iter(tuning.files.values()))
    verdicts = scores.verdicts[scores.verdicts["scenario"].map(is_weighted).astype(bool)]
    lines, fresh = [], StoredResults(tuning.fresh.folder)
    if several and (cautions := caution_lines([(fresh, scores)])):
        lines += [*cautions[1:], ""]
    if not several:
        job = "", fresh, dataclasses.replace(stored_scores(fresh) or scores, verdicts=verdicts[:0])
        lines += ["On fresh random numbers:", "", *summary_lines([job], brief=True), ""]
    for (scenario, text), rows in verdicts.groupby(["scenario", "objective"], sort=False):
        objective = ".".join([*str(scenario).split(BETWEEN)[1:], str(text)])
        outcomes = (
            verdict + (f" ({', '.join(each['procedure'])})" if len(each) < len(rows) else "")
            for verdict, each in rows.groupby("verdict")
        )
        lines += paragraph(f"{objective}, weighted, on fresh numbers: {'; '.join(outcomes)}.")
    if (verdicts["verdict"] == "undecided").any():
        lines += paragraph(
            "A rule tuned up to a bound lies within Monte Carlo error of it. To pass with room to "
            "spare, tune to a stricter bound."
        )
    how = f"Run {'one' if several else 'it'} with procedure={first}"
    if lines and lines[-1]:
        lines.append("")
    return [*lines, f"Saved in {first.parent}. {how}"]
