"""The samples of ages and lengths in the .rdat files of BAM and of ASAP."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse_base.arrays import Floats
from operating_models.importers.assembly import by_year
from operating_models.importers.observed.catchability import with_catchability
from operating_models.importers.observed.samples import Samples, with_samples
from operating_models.importers.rdat.syntax import RValue
from operating_models.stock import AgeFleet, AgeStock, Growth, Survey
from operating_models.stock.samples import normal_shares, sampled_fish

_ROUNDED, _SHORT = 1e-4, 1e-5
# The share of fish that a growth curve may put in other bins than the file does.
_MOST_MISPLACED = 0.01
_MOST_GROWTHS = 8


def with_bam_samples(stock: AgeStock, data: RValue, notes: list[str]) -> AgeStock:
    """With its growth, its ageing error and any changes in catchability too."""
    stock = replace(stock, growth=_growth(stock, data), ageing_error=_ageing_error(stock, data))
    series, surveys = data["t.series"], list(stock.surveys)
    for k, survey in enumerate(surveys):
        if (key := f"U.{survey.name}.pr") in series:
            fitted = by_year(stock.years, series["year"].numbers(), series[key].numbers())
            surveys[k] = with_catchability(stock, survey, fitted)
    fleets = tuple(replace(f, fitted_in_numbers=_counted(stock, f, series)) for f in stock.fleets)
    stock = replace(stock, fleets=fleets, surveys=tuple(surveys))
    return with_samples(stock, _of_bam(stock, data, notes), notes)


def with_asap_samples(stock: AgeStock, data: RValue, notes: list[str]) -> AgeStock:
    """With any changes in catchability too."""
    fits, surveys = data.part("index.pred"), list(stock.surveys)
    for k, survey in enumerate(surveys):
        made, fitted = stock.years[np.isfinite(survey.index)], fits.part(survey.name).numbers()
        if len(made) == len(fitted):
            surveys[k] = with_catchability(stock, survey, by_year(stock.years, made, fitted))
    return with_samples(replace(stock, surveys=tuple(surveys)), _of_asap(stock, data), notes)


def _counted(stock: AgeStock, fleet: AgeFleet, series: RValue) -> bool:
    """Whether the file's predicted landings go with the number landed, and not with the weight."""
    if (key := f"L.{fleet.name}.pr") not in series:
        return False
    fitted = by_year(stock.years, series["year"].numbers(), series[key].numbers())
    numbers = sampled_fish(stock, fleet).sum(axis=(1, 2))
    rows = np.isfinite(fitted) & (fitted > 0) & (numbers > 0) & (fleet.landings > 0)
    if not rows.any():
        return False
    by_number, by_weight = (np.log(x[rows] / fitted[rows]).std() for x in (numbers, fleet.landings))
    return bool(10 * by_number < by_weight)


def _growth(stock: AgeStock, data: RValue) -> Growth | None:
    """BAM's lengths are those of mid-year."""
    by_age = data["a.series"]
    length = by_age.part("length").numbers()
    if length.shape != stock.ages.shape or not (np.isfinite(length) & (length > 0)).all():
        return None
    cvs = [by_age[name].numbers() for name in by_age.names if name.startswith("length.cv")]
    stated = [cv for each in cvs for cv in each if 0 < cv < 1]
    return Growth(length, float(np.mean(stated))) if stated else Growth(length)


def _ageing_error(stock: AgeStock, data: RValue) -> Floats | None:
    """BAM multiplies the true proportions by it, so its columns are true ages."""
    if "error.mat" not in data.part("age.error"):
        return None
    matrix, exact = data["age.error"]["error.mat"].matrix(), np.eye(len(stock.ages))
    sound = matrix.shape == exact.shape and ((matrix >= 0) & (matrix <= 1)).all()
    if not (sound and matrix.any(axis=0).all()) or np.allclose(matrix, exact):
        return None
    return matrix / matrix.sum(axis=0)


def _of_bam(stock: AgeStock, data: RValue, notes: list[str]) -> Iterator[Samples]:
    matrices, series = data.part("comp.mats"), data["t.series"]
    known = [*stock.fleet_names, *(survey.name for survey in stock.surveys)]
    for name in matrices.names:
        if not (match := re.fullmatch(r"([al])comp\.(.+)\.ob", name)):
            continue
        kind = "age" if match[1] == "a" else "length"
        if data.part("like").number(f"lk.{kind[:3]}c.{match[2]}") == 0:
            notes.append(f"The {kind}s of {match[2]} are left out: the source did not fit them.")
            continue
        table, stem = matrices[name], name.removesuffix(".ob")
        years, bins, sizes = table.labels(0), table.labels(1), None
        # The effective size is the number of trips after weighting. It is negative if not fitted.
        if column := next((each for each in (f"{stem}.neff", f"{stem}.n") if each in series), None):
            stated = dict(zip(series["year"].numbers(), series[column].numbers(), strict=True))
            sizes = np.array([stated.get(year, np.nan) for year in years])
        source = match[2]
        if source not in known and len(stock.fleets) == 1:
            # An early file may call its only fleet "red" in one place and "reduction" in another.
            source = known[0] if source.startswith(known[0]) and "." not in source else source
        theta = _dirichlet_theta(*(series.part(f"{stem}.{n}").numbers() for n in ("n", "neff")))
        fit = matrices.part(f"{stem}.pr")
        if kind == "age":
            ages = Samples(source, years, bins, table.matrix(), sizes, dirichlet_theta=theta)
            # Predicted shares that fall short of 1 have lost the fish beyond the last bin.
            short = fit.numbers().sum() < len(years) * (1 - _SHORT) and bins[-1] < stock.ages[-1]
            yield replace(ages, plus_group=not (short and len(fit.items) == ages.values.size))
        elif len(bins) > 1:
            edges = np.maximum(bins - np.diff(bins, prepend=2 * bins[0] - bins[1]) / 2, 0.0)
            lengths = Samples(source, years, edges, table.matrix(), sizes, "length")
            growth = _sampled_growth(stock, data, lengths, fit)
            yield replace(lengths, dirichlet_theta=theta, growth=growth)


def _sampled_growth(stock: AgeStock, data: RValue, seen: Samples, fit: RValue) -> Growth | None:
    """The file does not say which of its growth curves and CVs go with which samples. They are
    those that give its predicted lengths, if any do."""
    parts: list[AgeFleet | Survey] = [*stock.fleets, *stock.surveys]
    part = next((each for each in parts if each.name == seen.source), None)
    if part is None or len(fit.items) != seen.values.size:
        return None
    fish = sampled_fish(stock, part)[:, 0]
    fitted = by_year(stock.years, seen.years, fit.numbers().reshape(seen.values.shape, order="F"))
    rows = fish.any(axis=1) & np.isfinite(fitted).all(axis=1)
    if not rows.any():
        return None
    shares = fish[rows] / fish[rows].sum(axis=1, keepdims=True)

    def misplaced(growth: Growth) -> float:
        key = normal_shares(growth.length, growth.length * growth.cv, seen.bins)
        return float(np.abs(shares @ key.T - fitted[rows]).sum(axis=1).mean() / 2)

    best = min(_stated_growths(stock, data, part), key=misplaced, default=None)
    return best if best and misplaced(best) < _MOST_MISPLACED else None


def _stated_growths(stock: AgeStock, data: RValue, part: AgeFleet | Survey) -> list[Growth]:
    """Each von Bertalanffy curve, at mid-year and at a survey's time, with each CV."""
    parms, means = data["parms"], [stock.growth.length] if stock.growth else []
    for suffix in [name[4:] for name in parms.names if name.startswith("Linf")][:_MOST_GROWTHS]:
        linf, k, t0 = (parms.number(name + suffix) for name in ("Linf", "K", "t0"))
        times = {0.5, part.timing if isinstance(part, Survey) else 0.5}
        with np.errstate(all="ignore"):
            means += [linf * -np.expm1(-k * (stock.ages + time - t0)) for time in sorted(times)]
    cvs = [parms.number(name) for name in parms.names if re.match(r"len[._]cv", name)]
    return [
        Growth(mean, cv)
        for mean in means
        for cv in cvs[:_MOST_GROWTHS]
        if 0 < cv < 1 and (np.isfinite(mean) & (mean > 0)).all()
    ]


def _dirichlet_theta(trips: Floats, effective: Floats) -> float | None:
    """Where effective = (1 + theta trips) / (1 + theta) in all years, and is no mere multiple."""
    if trips.shape != effective.shape:
        return None
    used = (effective > 1) & (trips > effective) & np.isfinite(trips)
    n, size = trips[used], effective[used]
    if not used.any() or np.allclose(size / n, size[0] / n[0], rtol=_ROUNDED, atol=0):
        return None
    theta = float(np.median((size - 1) / (n - size)))
    holds = np.allclose(size, (1 + theta * n) / (1 + theta), rtol=_ROUNDED, atol=0)
    return float(f"{theta:.5g}") if holds else None


def _of_asap(stock: AgeStock, data: RValue) -> Iterator[Samples]:
    def sizes(key: str, row: int) -> Floats | None:
        if key not in data:
            return None
        return data[key].matrix()[row] if "dim" in data[key].attributes else data[key].numbers()

    catches, indices = data.part("catch.comp.mats"), data.part("index.comp.mats")
    fleets = [name for name in catches.names if re.fullmatch(r"catch\..+\.ob", name)]
    for row, name in enumerate(fleets):
        values = catches[name].matrix()
        yield Samples(
            name[6:-3], stock.years, stock.ages, values, sizes("fleet.catch.Neff.init", row)
        )
    observed = [name for name in indices.names if name.endswith(".ob")]
    for row, (source, name) in enumerate(zip(data.part("index.obs").names, observed, strict=False)):
        flag, unit, first, last = (
            data["control.parms"][f"index.{key}"].numbers()[row]
            for key in ("age.comp.flag", "units.proportions", "sel.start.age", "sel.end.age")
        )
        values = indices[name].matrix() * ((stock.ages >= first) & (stock.ages <= last))
        if unit == 1:  # Shares of biomass.
            values = np.where(stock.weight > 0, values / stock.weight, 0.0)
        if flag == 1 and first < last:
            yield Samples(source, stock.years, stock.ages, values, sizes("index.Neff.init", row))
