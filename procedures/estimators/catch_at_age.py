"""A statistical catch-at-age model, refitted inside the loop."""

import functools
import warnings

import numpy as np
from threadpoolctl import ThreadpoolController

from assessments.estimate import Estimate
from assessments.refitting.evidence import Evidence, Samples
from assessments.refitting.settings import Rho, Selectivity, Settings, Sigma, Steepness, Window
from mse_base.arrays import Floats
from mse_base.errors import InputWarning, require, unknown
from procedures.observations import Observations
from procedures.rule import estimator

LAST_FITS = "catch_at_age.last_fits"
# A smaller share of the largest landings counts as none, as no F within bounds would take it.
_NEGLIGIBLE = 1e-8
# It finds the libraries that are loaded, so it is made at the first fit.
_thread_pools = functools.cache(ThreadpoolController)


@estimator(block=10, needs=("compositions", "jax"))
def catch_at_age(
    seen: Observations,
    use: tuple[str, ...] | None = None,
    window: Window = 60,
    selectivity: Selectivity | dict[str, Selectivity] = "auto",
    steepness: Steepness = 0.99,
    rho: Rho = "estimate",
    recruitment_sigma: Sigma = 0.6,
    catch_sigma: Sigma = 0.05,
) -> Estimate:
    """A catch-at-age model of the landings, compositions and surveys in `use`, by default all.

    It is the model of `mse fit`, fitted to the last `window` years. It estimates each year's
    recruits and each fleet's F, the catchabilities, and the `selectivity` of the fleets and surveys
    that have compositions. A fit that does not converge, or is uninformative, counts as a failure.
    """
    require(
        seen.assumed.biology is not None,
        "The catch_at_age estimator needs the biology at age of an age-structured stock.",
    )
    _warn_of_bycatch(seen)
    from assessments.refitting.design import design_for
    from assessments.refitting.fits import fit_block
    from assessments.refitting.status import as_estimate

    evidence = evidence_in(seen, use)
    settings = Settings(
        window=window,
        selectivity=_forms(selectivity, [*evidence.fleet_samples, *evidence.survey_samples]),
        steepness=steepness,
        rho=rho,
        recruitment_sigma=recruitment_sigma,
        catch_sigma=catch_sigma,
    )
    earlier = seen.memory.get(LAST_FITS)
    # The number of threads would change the last bits. A search may try absurd values on its way.
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        design = design_for(seen.assumed, evidence.sources, settings)
        fits = fit_block(design, evidence, earlier)
        pairs = zip(fits, earlier or fits, strict=True)
        seen.memory[LAST_FITS] = [new if new.converged else old for new, old in pairs]
        return as_estimate(design, evidence, fits)


def _warn_of_bycatch(seen: Observations) -> None:
    assert seen.assumed.biology is not None
    for fleet, retention in seen.assumed.biology.retention.items():
        if not retention[-1].any():
            message = (
                f"The catch_at_age estimator takes F from landings, and {fleet} lands nothing. "
                "So its fits, forecasts and reference points leave out the fish that it kills."
            )
            warnings.warn(message, InputWarning, stacklevel=1)


def evidence_in(seen: Observations, use: tuple[str, ...] | None) -> Evidence:
    surveys = seen.surveys if use is None else list(dict.fromkeys(use))
    for name in surveys:
        if name not in seen.surveys:
            raise unknown("survey", name, seen.surveys)
    aged = [name for name, survey in seen.assumed.surveys.items() if survey.aged]
    ages = {n: Samples(seen.age_composition(n), seen.sample_size(n)) for n in seen.sampled("ages")}
    of_surveys = {
        name: Samples(seen.length_composition(name), seen.sample_size(name, "lengths"))
        for name in seen.sampled("lengths")
    } | {name: ages.pop(name) for name in aged}
    return Evidence(
        first_year=seen.first_year,
        last_historical_year=seen.last_historical_year,
        unreported=seen.first_year + seen.catch().shape[1],
        landings=_landings(seen),
        indices={name: seen.index(name, may_have_ended=True) for name in surveys},
        fleet_samples=ages,
        survey_samples={name: of_surveys[name] for name in surveys if name in of_surveys},
    )


def _landings(seen: Observations) -> dict[str, Floats]:
    """Catch that is not yet reported is shared as in the last year that the TAC's fleets fished."""
    reported = np.array([seen.catch(fleet) for fleet in seen.fleets])
    bound = np.array([fleet not in seen.assumed.outside_tac for fleet in seen.fleets])
    under_tac, others = reported * bound[:, None, None], reported[..., -1:] * ~bound[:, None, None]
    last_fished = reported.shape[-1] - 1 - under_tac.any(axis=0)[:, ::-1].argmax(axis=1)
    shares = under_tac[:, np.arange(seen.replicates), last_fished, None]
    shares /= np.maximum(shares.sum(axis=0), 1e-300)
    rest = np.maximum(seen.expected_catch()[:, reported.shape[-1] :] - others.sum(axis=0), 0.0)
    expected = others + shares * rest
    for place, own in enumerate(seen._unreported_by_fleet().values()):
        expected[place] = np.where(np.isnan(own), expected[place], own)
    landings = np.concatenate([reported, expected], axis=-1)
    landings[landings < _NEGLIGIBLE * reported.max(axis=(0, 2))[:, None]] = 0.0
    return dict(zip(seen.fleets, landings, strict=True))


def _forms(
    given: Selectivity | dict[str, Selectivity], sampled: list[str]
) -> tuple[tuple[str, Selectivity], ...]:
    by_name = given if isinstance(given, dict) else dict.fromkeys(sampled, given)
    for name in by_name:
        if name not in sampled:
            hint = "Selectivity is estimated only for a fleet or survey with compositions."
            raise unknown("source of compositions", name, sampled, hint)
    return tuple((name, by_name.get(name, "auto")) for name in sampled)
