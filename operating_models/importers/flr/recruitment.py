"""An FLSR's curve. Its formula is known by its spelling, and is never evaluated."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.errors import InputError, listing, require
from operating_models.importers.assembly import RECENT_YEARS, Reading, by_year
from operating_models.importers.flr.quants import YEAR, counted, values_of
from operating_models.importers.saved_r import Saved
from operating_models.stock import AgeStock

# FLCore's formulas, each operator or function before its arguments.
_FORMULAS = {
    "/ * a ssb + b ssb": "bevholt",
    "/ * a ssb + ssb b": "bevholt",
    "* * a ssb exp * - b ssb": "ricker",
    "ifelse <= ssb b * a ssb * a b": "segreg",
    "/ * a ssb + 1 ^ / ssb b c": "shepherd",
    "- + a / ssb ssb 1": "geomean",
    "a": "geomean",
    "/ * * * 4 s R0 ssb + * v - 1 s * ssb - * 5 s 1": "bevholtss3",
}
# These change only the shape of their first argument.
_WRAPPERS = ("(", "{", "c", "FLQuant", "FLPar", "as.numeric")
_DEEPEST = 30
# An FLSR whose SSB or recruits are further than this from the stock's was fitted to other data.
_FURTHEST = 1.5


def with_curve(
    draws: dict[int, Reading], curves: list[Saved], notes: list[str]
) -> dict[int, Reading]:
    """The draws with the one curve that was fitted to this stock, if there is one."""
    found = {}
    for saved in curves[:20]:
        try:
            found[saved.path] = _fitted(saved, draws)
        except InputError as error:
            notes.append(f"The recruitment curve {saved.path} is not used: {error}")
    if len(found) > 1:
        notes.append(f"There are several recruitment curves, so none is used: {listing(found)}.")
    if len(found) != 1:
        return draws
    ((path, settings),) = found.items()
    notes.append(f"Recruitment follows {path}, which is taken as the median, as FLR fits it.")
    return {
        place: replace(draw, stock=replace(draw.stock, defaults={"recruitment": settings[place]}))
        for place, draw in draws.items()
    }


def _fitted(saved: Saved, draws: dict[int, Reading]) -> dict[int, dict[str, Any]]:
    model = _model(saved["model"])
    names, values = saved["params"].labels(0), saved["params"].array()
    require(values[..., 0].size == len(names), "its parameters vary by year, season or unit.")
    values = values.reshape(len(names), -1)
    count = values.shape[1]
    require(
        count == 1 or (count > max(draws) and len(draws) > 1),
        f"it has {count} iterations, and the stock has another number.",
    )
    shapes = values[names.index("c")] if "c" in names else [0.0]
    require(not np.ptp(shapes) > 0, "its c differs among iterations, and members must share it.")
    _check_data(saved, next(iter(draws.values())).stock)
    return {
        place: _settings(
            model, dict(zip(names, values[:, place % count].tolist(), strict=True)), draw.stock
        )
        for place, draw in draws.items()
    }


def _model(formula: Saved) -> str:
    sides = list(formula.pairs())
    words = _spelt(Saved(sides[-1][1], formula.path)) if sides else []
    if "abPars" in words and (named := {"bevholt", "ricker"} & {*words}):
        return f"{named.pop()}SV"
    model = _FORMULAS.get(" ".join(words))
    if model is None:
        raise InputError("its model is not FLCore's bevholt, ricker, segreg, shepherd or geomean.")
    return model


def _spelt(term: Saved, depth: int = 0) -> list[str]:
    if term.kind != "LANG" or depth > _DEEPEST:
        word = term.text()
        return [word.strip("%") if word.startswith("%") else word]
    function, *arguments = (_spelt(Saved(node, term.path), depth + 1) for _, node in term.pairs())
    if arguments and function[0] in _WRAPPERS:
        return arguments[0]
    return [word for part in (function, *arguments) for word in part]


def _check_data(saved: Saved, stock: AgeStock) -> None:
    for key, own in (("ssb", stock.ssb), ("rec", stock.recruitment)):
        if not saved[key] or not np.isfinite(values := values_of(saved[key])[0]).any():
            continue
        totals = np.nansum(values, axis=(2, 3, 4)).max(axis=1)
        ratios = by_year(stock.years, counted(saved[key], YEAR), totals) / own
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        require(
            len(ratios) and 1 / _FURTHEST < np.median(ratios) < _FURTHEST,
            f"the {key} that it was fitted to is not this stock's.",
        )


def _settings(model: str, given: Mapping[str, float], stock: AgeStock) -> dict[str, Any]:
    require(np.isfinite([*given.values()][:1]).all(), "it has not been fitted.")
    name, parameters = _same_curve(model, given, given.get("spr0") or _unfished_spawners(stock))
    steepest = {"beverton_holt": 1, "shepherd": min(10, 0.2 ** (1 - parameters.get("shape", 1)))}
    require(
        all(0 < value < np.inf for value in parameters.values())
        and 0.2 < parameters.get("steepness", 1) <= steepest.get(name, 10),
        "its parameters give no curve on which the unfished stock would settle.",
    )
    settings = {"model": name, **{key: float(value) for key, value in parameters.items()}}
    if 0 < abs(rho := given.get("rho", 0.0)) < 1:
        settings["rho"] = rho
    return settings | {"bias_correction": False}


def _same_curve(model: str, given: Mapping[str, float], spr0: float) -> tuple[str, dict[str, Any]]:
    """FLR's parameters as this engine's. A curve meets R = S / spr0 at R0, and its steepness is
    the share of R0 that a fifth of that S gives."""
    a, b, c, s, v, r0 = (np.float64(given.get(key, np.nan)) for key in (*"abcsv", "R0"))
    if model == "segreg":
        return "hockey_stick", {"level": a * b, "hinge": b}
    if model == "geomean":
        return "mean", {"level": a}
    if model == "shepherd":
        crowding = a * spr0 - 1
        r0, s = b * crowding ** (1 / c) / spr0, 0.2 * a * spr0 / (1 + crowding * 0.2**c)
        return model, {"r0": r0, "steepness": s, "spr0": spr0, "shape": c}
    if model == "bevholt":
        r0, s = a - b / spr0, a * spr0 / (a * spr0 + 4 * b)
    elif model == "ricker":
        r0, s = np.log(a * spr0) / (b * spr0), 0.2 * (a * spr0) ** 0.8
    elif model == "bevholtss3":
        spr0 = float(v / r0)
    else:
        r0 = v / spr0
    name = "ricker" if "ricker" in model else "beverton_holt"
    return name, {"r0": r0, "steepness": s, "spr0": spr0}


def _unfished_spawners(stock: AgeStock) -> float:
    """Per recruit, with the biology of the last years. The curve is the same for any value."""
    cycle, rows, (season, elapsed, _) = stock.cycle, slice(-RECENT_YEARS, None), stock.spawning
    mortality = stock.seasonal_m[rows].mean(axis=0)
    recruits = stock.starting_numbers[rows, cycle.first_ages].mean(axis=0)
    alive = cycle.per_recruit(np.exp(-mortality)[:, None], recruits[:, None] / recruits.sum())[:, 0]
    output = stock.spawning_output[rows].mean(axis=0) * np.exp(-elapsed * mortality)
    return float((alive * output)[cycle.season(season)].sum())
