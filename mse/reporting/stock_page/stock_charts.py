"""A stock's history, status, biology and productivity."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.display.text import stated
from mse.reporting.drawing.axes import Axis, finite
from mse.reporting.drawing.charts import (
    Band,
    Chart,
    Label,
    Line,
    Mark,
    Panel,
    Points,
    across_for,
    bars,
    box,
)
from mse.reporting.drawing.guides import Levels, named_levels
from mse.reporting.drawing.labelling import with_labels
from mse.reporting.drawing.palette import COLOURS, GREY, SEA, colour_of
from mse.reporting.stock_page.stock_subject import Subject
from mse.reporting.study_charts.kobe import quadrant_key, quadrants, ratio_axis, track
from mse.reporting.wording import point_name, with_unit
from mse.scoring.planning.plan import limit_name
from mse_base.arrays import Floats, Ints
from operating_models.dynamics.age_population import AgeDynamics
from operating_models.reference_points.named import AgeReferencePoints
from operating_models.stock import LARGEST_F, AgeStock, AnyStock

_MEMBERS = box((0, 1), (0, 1), SEA, 0.2)
_CURVE = Line((), (), colour=SEA, width=2.2)
_MARKED_F = "fmsy", "f0.1", "fmax"


def history_chart(subject: Subject) -> Chart:
    stock = subject.stock
    panels = [
        _yearly(subject, "ssb", subject.ssb_label, subject.ssb_levels),
        _yearly(subject, subject.f_column, subject.f_label, subject.f_levels),
    ]
    if isinstance(stock, AgeStock):
        panels.append(
            _yearly(subject, "recruitment", with_unit("Recruits", stock.units.numbers), {})
        )
    key = [(f"Middle 95% of {len(stock.members):,} members", _MEMBERS)] if stock.members else []
    return Chart("history", "The stock and its fishing", "", panels, key)


def landings_chart(subject: Subject) -> Chart:
    stock = subject.stock
    landings = np.array([fleet.landings for fleet in stock.fleets])
    tables = {with_unit("Landings", stock.units.biomass): landings}
    return Chart(
        "landings", "Landings by fleet", "", *stacked(stock.years, stock.fleet_names, tables)
    )


def stacked(
    years: Ints, names: Sequence[str], tables: Mapping[str, Floats]
) -> tuple[list[Panel], list[tuple[str, Mark]]]:
    """A panel for each table `(name, year)`, and their key. The smallest may share a colour."""
    sizes = sum(each.sum(axis=1) / (each.sum() or 1) for each in tables.values())
    rows, words = [[row] for row in range(len(names))], list(names)
    if len(names) > len(COLOURS):
        largest, rest = np.split(np.argsort(-sizes, kind="stable"), [len(COLOURS) - 1])
        rows = [*([row] for row in sorted(largest)), rest.tolist()]
        words = [*(names[row] for row in sorted(largest)), f"The other {len(rest)}"]
    panels = []
    for label, table in tables.items():
        layers = np.array([table[each].sum(axis=0) for each in rows])
        tops = layers.cumsum(axis=0)
        marks = [bars(years, top - layers[k], top, colour_of(k)) for k, top in enumerate(tops)]
        panels.append(Panel("", Axis.whole("", years), Axis.from_zero(label, tops), marks, 1, 240))
    return panels, list(zip(words, marks, strict=True))


def status_chart(subject: Subject) -> Chart | None:
    stock, limit, f_limit = subject.stock, subject.scoring.limits[0], subject.scoring.f_limit
    if not (subject.point(limit) > 0 and subject.point(f_limit) > 0):
        return None
    ssb, f = stock.ssb / subject.point(limit), subject.f / subject.point(f_limit)
    x = ratio_axis(f"{subject.ssb_name} / limit ({point_name(limit_name(limit))})", ssb)
    y = ratio_axis(f"F / limit ({point_name(limit_name(f_limit))})", f)
    last = Points(ssb[-1], f[-1], radius=6, colour=SEA)
    path = [replace(each, opacity=0.6) for each in track(ssb, f)]
    marks = [*quadrants(x, y), Points(ssb, f, radius=1.8), *path, last]
    ends = [Label(ssb[row], f[row], str(stock.years[row])) for row in {len(ssb) - 1, 0}]
    panel = with_labels(Panel("", x, y, marks, across=1, height=420), ends)
    caption = "Each dot is a year. Both axes are stretched near zero, by taking square roots."
    return Chart("status", "Kobe plot", caption, [panel], quadrant_key(0.3))


def selectivity_chart(subject: Subject) -> Chart | None:
    stock = subject.stock
    if not isinstance(stock, AgeStock):
        return None
    tables = {f"Fleet: {each.name}": each.selectivity for each in stock.fleets}
    for survey in stock.surveys:
        if survey.selectivity is not None and survey.measure != "ssb":
            tables[f"Survey: {survey.name}"] = survey.selectivity[None]
    y, panels = Axis.from_zero("Selectivity", 1, *tables.values()), []
    for title, table in tables.items():
        earlier = np.unique(table.round(3), axis=0)
        marks: list[Mark] = [
            Line(stock.ages, it, colour=GREY, width=1, opacity=0.5) for it in earlier
        ]
        marks += _joined(stock.ages, table[-1])
        panels.append(Panel(title, age_axis(stock), y, marks, across_for(len(tables)), 205))
    key = [(f"In {stock.last_year}", _CURVE), ("Other years", Line((), (), colour=GREY, width=1))]
    return Chart("selectivity", "Selectivity", "How fully each age is caught.", panels, key)


def biology_chart(subject: Subject) -> Chart | None:
    stock = subject.stock
    if not isinstance(stock, AgeStock):
        return None
    tables = {
        ("Natural mortality", "M (per year)"): stock.natural_mortality,
        ("Maturity", "Share mature"): stock.maturity,
        (per_fish("Weight", stock), "Weight"): stock.weight,
    }
    panels = []
    for (title, label), table in tables.items():
        spread = replace(_MEMBERS, x=stock.ages, y=table.min(axis=0), top=table.max(axis=0))
        marks = [spread, *_joined(stock.ages, table[-1])]
        panels.append(Panel(title, age_axis(stock), Axis.from_zero(label, table), marks, 3, 200))
    key = [(f"In {stock.last_year}", _CURVE), ("Range over the years", _MEMBERS)]
    return Chart("biology", "Biology at age", "", panels, key)


def recruitment_chart(subject: Subject) -> Chart | None:
    stock, scenario = subject.stock, subject.scenario
    if not isinstance(stock, AgeStock):
        return None
    lag = stock.recruitment_lag
    ssb, recruits, years = (
        stock.ssb[: len(stock.years) - lag],
        stock.recruitment[lag:],
        stock.years[lag:],
    )
    x, used = Axis.from_zero(subject.ssb_label, ssb), np.ones(len(years), bool)
    lines, key = list[Line](), list[tuple[str, Mark]]()
    if scenario and isinstance(scenario.dynamics, AgeDynamics):
        settings, along = scenario.settings.recruitment, np.linspace(1e-6, 1, 200) * x.high
        used = np.isin(years, stock.years[stock.rows(settings.period, "recruitment.period")])
        curve = _median(scenario.dynamics.recruitment.curve.expected, along)
        lines.append(replace(_CURVE, x=along, y=curve))
        model = "the median of a bootstrap" if settings.bootstrap else f"model: {settings.model}"
        key.append((f"Mean recruitment as projected ({model})", _CURVE))
    dots = [
        Points(*at, radius=3.5, hollow=not chosen, tip=str(year))
        for *at, year, chosen in zip(ssb, recruits, years, used, strict=True)
    ]
    if not used.all():
        key += [("Years that it rests on", Points((), ())), ("Others", Points((), (), hollow=True))]
    y = Axis.from_zero(
        with_unit("Recruits", stock.units.numbers), recruits, *(it.y for it in lines)
    )
    rows = dict.fromkeys([len(years) - 1, int(recruits.argmax()), int(ssb.argmax())])
    labels = [Label(ssb[row], recruits[row], str(years[row])) for row in rows]
    panel = with_labels(Panel("", x, y, [*lines, *dots], across=1, height=380), labels)
    caption = (
        f"Each dot is a year's recruits at age {stock.ages[0]}, against the SSB that gave them."
    )
    return Chart("stock_recruitment", "Stock and recruitment", caption, [panel], key)


def per_recruit_chart(subject: Subject) -> Chart | None:
    points = subject.scenario and subject.scenario.points
    if not isinstance(points, AgeReferencePoints):
        return None
    curves = {
        "Spawning per recruit": lambda f: points.spawners_per_recruit(f) / points["spr0"],
        per_fish("Yield per recruit", subject.stock): points.yield_per_recruit,
    }
    spawning, harvest = _over_f(subject, curves, ["Share of the unfished", "Yield per recruit"])
    panels = [replace(spawning, y=replace(spawning.y, kind="percent")), harvest]
    caption = "What one recruit gives over its life, at each level of fishing."
    return Chart("per_recruit", "Per-recruit curves", caption, panels)


def equilibrium_chart(subject: Subject) -> Chart | None:
    if subject.scenario is None:
        return None
    settled = subject.scenario.points.equilibrium
    curves = {subject.ssb_name: lambda f: settled(f)[0], "Yield": lambda f: settled(f)[1]}
    labels = [subject.ssb_label, with_unit("Yield", subject.stock.units.biomass)]
    caption = (
        "Where the stock and its yield would settle after many years at each level of fishing."
    )
    if not getattr(subject.scenario.points, "on_curve", True):
        caption += (
            " This follows the recruitment curve, as MSY does. SSB0 and the SSB points in percent "
            "take past recruitment instead, so they need not lie on it."
        )
    return Chart("equilibrium", "In the long run", caption, list(_over_f(subject, curves, labels)))


def _yearly(subject: Subject, name: str, label: str, levels: Levels) -> Panel:
    stock, values = subject.stock, getattr(subject.stock, name)
    marks: list[Mark] = [replace(_CURVE, x=stock.years, y=values)]
    low = high = values
    if stock.members:
        low, high = np.quantile(stock.across(lambda it: getattr(it, name)), [0.025, 0.975], axis=1)
        marks.insert(0, Band(stock.years, low, high, colour=SEA, opacity=_MEMBERS.opacity))
    y = Axis.from_zero(label, values, high, *levels.values())
    return named_levels(Panel("", Axis.whole("", stock.years), y, marks, 1, 230), levels)


def per_fish(name: str, stock: AnyStock) -> str:
    units = stock.units.biomass, stock.units.numbers
    return with_unit(name, " per ".join(units)) if all(map(stated, units)) else name


def age_axis(stock: AgeStock) -> Axis:
    return Axis.whole(f"Age, to {stock.ages[-1]}+" if stock.plus_group else "Age", stock.ages)


def _joined(x: Ints, y: Floats) -> list[Mark]:
    return [replace(_CURVE, x=x, y=y), Points(x, y, colour=SEA, radius=3 if len(x) < 25 else 0)]


def _median(curve: Callable[[Floats], Floats], places: Sequence[float] | Floats) -> Floats:
    """Over the members, a place at a time, as an ensemble may be large."""
    return np.array([np.median(curve(np.array([place]))) for place in places])


def _over_f(
    subject: Subject, curves: Mapping[str, Callable[[Floats], Floats]], labels: Sequence[str]
) -> Iterator[Panel]:
    """Curves with the reference points marked, as far as twice the largest of those in use."""
    stock, scoring = subject.stock, subject.scoring
    own = [limit_name(scoring.f_limit), limit_name(scoring.f_target)]
    usual = _MARKED_F if isinstance(stock, AgeStock) else _MARKED_F[:1]
    marked = {point_name(name): subject.point(name) for name in (*own, *usual)}
    wanted = finite(
        [2 * subject.point(name) for name in own], 1.3 * subject.point("fmsy"), 0.1
    ).max()
    most = min(max(wanted, 1.1 * subject.f[-1]), 1 if getattr(stock, "pope", False) else LARGEST_F)
    marked = {name: f for name, f in marked.items() if f <= most}
    along, at = np.linspace(0, most, 100), list(marked.values())
    for (title, curve), label in zip(curves.items(), labels, strict=True):
        values, heights = _median(curve, along), _median(curve, at)
        marks = [replace(_CURVE, x=along, y=values), Points(at, heights, radius=3.8)]
        x, y = Axis(subject.f_label, 0, most), Axis.from_zero(label, 1.06 * values)
        names = [Label(*each) for each in zip(at, heights, marked, strict=True)]
        yield with_labels(Panel(title, x, y, marks), names)
