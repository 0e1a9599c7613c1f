"""The reference points that a model states, and the limits that follow from them."""

import re
from typing import Any

import numpy as np

from operating_models.importers.synthesis.report import Report

_DEAD = "Dead_Catch_{0}|TotYield_{0}(?:tgt)?"


def stated_points(
    report: Report, of_dead: bool, notes: list[str]
) -> tuple[dict[str, float], dict[str, Any]]:
    """F is left out, since the report's is seldom apical. Yields are `of_dead` or landed."""
    ssb, dead = report.value("SSB_MSY"), report.value(_DEAD.format("MSY"))
    landed = report.value("Ret_Catch_MSY|RetYield_MSY", dead)
    if of_dead:
        landed = dead
        notes.append(
            "MSY and the other yields count all the fish that are killed, as the source's do. For "
            "landings, set reference_points.yields=landed. A TAC always limits landings."
        )
    points = {"ssb0": report.value("SSB_[Uu]nfished", default=report.value("S[SP]B_Virgin"))}
    limits = {"limits": ["0.5*ssbmsy"], "f_limit": "fmsy", "f_target": "f40"}
    percent = round(100 * report.value("SPR_MSY"), 2)
    if 1 <= percent < 100:
        points |= {f"ssb{percent:g}": ssb, f"yield{percent:g}": landed}
    if 1 <= percent < 100 and _is_proxy(report, dead):
        limits = {"limits": [f"0.5*ssb{percent:g}"], "f_limit": f"f{percent:g}"}
        limits["f_target"] = f"f{max(percent, 40):g}"
        notes.append(
            f"What the source calls MSY is a proxy, at an SPR of {percent:g}%. It is compared with "
            "the points at that SPR, and the default limits follow it."
        )
    else:
        points |= {"ssbmsy": ssb, "msy": landed}
        if dead > 1.001 * landed:
            notes.append(
                f"The source's MSY is the greatest dead catch, {dead:,.6g}, of which the landings "
                "are shown. This one is the greatest landings."
            )
        if 1 <= percent < 100:
            notes.append(f"The points at {percent:g}% compare both at the SPR of the source's MSY.")
    return {name: value for name, value in points.items() if value > 0}, limits


def stated_fbar_ages(report: Report) -> tuple[float, float]:
    """The ages that its reported F is over, or NaN if that is another kind of F."""
    match = re.search(r"with_F=Z-M;_for_ages_([0-9]{1,3})_([0-9]{1,3})", report.text)
    return (float(match[1]), float(match[2])) if match else (np.nan, np.nan)


def _is_proxy(report: Report, dead: float) -> bool:
    """Whether its MSY is a copy of another of its points, or yields less than one."""
    for target in ("SPR", "Btgt", "F01"):
        own, other = (report.value(f"(?:annF|Fstd)_{each}(?:tgt)?") for each in ("MSY", target))
        if np.isclose(own, other, rtol=2e-5, atol=0) or dead < 0.999 * report.value(
            _DEAD.format(target)
        ):
            return True
    return False
