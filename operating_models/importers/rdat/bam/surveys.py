"""A BAM file's indices. It does not say what they measure, so that is inferred from its fit."""

import contextlib
import re
from typing import Any

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError
from operating_models.importers.rdat.bam.file import BamFile
from operating_models.stock import AgeStock, Survey


def read_surveys(file: BamFile, stock: AgeStock) -> list[Survey]:
    names = file.data["t.series"].names
    found = [match[1] for name in names if (match := re.fullmatch(r"U\.(.+)\.ob", name))]
    surveys = [_survey(file, stock, name) for name in found]
    if inferred := [each.name for each in surveys if each]:
        file.notes.append(
            f"The file does not say what {', '.join(inferred)} measure, or when. Each has the "
            "measure and timing that come nearest to the file's predicted index."
        )
    for name in (name for name in file.data.part("U.series").names if name.endswith(".ob")):
        file.notes.append(f"The index {name[2:-3]} is left out: the file gives it no years.")
    return [each for each in surveys if each]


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
    predicted = file.series(f"U.{name}.pr") if f"U.{name}.pr" in series else index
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
    )
