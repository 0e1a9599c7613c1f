"""From a file to a fit, with its bootstrap and retrospective."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from assessments.fit import Fit
from assessments.production.assessment import Assessment
from assessments.production.bootstrap import bias_corrected, bootstrap
from assessments.production.loading import load
from assessments.production.model import Solutions
from assessments.production.results import as_fit, as_stock, quantities
from assessments.retrospective import mohns_rho
from mse_base.errors import require
from mse_base.reading.in_memory import File


def fit_file(
    path: File,
    overrides: Iterable[str] = (),
    *,
    bootstrap: int | None = None,
    retrospective: int = 0,
    seed: int | None = None,
) -> Fit:
    """Without `bootstrap` or `seed`, an ASPIC file's own apply; otherwise none, and seed 1."""
    assessment, own_trials, own_seed = load(path, overrides)
    trials = own_trials if bootstrap is None else bootstrap
    return fit_assessment(assessment, trials, retrospective, own_seed if seed is None else seed)


def fit_assessment(assessment: Assessment, trials: int = 0, peels: int = 0, seed: int = 1) -> Fit:
    _check_enough_data(assessment, peels)
    best = assessment.fit()
    require(
        np.isfinite(best.vector).all(),
        "No stock within the bounds on msy and k could have given these catches. "
        "Check their units, or raise msy.bounds, k.bounds or max_f.",
    )
    fit = as_fit(assessment, best)
    if peels and fit.informative:
        fit = _with_retrospective(fit, assessment, best, peels)
    if trials and fit.informative:
        fit = _with_bootstrap(fit, assessment, best, trials, seed)
    return fit


def _check_enough_data(assessment: Assessment, peels: int) -> None:
    needed, by_year = assessment.parameter_count + 1, assessment.fitted.sum(axis=0)
    require(
        by_year.sum() >= needed,
        f"The indices have {by_year.sum()} weighted values above zero, and this model needs at "
        f"least {needed}. Add years, or fix a parameter.",
    )
    most = int(((by_year.cumsum() >= needed) & (assessment.catch[0].cumsum() > 0)).sum()) - 1
    require(peels <= most, f"These data allow a retrospective of {most} years at most.")


def _with_retrospective(fit: Fit, assessment: Assessment, best: Solutions, peels: int) -> Fit:
    tables, failed = [], []
    for peel in range(peels + 1):
        shorter = assessment.peeled(peel)
        solution = shorter.fit() if peel else best
        if not solution.usable[0]:
            failed.append(peel)
            continue
        stock = as_stock(shorter, solution)
        series = {"peel": peel, "year": stock.years, "ssb": stock.ssb, "f": stock.f}
        tables.append(pd.DataFrame(series))
    table = pd.concat(tables, ignore_index=True)
    note = f"Peels {failed} are uninformative, and are left out of the retrospective."
    return replace(
        fit,
        estimates={**fit.estimates, **mohns_rho(table)},
        notes=(*fit.notes, note) if failed else fit.notes,
        tables={**fit.tables, "retrospective": table},
    )


def _with_bootstrap(
    fit: Fit, assessment: Assessment, best: Solutions, trials: int, seed: int
) -> Fit:
    drawn = bootstrap(assessment, best, trials, seed)
    refits = drawn.refits
    lost = f"{drawn.replaced:,} of {drawn.replaced + len(refits):,} bootstrap trials"
    lost += " gave no estimate within the bounds"
    if len(refits) < trials:
        return replace(fit, problems=(f"{lost}.",))
    rows = []
    for name, values in quantities(assessment, refits).items():
        if np.ptp(values) > 0:
            estimate = fit.estimates[name]
            rows.append({"quantity": name, "estimate": estimate})
            for level in assessment.config.confidence:
                lower, upper = bias_corrected(estimate, values, level)
                rows[-1] |= {f"lower_{level:g}": lower, f"upper_{level:g}": upper}
    note = f"Intervals are bias-corrected, from {trials:,} bootstrap trials with seed {seed}."
    note += f" {lost}, and were replaced." if drawn.replaced else ""
    members = tuple(as_stock(assessment, refits[n : n + 1]) for n in range(trials))
    return replace(
        fit,
        stock=replace(fit.stock, members=members),  # type: ignore[arg-type]
        notes=(*fit.notes, note),
        tables={**fit.tables, "intervals": pd.DataFrame(rows)},
    )
