"""The long-run catch, SSB, recruitment and risk against the target F."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Band, Chart, Line, Mark, Panel, box, level, upright
from mse.reporting.drawing.guides import named_levels
from mse.reporting.drawing.palette import COLOURS, GREY, INK, LIMIT, SEA
from mse.reporting.wording import point_name, with_unit
from mse.stochastic_msy.study import ADVICE_RULE, CONSTANT_F, Equilibrium

_LINES = {
    CONSTANT_F: ("Constant F", Line((), (), colour=SEA)),
    ADVICE_RULE: ("Advice rule", Line((), (), colour=COLOURS[6])),
}
_SPREAD = Band((), (), (), colour=SEA, opacity=0.16)


def equilibrium_chart(result: Equilibrium) -> Chart:
    rules = {str(rule): rows for rule, rows in result.curves.groupby("rule", sort=False)}
    x, units = Axis(f"Target {result.f_measure}", 0, result.curves["target"].max()), result.units
    titles = {
        "catch": ("Median catch", with_unit("Catch", units["biomass"])),
        "ssb": ("Median SSB", with_unit("SSB", units["ssb"])),
        "recruitment": ("Median recruitment", with_unit("Recruits", units["numbers"])),
    }
    panels = [
        _spread_panel(title, x, label, rules, name)
        for name, (title, label) in titles.items()
        if rules[CONSTANT_F][name].notna().any()
    ]
    if result.stated:
        levels = {point_name(name): (ssb, ssb) for name, ssb in result.stated.items()}
        panels[1] = named_levels(panels[1], levels)
    if "blim" in result.stated:
        marks = [level(x, 0.05, GREY), *_lines(rules, "risk")]
        panels.append(Panel("Risk, with a line at 5%", x, Axis.share("SSB below Blim"), marks))
    key = [*(_LINES[rule] for rule in rules), ("Middle 90%", _SPREAD)]
    key += _guides(result.points, x).items()
    marked = [replace(p, marks=[*_guides(result.points, p.y).values(), *p.marks]) for p in panels]
    return Chart("stochastic_msy", "Stochastic MSY", "", marked, key)


def _spread_panel(
    title: str, x: Axis, label: str, rules: dict[str, pd.DataFrame], name: str
) -> Panel:
    rows, lines = rules[CONSTANT_F], _lines(rules, name)
    band = replace(_SPREAD, x=rows["target"], y=rows[f"{name}_p05"], top=rows[f"{name}_p95"])
    # A few curves that grow without check must not flatten the median.
    top = np.minimum(rows[f"{name}_p95"], 3 * rows[name].max())
    return Panel(title, x, Axis.from_zero(label, top, *(it.y for it in lines)), [band, *lines])


def _lines(rules: dict[str, pd.DataFrame], name: str) -> list[Line]:
    return [replace(_LINES[k][1], x=rows["target"], y=rows[name]) for k, rows in rules.items()]


def _guides(points: dict[str, float], y: Axis) -> dict[str, Mark]:
    ends, guides = (points["fmsy_lower"], points["fmsy_upper"]), dict[str, Mark]()
    if np.isfinite(ends).all():
        guides[f"Range {ends[0]:.3g}-{ends[1]:.3g}"] = box(ends, (y.low, y.high), GREY, 0.12)
    for name, words, colour in (("fmsy", "Fmsy", INK), ("fp05", "Fp.05", LIMIT)):
        if np.isfinite(points[name]):
            guides[f"{words} {points[name]:.3g}"] = upright(points[name], y, colour)
    return guides
