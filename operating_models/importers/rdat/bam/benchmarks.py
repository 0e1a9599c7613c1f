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
    share = round(share, 2) if 0.3 <= share <= 1 else _USUAL_SHARE
    if percent or not points["fmsy"] > 0:
        percent = percent or 30
        target = "f40" if percent < 40 else f"0.75*f{percent}"
        return {"limits": [f"{share}*ssb{percent}"], "f_limit": f"f{percent}", "f_target": target}
    limits = {"limits": [f"{share}*ssbmsy"], "f_limit": "fmsy", "f_target": "0.75*fmsy"}
    if _is_proxy(file, points["fmsy"]):
        return limits | _proxy_limits(points, share, file.notes)
    return limits


def _managing_spr(parms: RValue) -> int:
    """The percentage whose SSB the file's MSST is a share of, or 0 if that is SSBmsy."""
    named = filter(None, (re.fullmatch(r"msst\.F([1-9][0-9])", name) for name in parms.names))
    return next((int(m[1]) for m in named if parms.number(m[0]) == parms.number("msst")), 0)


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
