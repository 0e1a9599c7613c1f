"""The reference points that a BAM file states, and the limits that follow from them."""

import re
from typing import Any

import numpy as np

from operating_models.importers.rdat.bam.file import BamFile
from operating_models.importers.rdat.syntax import RValue

_NEAR_PEAK = 0.95
_USUAL_SHARE = 0.75


def stated_points(data: RValue) -> dict[str, float]:
    parms = data["parms"]
    ratios = data.part("spr.brps")
    found = {
        f"f{percent}": parms.number(f"F{percent}", default=ratios.number(f"F{percent}"))
        for percent in (30, 40)
    }
    curve = data.part("pr.series")
    if "F.spr" in curve and "spr.prop" in curve:
        f, share = (curve[name].numbers()[::-1] for name in ("F.spr", "spr.prop"))
        for percent in (30, 40):
            if not found[f"f{percent}"] > 0:
                found[f"f{percent}"] = float(np.interp(percent / 100, share, f, left=np.nan))
    if percent := _managing_spr(parms):
        found[f"ssb{percent}"] = parms.number(f"SSB.F{percent}")
    yields = [name for name in parms.names if re.fullmatch(r"msy(\.(?!k?num).*)?", name)]
    at_msy = {
        "fmsy": parms.number("Fmsy"),
        "ssbmsy": parms.number("SSBmsy"),
        "msy": parms.number(*yields),
    }
    grid = data.part("eq.series")
    # A search that ends at the edge of its grid has found no MSY.
    if "F.eq" in grid and at_msy["fmsy"] >= grid["F.eq"].numbers().max():
        at_msy = dict.fromkeys(at_msy, np.nan)
    return {name: value for name, value in found.items() if value > 0} | at_msy


def stated_limits(file: BamFile, points: dict[str, float]) -> dict[str, Any]:
    parms, percent = file.parms, _managing_spr(file.parms)
    share = parms.number("msst") / parms.number(f"SSB.F{percent}" if percent else "SSBmsy")
    stated = 0.3 <= share <= 1
    share = round(share, 2) if stated else _USUAL_SHARE
    if not stated:
        file.notes.append(
            f"The file has no MSST that is a share of its SSBmsy or SSBx%, so the usual {share} is "
            "taken. If the stock is managed by other points, set `limits` and `f_limit`."
        )
    if percent or not points["fmsy"] > 0:
        percent = percent or 30
        target = "f40" if percent < 40 else f"0.75*f{percent}"
        file.notes.append(
            f"The limits rest on F{percent}%, as the file "
            f"{'bases its MSST on that' if _managing_spr(parms) else 'has no Fmsy'}. "
            f"The target, {target}, is only a convention."
        )
        return {"limits": [f"{share}*ssb{percent}"], "f_limit": f"f{percent}", "f_target": target}
    limits = {"limits": [f"{share}*ssbmsy"], "f_limit": "fmsy", "f_target": "0.75*fmsy"}
    if _is_proxy(file, points["fmsy"]):
        return limits | _proxy_limits(points, share, file.notes)
    return limits


def _managing_spr(parms: RValue) -> int:
    """The percentage whose SSB the file's MSST is a share of, or 0 if that is SSBmsy."""
    msst, shares = parms.number("msst"), [parms.number(name) for name in ("msst75", "msstM")]
    for match in filter(None, (re.fullmatch(r"SSB\.F([1-9][0-9])", name) for name in parms.names)):
        own = [parms.number(f"msst.F{match[1]}"), *np.multiply(shares, parms.number(match[0]))]
        if np.isclose(own, msst, rtol=1e-5, atol=0).any():
            return int(match[1])
    return 0


def _is_proxy(file: BamFile, fmsy: float) -> bool:
    """Whether the file's own curve of equilibrium yield is well below its peak at its Fmsy."""
    grid = file.data.part("eq.series")
    yields = file.named(grid, r"L(\.eq(?!.*num).*)?")
    if not (yields and "F.eq" in grid and fmsy > 0):
        return False
    there = np.interp(fmsy, grid["F.eq"].numbers(), yields.numbers())
    return bool(there < _NEAR_PEAK * np.nanmax(yields.numbers()))


def _proxy_limits(points: dict[str, float], share: float, notes: list[str]) -> dict[str, Any]:
    """Limits from the true MSY could be far laxer than those that the stock is managed by."""
    fmsy, ssbmsy = points["fmsy"], points["ssbmsy"]
    notes.append(
        f"The file's Fmsy, {fmsy:g}, is not the peak of its own yield curve, so it is a proxy that "
        "was worked out elsewhere. The imported Fmsy is the peak. The default limits and target "
        "are fixed numbers from the file's proxies."
    )
    fixed: dict[str, Any] = {"f_limit": fmsy, "f_target": round(0.75 * fmsy, 6)}
    if ssbmsy > 0:
        fixed["limits"] = [float(f"{share * ssbmsy:.6g}")]
    return fixed
