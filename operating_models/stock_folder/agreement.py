"""Warnings for tables that can each be read, but disagree with each other."""

import warnings
from collections.abc import Iterator

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import InputWarning, listing
from operating_models.stock import AgeStock, AnyStock, BiomassStock
from operating_models.stock.past_fishing import implied_landings
from operating_models.stock_folder.history import ALL_TAKEN

# State-space assessments fit landings and cohorts loosely, so only gross gaps are faults.
_USUAL_GAP = 1.3
_SINGLE_GAP = 5.0
_SPAWNERS_GAP = 1.2
# Rounding and process error go both ways. A gap this large on one side in every year is neither.
_STEADY_GAP, _STEADY_YEARS = 0.01, 8


def warn_of_disagreements(stock: AnyStock, found_f: bool = False) -> None:
    """`found_f` says that the Fs of a structured stock were worked out from its landings."""
    if isinstance(stock, AgeStock):
        found = [*_in_age_stock(stock), *_in_structure(stock)]
        found += _in_found_f(stock) if found_f else ()
    else:
        found = [*_in_biomass_stock(stock)]
    for message in found:
        warnings.warn(f"Stock {stock.name}: {message}", InputWarning, stacklevel=3)


def _in_age_stock(stock: AgeStock) -> Iterator[str]:
    for fleet, implied in zip(stock.fleets, implied_landings(stock), strict=True):
        if gap := _gap(implied, fleet.landings, stock.years):
            yield (
                f"numbers, F and weights give {fleet.name} landings {gap}. "
                "Numbers times weight must be in the unit of the landings."
            )
    # Harvest rates that take every fish of an age say nothing of its survivors.
    if not (stock.pope and stock.f.max() >= 1):
        survivors = stock.through_years()[1][:-1].sum(axis=1)
        if gap := _gap(survivors, stock.numbers[1:, 1:].sum(axis=1), stock.years[1:]):
            yield (
                f"numbers, M and F give survivors {gap}. Are they from one fit? A fit with "
                "random survival, as in SAM or WHAM, does this too, and the future will lack it."
            )
        elif steady := _steady_gap(survivors, stock.numbers[1:, 1:].sum(axis=1)):
            yield (
                f"numbers, M and F give survivors about {_times(steady)} those stated, year after "
                "year. If you changed M, only the future has changed. To refit the history too, "
                "put it back and use `mse fit` with m_multiplier or natural_mortality."
            )
    if not stock.ssb.any():
        yield "its SSB is 0 in every year. Check maturity and fecundity."


def _in_structure(stock: AgeStock) -> Iterator[str]:
    structure, shape = stock.structure, (-1, *stock.cycle.shape[1:])
    if structure.simple:
        return
    males = np.array([group.sex == "male" for group in structure.groups])
    output = stock.spawning_output.reshape(shape)
    if males.any() and not output[:, :, males].any() and stock.female_share < 1:
        yield (
            f"its males do not spawn, so a female_share of {stock.female_share:g} leaves them out "
            "of SSB twice. Make it 1."
        )
    survivors = stock.through_years()[1].reshape(shape)[:-1, ..., 1:]
    stated = stock.starting_numbers.reshape(shape)[1:, ..., 1:]
    for kind, others, cause in (("area", 2, "movement"), ("group", 1, "changes of group")):
        left, found = (each.sum(axis=(others, 3)) for each in (survivors, stated))
        left *= (found.sum(axis=1) / np.maximum(left.sum(axis=1), 1e-200))[:, None]
        for name, *both in zip(structure.names(kind), left.T, found.T, strict=True):
            if len(left.T) > 1 and (gap := _gap(both[0], both[1], stock.years[1:])):
                yield f"M, F and {cause} give {kind} {name} numbers {gap}. Check its {cause}."
                break


def _in_found_f(stock: AgeStock) -> Iterator[str]:
    for fleet, taken in zip(stock.fleets, implied_landings(stock), strict=True):
        if (short := taken < ALL_TAKEN * fleet.landings).any():
            yield (
                f"the fish in the areas and seasons of {fleet.name} cannot give its landings of "
                f"{listing(stock.years[short])}. Its F there is capped, and takes as little as "
                f"{(taken[short] / fleet.landings[short]).min():.0%} of them."
            )
    # A refuge spares the old fish most, and a small yearly gap adds up over a cohort's life.
    output = stock.spawning_output[:, stock.cycle.season(stock.spawning[0])]
    both = _cohorts_followed(stock), stock.starting_numbers
    left, stated = (np.maximum((each * output).sum(axis=1), 1e-100) for each in both)
    gaps = np.log(left / stated)
    if abs(gaps[worst := np.abs(gaps).argmax()]) > np.log(_SPAWNERS_GAP):
        yield (
            f"the Fs that take its landings leave spawners {_times(gaps[worst])} those stated in "
            f"{stock.years[worst]}. Its numbers do not suit the areas and seasons of its fleets."
        )


def _cohorts_followed(stock: AgeStock) -> Floats:
    """`(year, cell)`: the numbers that its first year's, its recruits, M and F give."""
    survival, numbers = stock.seasonal_survival(0.0), stock.starting_numbers.copy()
    for row in range(1, len(numbers)):
        _, older = stock.cycle.through_year(numbers[row - 1, :, None], survival[row - 1, :, None])
        older[stock.cycle.first_ages, 0] = numbers[row, stock.cycle.first_ages]
        numbers[row] = older[:, 0]
    return numbers


def _in_biomass_stock(stock: BiomassStock) -> Iterator[str]:
    mean = np.sqrt(stock.biomass[:-1] * stock.biomass[1:])
    if gap := _gap(stock.f[:-1] * mean, stock.landings[:-1], stock.years):
        yield f"biomass and F give landings {gap}. Biomass must be in the unit of the landings."
    if not 1e-2 < stock.biomass.max() / stock.k < _SINGLE_GAP:
        yield f"biomass peaks at {stock.biomass.max():.4g}, but k is {stock.k:.4g}. Wrong unit?"


def _gap(implied: Floats, stated: Floats, years: Ints) -> str | None:
    """In words, how far apart two series are: throughout, or else in their worst year."""
    if implied.any() != stated.any():
        return "of 0, unlike those stated" if stated.any() else "where those stated are 0"
    both = np.flatnonzero((implied > 0) & (stated > 0))
    if not len(both):
        return None
    gaps = np.log(implied[both]) - np.log(stated[both])
    if abs(usual := np.median(gaps)) > np.log(_USUAL_GAP):
        return f"{_times(usual)} those stated"
    # A tiny catch may be fitted badly without harm.
    gaps *= np.maximum(implied, stated)[both] > 0.01 * np.median(stated[both])
    worst = np.abs(gaps).argmax()
    if abs(gaps[worst]) > np.log(_SINGLE_GAP):
        return f"{_times(gaps[worst])} those stated in {years[both[worst]]}"
    return None


def _steady_gap(implied: Floats, stated: Floats) -> float:
    """The usual log ratio of two series, if they are apart in the same way in every year."""
    if len(stated) < _STEADY_YEARS or not (implied.all() and stated.all()):
        return 0.0
    gaps = np.log(implied / stated)
    return float(np.median(gaps)) if max(gaps.min(), -gaps.max()) > _STEADY_GAP else 0.0


def _times(log_ratio: float) -> str:
    ratio = float(f"{np.exp(min(log_ratio, 700)):.3g}")
    return f"{ratio:,.10g} times"
