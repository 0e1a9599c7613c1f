"""The recruitment of a stock whose source has no forecast to follow.

Strategies are usually tested against recent year classes, with their runs of good and bad years,
since a mean over a long history may belong to another regime.
"""

import warnings
from dataclasses import replace
from typing import Any

from operating_models.scenario import Scenario
from operating_models.stock import AgeStock

RECENT_YEARS = 15
_FEWEST_FOR_RHO = 10


def with_usual_future(stock: AgeStock, notes: list[str]) -> AgeStock:
    """A curve, a mean or an autocorrelation that the source states is kept."""
    own, words = dict(stock.defaults.get("recruitment", {})), []
    classes = len(stock.years) - stock.recruitment_lag
    sound = stock.across(lambda member: member.recruitment * member.ssb).all()
    if sound and not own and classes > RECENT_YEARS:
        first, lowest = stock.last_year - RECENT_YEARS + 1, float(f"{stock.ssb.min():.6g}")
        own = {"period": [first, stock.last_year], "hinge": lowest}
        words.append(
            f"Recruits are like those of {first}-{stock.last_year} (recruitment.period), and fall "
            f"once SSB is below the lowest seen, {lowest:,.6g}. Any other curve that you choose "
            "is fitted to those years too, unless you set recruitment.period=null. MSY and "
            "SSBmsy follow these recent recruits, while SSB0, SSBx% and their yields keep the "
            "median of the whole history (reference_points.recruitment_period)."
        )
    if sound and classes >= _FEWEST_FOR_RHO and "rho" not in own:
        with warnings.catch_warnings(action="ignore"):
            trial = Scenario.build("usual", _with(stock, own | {"rho": None}))
        # A negative estimate is seldom more than chance, and would understate risks.
        if (rho := trial.parameters().get("recruitment.rho", 0.0)) > 0:
            own["rho"] = None
            words.append(
                f"Good and bad years come in runs, with the past's autocorrelation of {rho:.2f} "
                "(recruitment.rho)."
            )
        else:
            words.append(
                "Past recruits show no runs of good or bad years, so future ones have none."
            )
    opening = "The source has no forecast, so the future follows usual practice."
    notes.append(" ".join([opening, *(words or ["Biology and selectivity are those of late."])]))
    return _with(stock, own) if own else stock


def _with(stock: AgeStock, recruitment: dict[str, Any]) -> AgeStock:
    return replace(stock, defaults={**stock.defaults, "recruitment": recruitment})
