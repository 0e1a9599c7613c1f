"""Refit a stock, and say how the result compares with its source."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from assessments.catch_at_age.conditioning.mortality import under_new_mortality
from assessments.catch_at_age.conditioning.problem import Problem, survival_error
from assessments.catch_at_age.conditioning.recruits import stated
from assessments.catch_at_age.conditioning.refitted_stock import kept_amounts, refitted_stock
from assessments.catch_at_age.conditioning.settings import RefitSettings, refittable
from assessments.catch_at_age.estimation.fitting import refit
from assessments.catch_at_age.reporting.results import assess
from assessments.fit import Fit
from mse_base.arrays import Floats
from operating_models.stock import AgeFleet, AgeStock, AnyStock, Survey

# With nothing changed, a larger gap in the usual year or in the last is no longer close.
CLOSE = 0.1
_NOTABLE_SURVIVAL_ERROR = 0.02


def refit_stock(
    stock: AnyStock,
    settings: RefitSettings,
    *,
    bootstrap: int = 0,
    retrospective: int = 0,
    seed: int = 1,
) -> Fit:
    """The table `source` has the SSB of the source, of this refit, and of one with no change."""
    given = refittable(stock, settings)
    source = replace(given, members=())
    problem = Problem(source, under_new_mortality(source, settings), settings)
    baseline = RefitSettings(use=settings.use)
    # The number of threads would change the last bits.
    with threadpool_limits(1):
        as_stock = partial(refitted_stock, problem)
        fit = assess(problem.assessment, bootstrap, retrospective, seed, as_stock=as_stock)
        unchanged = (
            _unchanged_ssb(source, baseline)
            if settings.changes != baseline.changes
            else fit.stock.ssb
        )
    assert isinstance(fit.stock, AgeStock)
    ssb = {"source_ssb": source.ssb, "ssb": fit.stock.ssb, "unchanged_ssb": unchanged}
    table = pd.DataFrame({"year": source.years} | ssb)
    fit = replace(fit, tables={**fit.tables, "source": table})
    comparison = _compared(source, settings, fit.stock.ssb, unchanged)
    notes = [*comparison, *_assumed(given, problem), *doubts(given, fit)]
    said = f"Refitted from {source.name} with {settings}. {' '.join(notes)}"
    refitted = replace(
        fit.stock,
        name=f"{source.name}_refit",
        source=f"{said} Its source: {source.source}" if source.source else said,
    )
    # R0 is the penalty's and selectivities are multipliers, so neither is the stock's own.
    estimates = {k: v for k, v in fit.estimates.items() if k != "r0" and ".selectivity." not in k}
    gaps = np.abs(unchanged / source.ssb - 1)
    estimates |= {
        "ssb_over_source": float(fit.stock.ssb[-1] / source.ssb[-1]),
        "unchanged_median_gap": float(np.median(gaps)),
        "unchanged_largest_gap": float(gaps.max()),
    }
    return replace(
        fit,
        stock=_with_start_cv(refitted, given),
        estimates=estimates,
        notes=(*fit.notes, *notes),
    )


def _unchanged_ssb(source: AgeStock, settings: RefitSettings) -> Floats:
    """What the model alone does to the source's SSB; NaN if it does not converge."""
    problem = Problem(source, source, settings)
    solution = refit(problem.assessment, problem.assessment.start)
    return (
        refitted_stock(problem, solution).ssb if solution.minimum.converged else source.ssb * np.nan
    )


def _compared(
    source: AgeStock, settings: RefitSettings, ssb: Floats, unchanged: Floats
) -> Iterator[str]:
    year = source.last_year
    yield _agreement(source, unchanged)
    if settings.changes:
        ratio = ssb[-1] / source.ssb[-1]
        yield f"With {settings}, SSB in {year} is {ratio:.3g} times the source's."


def _agreement(source: AgeStock, unchanged: Floats) -> str:
    gaps = unchanged / source.ssb - 1
    if np.isnan(gaps).any():
        return f"With nothing changed the refit of {source.name} does not converge."
    worst = np.abs(gaps).argmax()
    return (
        f"With nothing changed, the refit's SSB is a median of {np.median(np.abs(gaps)):.1%} from "
        f"that of {source.name}. The gap is {gaps[-1]:+.1%} in {source.last_year}, and at most "
        f"{gaps[worst]:+.1%}, in {source.years[worst]}."
    )


def _assumed(given: AgeStock, problem: Problem) -> Iterator[str]:
    recruits, settings = problem.recruits, problem.settings
    steepness = settings.steepness or recruits.steepness
    sigma, steady = settings.recruitment_sigma or recruits.sigma, int(recruits.steady.sum())
    curve = f"a curve of steepness {steepness:.3g}" if steepness < 1 else "a constant level"
    yield (
        f"Recruits vary about {curve}, with sigma {sigma:.2g} and rho {recruits.rho:.2g}"
        + f", but not in the {steady} years when the source's do not" * (steady > 0)
        + "."
    )
    if settings.steepness and stated(given).get("model") != "beverton_holt":
        yield "The future's recruitment is now Beverton-Holt, which the source's was not."
    weights = [
        f"{s.likelihood_weight:g} for {s.name}" for s in given.surveys if s.likelihood_weight != 1
    ]
    if weights:
        yield f"The indices have the source's weights: {', '.join(weights)}."
    sampled: list[AgeFleet | Survey] = [*given.fleets, *given.surveys]
    if closed := [
        s.name for s in sampled if s.age_composition and not s.age_composition.plus_group
    ]:
        yield f"As in the source, the last bin of the ages of {', '.join(closed)} is no plus group."
    kept = ["changes in selectivity over the years"]
    if any(each.retention.min() < 1 for each in problem.removals):
        kept.append("shares discarded")
    if any(each.discards for each in problem.removals):
        kept.append("numbers of dead discards")
    if any(survey.relative_catchability is not None for survey in given.surveys):
        kept.append("changes in catchability")
    if np.abs(survival_error(problem.whole) - 1).mean() > _NOTABLE_SURVIVAL_ERROR:
        kept.append("errors in survival")
    if not given.structure.simple:
        kept.append("shares of F among groups and seasons")
    yield f"Taken from the source, and not estimated again: {'; '.join(kept)}."


def large_gap(given: AgeStock, fit: Fit) -> Iterator[str]:
    gaps = fit.tables["source"]["unchanged_ssb"].to_numpy() / given.ssb - 1
    usual, last = np.median(np.abs(gaps)), gaps[-1]
    if not (usual <= CLOSE and abs(last) <= CLOSE):
        how = f"its SSB is a median of {usual:.0%} off, and {last:+.0%} in {given.last_year}"
        yield (
            f"Even with nothing changed, a refit does not follow {given.name} within {CLOSE:.0%}: "
            f"{'it does not converge' if np.isnan(usual) else how}. Compare refits with each "
            "other, and take the one with m_multiplier=1 as the base case, not the source. If the "
            "source left out an index, choose the others with `use`."
        )


def doubts(given: AgeStock, fit: Fit) -> Iterator[str]:
    """What a user of the refit must be told, even in a study."""
    yield from large_gap(given, fit)
    if amounts := list(kept_amounts(given)):
        yield (
            f"The numbers in {', '.join(amounts)} are those of {given.name}, and may not suit a "
            "refit."
        )
    if given.members and not fit.stock.members:
        yield (
            f"Only the central estimate of {given.name} is refitted. Its {len(given.members):,} "
            "members give way to their CV of the last SSB, as biology.start_ssb_cv."
        )


def _with_start_cv(stock: AnyStock, given: AgeStock) -> AnyStock:
    """The start's uncertainty is counted once: by members, or else by a CV."""
    biology = dict(stock.defaults.get("biology") or {})
    if stock.members:
        biology.pop("start_ssb_cv", None)
    elif given.members:
        last = given.across(lambda member: member.ssb[-1])
        biology["start_ssb_cv"] = round(float(last.std() / last.mean()), 3)
    defaults = {**stock.defaults, "biology": biology}
    return replace(stock, defaults={key: value for key, value in defaults.items() if value})
