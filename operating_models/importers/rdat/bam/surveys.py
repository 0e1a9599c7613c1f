"""A BAM file's indices. It does not say what they measure, so that is inferred from its fit."""

import contextlib
import re
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError
from operating_models.importers.assembly import by_year
from operating_models.importers.observed.catchability import with_catchability
from operating_models.importers.rdat.bam.file import BamFile
from operating_models.stock import AgeStock, Survey

_MOST_CATCHABILITIES = 200


def read_surveys(file: BamFile, stock: AgeStock) -> list[Survey]:
    names = file.data["t.series"].names
    found = [match[1] for name in names if (match := re.fullmatch(r"U\.(.+)\.ob", name))]
    surveys = [_survey(file, stock, name) for name in found]
    if inferred := [each.name for each in surveys if each]:
        file.notes.append(
            f"The file does not say what {', '.join(inferred)} measure, or when. Each has the "
            "measure and timing that come nearest to the file's predicted index."
        )
    undated = [name[2:-3] for name in file.data.part("U.series").names if name.endswith(".ob")]
    surveys += [_undated(file, stock, name) for name in undated]
    return [each for each in surveys if each]


def _undated(file: BamFile, stock: AgeStock, name: str) -> Survey | None:
    """An index of SSB can be dated, as each prediction is a stated q times one year's SSB."""
    table, ssb = file.data["U.series"], file.series("SSB")
    index, predicted, cv = (
        table.part(key).numbers() for key in (f"U.{name}.ob", f"U.{name}.pr", f"cv.U.{name}")
    )
    q = [file.parms.number(key) for key in file.parms.names if key.startswith("q")]
    rows = np.empty(0, int)
    if len(predicted) == len(index) <= len(ssb) and len(q) <= _MOST_CATCHABILITIES:
        hits = np.isclose(np.outer(q, ssb), predicted[:, None, None], rtol=1e-5, atol=0).any(axis=1)
        rows = hits.nonzero()[1] if (hits.sum(axis=1) == 1).all() else rows
    if not len(rows) or (np.diff(rows) <= 0).any():
        file.notes.append(f"The index {name} is left out: the file gives it no years.")
        return None
    file.notes.append(
        f"The file gives the index {name} no years. It is of SSB, in the years whose SSB gives the "
        "file's predictions."
    )

    def dated(values: Floats) -> Floats:
        return by_year(file.years, file.years[rows], values)

    survey = Survey(
        name=name,
        index=dated(index),
        selectivity=np.ones(len(file.ages)),
        measure="ssb",
        cv=dated(cv) if len(cv) == len(index) else None,
    )
    return with_catchability(stock, survey, dated(predicted))


def _selectivities(file: BamFile, row: int) -> dict[str, Floats]:
    """The curves of fleets and surveys in a year, or in the nearest that they are given for."""
    curves, found = file.data.part("sel.age"), {}
    for name in (name for name in curves.names if "wgted" not in name):
        with contextlib.suppress(InputError):
            table = file.table(curves[name], complete=False)
            if len(rows := np.flatnonzero((table >= 0).all(axis=1) & table.any(axis=1))):
                found[name.lower().split(".", 2)[-1]] = table[rows[np.abs(rows - row).argmin()]]
    return found


def _survey(file: BamFile, stock: AgeStock, name: str) -> Survey | None:
    series = file.data["t.series"]
    index = file.series(f"U.{name}.ob")
    predicted = fitted = file.series(f"U.{name}.pr") if f"U.{name}.pr" in series else index
    seen = (index > 0) & (predicted > 0)
    if not seen.any():
        return None
    # Where catchability has blocks or a trend, only the last years show the present survey.
    last = np.flatnonzero(seen)[-8:]
    if f"q.{name}" in series and (file.series(f"q.{name}")[last] > 0).all():
        predicted = predicted / file.series(f"q.{name}")

    def misfit(design: tuple[Floats, float, Any]) -> float:
        logs = np.log(np.maximum(stock.abundance(*design)[last], 1e-300) / predicted[last])
        return float(np.abs(np.diff(logs)).mean()) if len(last) > 1 else 0.0

    given = _selectivities(file, int(last[-1]))
    own = given.get(name.lower())
    curves = [*given.values(), *np.eye(len(file.ages))[:3]] if own is None else [own]
    timings = [0.5, *(np.arange(24) / 24)]
    designs: list[Any] = [
        (c, t, m) for c in curves for m in ("numbers", "biomass") for t in timings
    ]
    designs += [(np.ones(len(file.ages)), 0.0, "ssb")] if own is None else []
    best = min(designs, key=lambda design: round(misfit(design), 5))
    if own is None and misfit(best) > 0.02:
        file.notes.append(f"The index {name} is left out: the file gives it no selectivity.")
        return None
    cv = file.series(f"cv.U.{name}") if f"cv.U.{name}" in series else None
    return Survey(
        name=name,
        index=index,
        selectivity=best[0],
        timing=float(best[1]),
        measure=best[2],
        cv=cv,
        likelihood_weight=_weight(file, name, np.log(index[seen] / fitted[seen]), cv is not None),
    )


def _weight(file: BamFile, name: str, residuals: Floats, has_cv: bool) -> float:
    """BAM's weight is already in the file's CVs, but a multiplier of the likelihood is not.

    Without CVs the stated misfit, the sum of r^2 / (2 sigma^2), shows the sigma that was used.
    The weight is then relative to the sigma that a refit takes, the residuals' own.
    """
    like, names = file.data.part("like"), file.data["t.series"].names
    alone = sum(bool(re.fullmatch(r"U\..+\.ob", each)) for each in names) == 1
    misfit = like.number(f"lk.U.{name}", *["lk.U"] * alone)
    weight = like.number(f"w.U.{name}.mult", default=1.0)
    if misfit == 0 or like.number(f"w.U.{name}") == 0:
        return 0.0
    if not has_cv and misfit > 0 and residuals.any():
        weight *= float(f"{2 * misfit * residuals.var() / (residuals @ residuals):.4g}")
    return weight if 0 <= weight < np.inf else 1.0
