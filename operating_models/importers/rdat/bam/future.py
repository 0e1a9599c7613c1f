"""A BAM file's recruitment and spawning in the future, and its own projection."""

import re
from typing import Any

import numpy as np

from operating_models.future.tables import table_text
from operating_models.importers import assembly
from operating_models.importers.rdat.bam.file import BamFile
from operating_models.importers.rdat.syntax import RValue
from operating_models.stock import AgeStock


def stated_forecast(data: RValue, stock: AgeStock) -> assembly.Forecast | None:
    """Some files have a projection at a fixed F, without error."""
    table, keys = data.part("projection"), ("year", "SSB.proj", "R.proj", "F.proj")
    if not all(key in table for key in keys):
        return None
    years, ssb, recruits, f = columns = [table[key].numbers() for key in keys]
    follows = np.array_equal(years, stock.last_year + 1 + np.arange(len(years)))
    if not follows or len(set(map(len, columns))) > 1:
        return None
    return assembly.Forecast.while_sound(ssb, recruits, f=f)


def future_defaults(file: BamFile, stock: AgeStock) -> dict[str, Any]:
    reference: dict[str, Any] = {"period": assembly.recent(stock.years), "recruits": "curve"}
    reference["recruitment_period"] = [int(stock.years[0]), stock.last_year]
    lately = stock.spawning_output[-assembly.RECENT_YEARS :].mean(axis=0)
    biology = {}
    if file.reprod is not None and not np.allclose(lately[1:], file.reprod[-1, 1:], rtol=0.005):
        reference["spawning_output"] = file.reprod[-1].tolist()
        projections = "use the last three years"
        if stated_forecast(file.data, stock):
            output = np.append(
                file.reprod[-1, 0] * (stock.recruitment_lag > 0), file.reprod[-1, 1:]
            )
            table = table_text(output.reshape(1, 1, 1, 1, -1), None, stock)
            biology = {"biology": {"known": {"spawning_output": table}}}
            projections = "do too, as its forecast does (biology.known)"
        file.notes.append(
            "Fecundity varies by year. Reference points use the file's constant `reprod`, as its "
            f"own do; projections {projections}."
        )
    return {"recruitment": _recruitment(file), "reference_points": reference, **biology}


def _recruitment(file: BamFile) -> dict[str, Any]:
    """BAM's curve is for the median recruitment, and `biascorr` turns it into the mean."""

    def number(pattern: str) -> float:
        names = (n for n in file.parms.names if re.fullmatch(pattern, n, re.IGNORECASE))
        return file.parms.number(*names)

    r0, steepness, lift = (
        number(r"((BH|Mean|Ricker)\.)?R0"),
        number(r"(\w+\.)?steep"),
        number(r".*biascorr"),
    )
    sigma = file.parms.number("R.sigma.par", "R.sigma.logdevs")
    if not r0 > 0:
        file.notes.append("The file has no R0. Recruitment is a hockey stick through its history.")
        return {}
    curve: dict[str, Any] = {"model": "mean", "level": r0}
    if steepness > 0:
        ricker = any(
            "rick" in name.lower() for name in (file.info.text("rec.model"), *file.parms.names)
        )
        # BAM's Ricker is R = S / spr0 * exp(steep * (1 - S / S0)).
        curve = {"model": "ricker" if ricker else "beverton_holt", "r0": r0}
        curve["steepness"] = float(np.exp(steepness / 1.25) / 5) if ricker else steepness
        if (spr0 := number(r"(\w+\.)?Phi0")) > 0:
            curve["spr0"] = spr0
    if lift > 1:
        curve |= {"sigma": round(float(np.sqrt(2 * np.log(lift))), 6), "bias_correction": False}
    elif sigma > 0:
        curve["sigma"] = sigma
    if 0 < abs(rho := file.parms.number("R.autocorr")) < 1:
        curve["rho"] = rho
    return curve
