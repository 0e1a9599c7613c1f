"""What every importer does with an assessment's tables once it has read them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from mse_base.arrays import Floats, Ints
from mse_base.errors import require
from operating_models.stock import MAX_AGES, MAX_HISTORY, AgeFleet, AgeStock, Survey
from operating_models.stock.past_fishing import implied_landings, split_f, typical_f

RECENT_YEARS = 3
SSB_TOLERANCE = 0.005
_FEWEST_OBSERVATIONS = 3
_COLLAPSED = 0.001
_LONGEST_FORECAST = 100


@dataclass(frozen=True, eq=False)
class Forecast:
    """A source's `ssb` and `recruits` in the years after its last, given the fleets' `landings`
    `(year, fleet)`, or else an apical `f`. In an ensemble, it is that of one `member`."""

    ssb: Floats
    recruits: Floats
    landings: Floats | None = None
    f: Floats | None = None
    member: int | None = None

    @classmethod
    def while_sound(cls, ssb: Floats, recruits: Floats, **given: Floats) -> Self | None:
        """Up to the year in which it fails or has all but no fish; None if that is its first."""
        sound = (recruits > 0) & (ssb > _COLLAPSED * np.nan_to_num(ssb).max(initial=0))
        for values in (ssb, recruits, *given.values()):
            sound &= (np.isfinite(values) & (values >= 0)).all(axis=tuple(range(1, values.ndim)))
        years = slice(min(int(sound.cumprod().sum()), _LONGEST_FORECAST))
        kept = {key: values[years] for key, values in given.items()}
        return cls(ssb[years], recruits[years], member=None, **kept) if years.stop else None


@dataclass(frozen=True, eq=False)
class Reading:
    """A stock, with the source's own SSB and reference points, and what the user should know.

    `ssb_cv` is the source's CV of SSB in the first projected year, or else in its last.
    """

    stock: AgeStock
    ssb: Floats | None
    points: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    replay_gaps: dict[str, float] = field(default_factory=dict)
    ssb_cv: float = np.nan
    forecast: Forecast | None = None


@dataclass(frozen=True, eq=False)
class Removals:
    """A fleet's F `(year, age)` from landings and from dead discards, and its landed weights."""

    name: str
    landed: Floats
    discarded: Floats
    weight: Floats


def ratio(above: Floats, below: Floats, otherwise: Floats | float = 0.0) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1.0), otherwise)


def span(first: float, last: float, kind: str) -> Ints:
    """The years or ages from `first` to `last`."""
    limit = MAX_AGES if kind == "ages" else MAX_HISTORY
    require(
        0 <= first <= last < first + limit and last < 10_000 and first % 1 == last % 1 == 0,
        f"its {kind} are {first:g} to {last:g}. They must be whole, in order and {limit} at most.",
    )
    return np.arange(int(first), int(last) + 1)


def recent(years: Ints, count: int = RECENT_YEARS) -> list[int]:
    return [int(years[-count:][0]), int(years[-1])]


def filled(table: Floats, otherwise: Floats) -> Floats:
    """Each gap takes the latest earlier value of its age, or else the first later one."""
    known = np.isfinite(table) & (table > 0)
    latest = np.maximum.accumulate(np.where(known, np.arange(len(table))[:, None], -1), axis=0)
    rows = np.where(latest < 0, known.argmax(axis=0), latest)
    return np.where(known.any(axis=0), np.take_along_axis(table, rows, axis=0), otherwise)


def fleets_from(removals: Sequence[Removals], notes: list[str]) -> tuple[AgeFleet, ...]:
    """Fleets that kill fish. Landings are left at 0, for `with_implied_landings`."""
    require(any(each.landed.any() for each in removals), "no fleet lands any fish.")
    fleets = []
    for each in removals:
        killed = each.landed + each.discarded
        if not killed.any():
            continue
        f, selectivity = split_f(killed)
        lands = each.landed.max(axis=1, keepdims=True) > 0
        # In a year without fishing, it keeps what it kept when it last fished.
        fished = np.maximum.accumulate(np.where(f > 0, np.arange(len(f)), np.argmax(f > 0)))
        retention = ratio(each.landed, killed, 1.0) * lands[fished]
        if f[-RECENT_YEARS:].any() and not lands[-RECENT_YEARS:].any():
            notes.append(bycatch_note(each.name))
        fleet = AgeFleet(
            name=each.name,
            landings=np.zeros_like(f),
            f=f,
            selectivity=selectivity,
            weight=each.weight,
            retention=retention if (retention < 1).any() else 1.0,
        )
        fleets.append(fleet)
    return tuple(fleets)


def bycatch_note(fleet: str) -> str:
    return (
        f"{fleet} kills fish but lands none. It keeps its own F in projections and reference "
        "points, whatever the others do, and the stock's F leaves it out."
    )


def with_future(stock: AgeStock, rows: slice, joint: Floats | None = None) -> AgeStock:
    """The stock, its future F at age being the mean over `rows`.

    `joint` `(2, age)` is the source's own pattern of landed and discarded F, which the fleets then
    share at each age as they did in those years.
    """
    killed = np.array([(fleet.f * fleet.selectivity.T).T for fleet in stock.fleets])
    kept = np.array([np.broadcast_to(fleet.retention, killed[0].shape) for fleet in stock.fleets])
    parts = np.array([killed * kept, killed * (1 - kept)])[:, :, rows].mean(axis=2)
    if joint is not None and parts[0].any():
        effort = parts[0].sum(axis=1, keepdims=True)
        shares = ratio(parts, parts.sum(axis=1, keepdims=True), effort / effort.sum())
        parts = shares * joint[:, None] * parts.sum(axis=(0, 1)).max() / joint.sum(axis=0).max()
    fleets = []
    for fleet, landed, discarded in zip(stock.fleets, *parts, strict=True):
        if landed.any():
            selectivity = (landed + discarded) / typical_f(fleet.f[rows])
            retention = ratio(landed, landed + discarded, 1.0)
            if not np.allclose(selectivity, fleet.next_selectivity, atol=1e-4):
                fleet = replace(fleet, future_selectivity=selectivity)
            if not np.allclose(retention, fleet.next_retention, atol=1e-4):
                fleet = replace(fleet, future_retention=retention)
        fleets.append(fleet)
    return replace(stock, fleets=tuple(fleets))


def with_fbar_ages(stock: AgeStock, first: float, last: float) -> AgeStock:
    """The stock with the ages of its source's mean F, if they are among its own."""
    stated = first in stock.ages and last in stock.ages and first <= last
    return replace(stock, fbar_ages=(int(first), int(last))) if stated else stock


def with_landings(stock: AgeStock, stated: Sequence[Floats]) -> AgeStock:
    """Each fleet's stated landings; where they are NaN, those that F and numbers imply."""
    each = zip(stock.fleets, stated, implied_landings(stock), strict=True)
    fleets = [replace(fleet, landings=np.where(np.isnan(a), b, a)) for fleet, a, b in each]
    return replace(stock, fleets=tuple(fleets))


def spawning(output: Floats, maturity: Floats, lag: int) -> dict[str, Any]:
    """Maturity and fecundity whose product is `output`. With no lag, recruits do not spawn."""
    output = output.copy()
    if lag == 0:
        output[..., 0] = 0.0
    mature = np.where(maturity > 0, np.minimum(maturity, 1.0), 1.0) * (output > 0)
    return {"maturity": mature, "fecundity": ratio(output, mature)}


def with_stated_ssb(
    stock: AgeStock, stated: Floats, notes: list[str], most: float = 1.5
) -> AgeStock:
    """The stock, with fecundity rescaled in any year where its SSB is not the source's.

    No year's factor may differ from the usual one by more than `most` times.
    """
    require(
        np.isfinite(stated).all() and stated.min() > 0 and stock.ssb.min() > 0,
        "its SSB is missing or 0 in some years.",
    )
    factors = stated / stock.ssb
    if np.abs(factors - 1).max() < SSB_TOLERANCE / 5:
        return stock
    drift = np.exp(np.abs(np.log(factors / np.median(factors))).max())
    ends = f"{factors.min():.4g} to {factors.max():.4g}"
    require(
        drift <= most,
        f"its SSB is {ends} times what its numbers and fecundity at age give, so the stock cannot "
        "be rebuilt from it. Write the tables out as a stock folder (see `mse template`).",
    )
    apart = stock.years[np.abs(factors - 1) >= SSB_TOLERANCE / 5]
    notes.append(
        f"In {apart[0] if len(apart) == 1 else f'{len(apart)} years'}, the file's SSB is not what "
        f"its numbers and fecundity give. Fecundity is multiplied by {ends} to keep it."
    )
    return replace(stock, fecundity=(stock.fecundity.T * factors).T)


def usable(surveys: Sequence[Survey], notes: list[str]) -> tuple[Survey, ...]:
    """The surveys that have enough values to estimate their error from."""
    kept: dict[str, Survey] = {}
    for survey in surveys:
        seen = np.isfinite(survey.index) & (survey.index > 0)
        if seen.sum() < _FEWEST_OBSERVATIONS or not np.any(survey.selectivity):
            notes.append(f"The index {survey.name} is left out: it has too few values, or no ages.")
            continue
        name = survey.name if survey.name not in kept else f"{survey.name}_{len(kept) + 1}"
        cv = None if survey.cv is None else np.where(seen & (survey.cv > 0), survey.cv, np.nan)
        kept[name] = replace(survey, name=name, index=np.where(seen, survey.index, np.nan), cv=cv)
    return tuple(kept.values())


def by_year(years: Ints, found: Floats | Ints, values: Floats) -> Floats:
    """`values` of the years `found`, laid over `years` with NaN elsewhere."""
    require(len(found) == len(values), "a series and its years differ in length.")
    result = np.full((len(years), *values.shape[1:]), np.nan)
    inside = np.isin(found, years)
    result[found[inside].astype(int) - years[0]] = values[inside]
    return result
