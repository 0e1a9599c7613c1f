"""FLR's objects, as R saves them: an FLStock, with any FLIndices and FLSR."""

from dataclasses import replace
from pathlib import Path

from operating_models.importers.assembly import Reading
from operating_models.importers.ensemble import ensemble
from operating_models.importers.flr.choosing import choose
from operating_models.importers.flr.indices import read_indices
from operating_models.importers.flr.recruitment import with_curve
from operating_models.importers.flr.stock import read_iterations


def read_flr(files: list[Path], name: str | None) -> Reading:
    """`name` chooses among several stocks."""
    notes: list[str] = []
    chosen = choose(files, name, notes)
    draws = with_curve(read_iterations(chosen.stock, notes), chosen.curves, notes)
    reading = ensemble(list(draws.values()), "iterations")
    surveys = read_indices(reading.stock, chosen.indices, notes)
    members = tuple(replace(member, surveys=surveys) for member in reading.stock.members)
    stock = replace(reading.stock, surveys=surveys, members=members)
    fbar = " For Fbar, run with f_measure=fbar." if stock.fbar_ages else ""
    notes.append(
        "An FLStock has no reference points. Put Blim in the stock's `limits`; until then the "
        f"limit is SSB20%. F is apical here.{fbar}"
    )
    return replace(reading, stock=stock, notes=[*notes, *reading.notes])
