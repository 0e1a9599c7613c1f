"""Checking the stock that is made of an assessment's files, and writing it."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from mse_base.cards import Block, Card, Caution, Listing
from mse_base.errors import InputError, as_path, require
from operating_models.importers.assembly import SSB_TOLERANCE, Reading
from operating_models.importers.future.forecast import forecast_gaps
from operating_models.importers.future.uncertainty import with_uncertainty
from operating_models.importers.future.usual import with_usual_future
from operating_models.importers.observed.schedules import with_schedules
from operating_models.importers.recognising import locate, name_of, read_source
from operating_models.reference_points.named import ReferencePoints
from operating_models.scenario import Scenario
from operating_models.stock import AgeStock
from operating_models.stock_folder import check_destination, load_stock, save_stock
from operating_models.stock_folder.members import quantities

_LARGEST = 1e30
_NOTABLE, _SAME_YIELD = 0.02, 0.002
# Each is used if it exists for the stock, and the source's own choice does not.
_FALLBACKS = {
    "limits": ["ssb20", "0.2*ssb0"],
    "f_limit": ["f30", "f40", "f0.1", "fmed"],
    "f_target": ["f40", "f50", "f0.1", "fmed"],
}


@dataclass(frozen=True, eq=False, repr=False)
class Import(Card):
    """An imported stock.

    `ssb_gap` is the largest relative gap from the source's SSB in any year, if it states one.
    `reference_points` has the source's value and this engine's; NaN if there is none.
    `replay_gaps` has the largest relative gaps in `numbers`, `ssb` and `catch` when the history of
    a Stock Synthesis model is run again from its first year. `forecast_gaps` has those in `ssb` and
    `recruits` when the source's forecast, if it has one, is run under the stock's default future.
    """

    stock: AgeStock
    program: str
    notes: tuple[str, ...]
    ssb_gap: float | None
    reference_points: dict[str, tuple[float, float]]
    replay_gaps: dict[str, float] = field(default_factory=dict)
    forecast_gaps: dict[str, float] = field(default_factory=dict)

    def _card(self) -> Iterator[Block]:
        title, *about = self.stock._card()
        yield f"{title}, from {self.program}"
        yield from about
        if self.ssb_gap is None:
            yield "The source states no SSB to check against."
        else:
            yield f"SSB is within {max(self.ssb_gap, 1e-5):.3%} of the source's in every year."
        points = [(name, *both) for name, both in self.reference_points.items()]
        yield Listing("Reference points", ["", "source", "imported"], points)
        yield from map(Caution, self.notes)


def import_stock(
    source: str | Path,
    out: str | Path | None = None,
    *,
    name: str | None = None,
    overwrite: bool = False,
) -> Import:
    """Read an assessment's output as a stock, and write it to the folder `out` if that is given."""
    if out is not None:
        check_destination(out, overwrite)
    given = as_path(source, "an assessment's output")
    path = locate(given)
    try:
        with np.errstate(all="ignore"):
            program, reading = read_source(path, given, name)
        result = _checked(reading, program, path, name or name_of(path))
        if out is not None:
            _rehearse(result.stock)
    except InputError as error:
        cause = str(error).removeprefix("Stock : ")
        raise InputError(f"Cannot import {path}: {cause}") from None
    except (ValueError, IndexError, OverflowError, ZeroDivisionError) as error:
        # Tables of the wrong size or content can clash at any step of the arithmetic.
        cause = f"its tables do not fit together ({error}). It may be damaged."
        raise InputError(f"Cannot import {path}: {cause}") from error
    if out is not None:
        save_stock(result.stock, out, overwrite)
    return result


def _checked(reading: Reading, program: str, path: Path, name: str) -> Import:
    """The stock must keep the source's SSB, and its default scenario must be one that can run."""
    notes, gap = list(reading.notes), None
    _check_sizes(reading.stock)
    stock = with_schedules(replace(reading.stock, name=name or "stock"), notes)
    if reading.ssb is not None and (stated := reading.ssb > 0).any():
        gaps = np.where(stated, np.abs(stock.ssb / np.where(stated, reading.ssb, 1.0) - 1), 0.0)
        gap = float(gaps.max())
        require(
            gap <= SSB_TOLERANCE,
            f"its numbers and biology at age give an SSB {gap:.1%} from the one it states for "
            f"{stock.years[gaps.argmax()]}. Are the files all from one assessment?",
        )
    stock = with_uncertainty(stock, reading.ssb_cv, notes)
    if reading.forecast is None:
        stock = with_usual_future(stock, notes)
    points = Scenario.build("imported", stock).points
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        ahead = forecast_gaps(stock, reading.forecast, notes) if reading.forecast else {}
    compared = {
        key: (reading.points.get(key, np.nan), float(np.median(points[key])))
        for key in dict.fromkeys(["f30", "f40", "fmsy", "ssbmsy", "msy", *reading.points])
    }
    notes += _flat_top(compared)
    defaults = {key: value for key, value in stock.defaults.items() if value}
    defaults |= _limits(defaults, points)
    source = "\n- ".join([f"Imported from {path.resolve().name} ({program}).", *notes])
    stock = replace(stock, source=source, defaults=defaults)
    return Import(stock, program, tuple(notes), gap, compared, reading.replay_gaps, ahead)


def _flat_top(compared: dict[str, tuple[float, float]]) -> list[str]:
    """A search for MSY that stops once the yield barely moves may be far from its SSB."""
    ssb, catch = (np.divide(*compared[key]) - 1 for key in ("ssbmsy", "msy"))
    if not (abs(ssb) > _NOTABLE and -_SAME_YIELD < catch <= 0):
        return []
    return [
        f"The yield curve is flat at its top, and the source's search stopped short of the peak: "
        f"its SSBmsy is {ssb:+.1%} from this one, for {-catch:.2%} less yield. Limits follow the "
        "peak. To keep the source's, give `limits` as a number."
    ]


def _check_sizes(stock: AgeStock) -> None:
    """A product of such numbers would overflow in the middle of a run."""
    for each in stock.members or (stock,):
        for key, values in quantities(each).items():
            what = " of ".join(filter(None, (key.quantity, key.owner)))
            huge = np.greater(values, _LARGEST).any()
            require(not huge, f"a value in {what} is over {_LARGEST:g}. It may be damaged.")


def _rehearse(stock: AgeStock) -> None:
    """A run has the stock as its folder holds it, which must open and give a scenario."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Scenario.build("imported", load_stock(save_stock(stock, Path(folder, "stock"))))


def _limits(defaults: dict[str, Any], points: ReferencePoints) -> dict[str, Any]:
    wanted = defaults | {"limits": defaults.get("limits", [None])[0]}
    chosen: dict[str, Any] = {}
    for key, others in _FALLBACKS.items():
        names = filter(None, [wanted.get(key), *others])
        if found := next((name for name in names if (points[name] > 0).all()), None):
            chosen[key] = [found] if key == "limits" else found
    return chosen
