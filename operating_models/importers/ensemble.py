"""Draws of one assessment, such as bootstrap trials or iterations, as an ensemble."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.errors import InputError, require
from operating_models.importers.assembly import Reading
from operating_models.stock import MAX_MEMBERS, AgeStock, Composition
from operating_models.stock_folder.members import RECRUITMENT

_OF_ONE_DRAW = (("reference_points", "spawning_output"), ("biology", "known"))
_OF_ALL = ("timing", "measure", "areas")


def check_count(draws: int) -> None:
    require(draws <= MAX_MEMBERS, f"it has {draws:,} draws, over the limit of {MAX_MEMBERS:,}.")


def unlike(one: AgeStock, other: AgeStock) -> str | None:
    """What shows that two stocks are not draws of one assessment."""
    traits = {
        "years": lambda stock: stock.years.tolist(),
        "ages": lambda stock: stock.ages.tolist(),
        "fleets": lambda stock: stock.fleet_names,
        "units": lambda stock: stock.units,
        "times of spawning": lambda stock: (
            stock.recruitment_lag,
            round(stock.spawning_fraction, 2),
        ),
        "recruitment curves": lambda stock: stock.defaults.get("recruitment", {}).get("model"),
    }
    return next((name for name, trait in traits.items() if trait(one) != trait(other)), None)


def ensemble(draws: Sequence[Reading], called: str) -> Reading:
    """The central stock is the median of each table, scaled to each year's median SSB."""
    if len(draws) == 1:
        return draws[0]
    ssb = np.array([draw.stock.ssb for draw in draws])
    middle = np.median(ssb, axis=0)
    # What members cannot differ in, the notes and the forecast are those of the most typical.
    typical = draws[place := int(np.abs(ssb - middle).sum(axis=1).argmin())]
    notes = list(typical.notes)
    members = _alike([draw.stock for draw in draws], typical.stock, notes)
    central = _central(members, _settings([draw.stock.defaults for draw in draws], typical, notes))
    scale = np.divide(middle, central.ssb, out=np.ones_like(middle), where=central.ssb > 0)
    central = _with_numbers(central, (central.starting_numbers.T * scale).T)
    members = [_no_more_than(central, member) for member in members]
    low, high = np.percentile(ssb[:, -1], [5, 95])
    notes.append(
        f"The {len(draws):,} {called} are an ensemble, each with equal weight. SSB in "
        f"{central.last_year} has a median of {middle[-1]:,.6g}, and 90% of them are within "
        f"{low / middle[-1]:.2f} to {high / middle[-1]:.2f} times that. The history and "
        "reference points shown are medians."
    )
    stated = [draw.ssb for draw in draws if draw.ssb is not None]
    points = {
        key: _median([each.points.get(key, np.nan) for each in draws]) for key in typical.points
    }
    return Reading(
        replace(central, members=tuple(members)),
        np.median(stated, axis=0) if len(stated) == len(draws) else None,
        points,
        notes,
        forecast=typical.forecast and replace(typical.forecast, member=place),
    )


def _alike(stocks: list[AgeStock], typical: AgeStock, notes: list[str]) -> list[AgeStock]:
    """The stocks with the same surveys, timing and kinds of table as the typical one."""
    for stock in stocks:
        if trait := unlike(stock, typical):
            raise InputError(f"its draws have different {trait}, so they are not of one model.")
    common = set.intersection(*({survey.name for survey in stock.surveys} for stock in stocks))
    if lost := sorted({survey.name for stock in stocks for survey in stock.surveys} - common):
        notes.append(f"These indices are left out, as not every draw has them: {', '.join(lost)}.")
    members = []
    for stock in stocks:
        own = {survey.name: survey for survey in stock.surveys}
        surveys = [
            replace(own[usual.name], **{key: getattr(usual, key) for key in _OF_ALL})
            for usual in typical.surveys
            if usual.name in common
        ]
        fleets = [
            replace(
                fleet,
                retention=fleet.past_retention,
                future_selectivity=fleet.next_selectivity,
                future_retention=fleet.next_retention,
            )
            for fleet in stock.fleets
        ]
        curve = stock.defaults.get("recruitment", {})
        members.append(
            replace(
                stock,
                fleets=tuple(fleets),
                surveys=tuple(surveys),
                structure=typical.structure,
                spawning_fraction=typical.spawning_fraction,
                fishing_before_spawning=typical.fishing_before_spawning,
                defaults={"recruitment": {key: curve[key] for key in RECRUITMENT if key in curve}},
            )
        )
    return members


def _settings(
    defaults: list[Mapping[str, Any]], typical: Reading, notes: list[str]
) -> dict[str, Any]:
    """The typical draw's defaults, with the median of each parameter of recruitment."""
    chosen = dict(typical.stock.defaults)
    if curve := chosen.get("recruitment"):
        own = {
            key: _median([each.get("recruitment", {}).get(key, np.nan) for each in defaults])
            for key in RECRUITMENT
            if curve.get(key) is not None
        }
        chosen["recruitment"] = curve | own
    for part, key in _OF_ONE_DRAW:
        if len({str(each.get(part, {}).get(key)) for each in defaults}) > 1:
            chosen[part] = {k: v for k, v in chosen.get(part, {}).items() if k != key}
            notes.append(f"{part}.{key} differs among draws, so each uses its own last years.")
    return chosen


def _central(members: list[AgeStock], defaults: dict[str, Any]) -> AgeStock:
    first = members[0]
    own = {
        key: _middle([getattr(member, key) for member in members])
        for key in (
            "natural_mortality",
            "weight",
            "maturity",
            "fecundity",
            "fleets",
            "surveys",
            "growth",
        )
    }
    numbers = np.median([member.starting_numbers for member in members], axis=0)
    return _with_numbers(replace(first, defaults=defaults, **own), numbers)


def _no_more_than(central: AgeStock, member: AgeStock) -> AgeStock:
    """Samples and CVs that some draws lack are left out of all."""

    def trimmed(part: Any, usual: Any) -> Any:
        return replace(part, **{key: None for key, value in vars(usual).items() if value is None})

    return replace(
        member,
        fleets=tuple(map(trimmed, member.fleets, central.fleets)),
        surveys=tuple(map(trimmed, member.surveys, central.surveys)),
    )


def _with_numbers(stock: AgeStock, numbers: Any) -> AgeStock:
    by_cell = numbers.reshape(len(stock.years), *stock.cycle.shape[1:])
    kept = None if stock.numbers_by_cell is None else by_cell
    return replace(stock, numbers=by_cell.sum(axis=(1, 2)), numbers_by_cell=kept)


def _middle(values: list[Any]) -> Any:
    """The median of tables, and of each table in fleets, surveys and the like."""
    first = values[0]
    if any(value is None for value in values):
        return None
    if isinstance(first, tuple):
        return tuple(_middle(list(each)) for each in zip(*values, strict=True))
    if dataclasses.is_dataclass(first) and not isinstance(first, type):
        fields = (field.name for field in dataclasses.fields(first))
        own = {name: _middle([getattr(value, name) for value in values]) for name in fields}
        if isinstance(first, Composition):
            # Medians of shares need not add up to 1.
            own["proportions"] = np.mean([value.proportions for value in values], axis=0)
        return replace(first, **own)
    if np.asarray(first).dtype.kind != "f":
        return first
    return _median(np.broadcast_arrays(*values))


def _median(values: Any) -> Any:
    """Of those that are not NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = np.nanmedian(values, axis=0)
    return found if np.ndim(found) else float(found)
