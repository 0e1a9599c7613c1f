"""A study's refitted stocks: each made once, kept, and made again when what it came from changes.

A refit is kept as one file, named by a hash of the stock's files, the changes and the model's code.
The first to be written stands, so jobs that start together all run the same stock.
"""

import contextlib
import hashlib
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import assessments
from assessments.catch_at_age.conditioning.settings import RefitSettings, refittable
from mse.config.scenarios import Outline
from mse.display.text import listed
from mse_base.atomic import create_whole
from mse_base.errors import InputError, InputWarning, require
from mse_base.kernels.sources import key_of
from operating_models.stock import AgeStock
from operating_models.stock_folder import files_by_name, listed_stocks, load_stock
from operating_models.stock_folder.saving.unsaved import held
from operating_models.stock_folder.saving.writing import files_of

FOLDER_VARIABLE = "MSE_REFITS"
# In the name of a refitted stock, it follows the name of its source.
REFIT_MARK = " (refit: "
_MODEL = Path(assessments.__file__).parent / "catch_at_age" / "conditioning" / "refit.py"
_LOCK_SECONDS = 1800

# What the manifest and the report are told of one refit, as plain values.
Record = dict[str, Any]


def with_refits(
    outlined: Sequence[Outline], source_of: Callable[[Outline], str]
) -> tuple[list[Outline], tuple[Record, ...]]:
    """The scenarios, each on its refitted stock if it has one. Those that failed are left out."""
    stocks: dict[str, AgeStock] = {}
    cells: dict[tuple[str, RefitSettings], list[str]] = {}
    for outline in (each for each in outlined if each.refit is not None):
        source, settings = source_of(outline), RefitSettings.of(outline.refit or {}, "refit")
        require(
            not listed_stocks(source),
            f"Scenario {outline.name} has several stocks, and a refit is of one. Refit each with "
            "`mse fit`, and list the new folders.",
        )
        stocks[source] = refittable(stocks.get(source) or load_stock(source), settings)
        cells.setdefault((source, settings), []).append(outline.name)
    places: dict[str, str | None] = {}
    records = []
    for (source, settings), names in cells.items():
        record, files = _kept(source, stocks[source], settings)
        records.append(record | {"scenarios": names})
        places |= dict.fromkeys(names, held(record["name"], files) if files else None)
    kept = [
        replace(each, stock=places[each.name]) if each.name in places else each
        for each in outlined
        if places.get(each.name, True)
    ]
    failures = [failure(each) for each in records if each["problems"]]
    require(kept, " ".join(failures))
    doubts = (doubt for each in records if not each["problems"] for doubt in each["doubts"])
    for message in dict.fromkeys([*failures, *doubts]):
        warnings.warn(message, InputWarning, stacklevel=2)
    return kept, tuple(records)


def failure(record: Record) -> str:
    # The name of a cell of a grid has commas in it.
    names = listed(f'"{name}"' for name in record["scenarios"])
    return (
        f"The refit of {record['stock']} with {record['changes']} failed, so the study leaves out "
        f"{names}. {' '.join(record['problems'])}"
    )


def only_the_future(scenarios: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Notices of settings, by scenario, that might be taken for another view of the stock."""
    found: dict[tuple[str, str], list[str]] = {}
    for name, chosen in scenarios.items():
        change = (chosen.get("biology") or {}).get("mortality_change")
        # A change with a timing of its own is plainly an event in the future.
        if isinstance(change, Mapping) and {k for k in change if change[k]} == {"multiplier"}:
            found.setdefault(("biology.mortality_change", "m_multiplier"), []).append(name)
        if (chosen.get("recruitment") or {}).get("steepness") is not None:
            found.setdefault(("recruitment.steepness", "steepness"), []).append(name)
    for (key, mend), names in found.items():
        where = f" in {listed(names[:5] + ['others'] * (len(names) > 5))}" * (len(scenarios) > 1)
        yield (
            f"{key}{where} changes only the future: the history and today's stock are still those "
            f"fitted without it. To fit them again too, use refit.{mend} in its place."
        )


def _kept(source: str, stock: AgeStock, settings: RefitSettings) -> tuple[Record, dict[str, bytes]]:
    from filelock import FileLock

    inputs = {
        k: hashlib.sha256(v.read_bytes()).hexdigest() for k, v in files_by_name(source).items()
    }
    facts = [stock.name, inputs, settings.changes, key_of([_MODEL, Path(__file__)])]
    key = hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:24]
    file = _folder() / f"{key}.refit"
    if found := _read(file):
        return found
    with contextlib.ExitStack() as turn:
        # Where locks do not work, each job fits for itself, and then reads the first that finished.
        with contextlib.suppress(OSError, NotImplementedError):
            file.parent.mkdir(parents=True, exist_ok=True)
            turn.enter_context(FileLock(file.with_suffix(".lock"), _LOCK_SECONDS))
        if found := _read(file):
            return found
        with contextlib.suppress(OSError):
            file.unlink()  # It can only be damaged.
        print(f"Refitting {stock.name} with {settings}.", file=sys.stderr)
        text = _sealed(_made(stock, settings))
        try:
            create_whole(file, text)
        except (OSError, InputError):
            message = (
                f"Refits cannot be kept in {file.parent}, so each run makes them again. Set "
                f"{FOLDER_VARIABLE} to a folder that can be written to."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
    found = _read(file) or _opened(text)
    assert found
    return found


def _folder() -> Path:
    if chosen := os.environ.get(FOLDER_VARIABLE):
        return Path(chosen).expanduser()
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(os.path.expanduser(cache), "fishery-mse", "refits")  # noqa: PTH111, as it never raises


def _made(stock: AgeStock, settings: RefitSettings) -> dict[str, Any]:
    from assessments.catch_at_age.conditioning.refit import doubts, refit_stock
    from mse.display.json_values import for_json

    name = f"{stock.name}{REFIT_MARK}{settings})"
    fit = refit_stock(stock, settings)
    record = {
        "name": name,
        "stock": stock.name,
        "changes": str(settings),
        "problems": fit.problems,
        "notes": fit.notes,
        "doubts": list(doubts(stock, fit)),
        "objective": fit.objective,
        "components": dict(fit.components),
        "estimates": dict(fit.estimates),
        "ssb_unit": stock.units.ssb,
        **{table: fit.tables[table].to_dict("list") for table in ("source", "indices")},
    }
    files = files_of(replace(fit.stock, name=name)) if fit.informative else {}
    return {"record": for_json(record), "files": {k: v.decode() for k, v in files.items()}}


def _sealed(content: dict[str, Any]) -> str:
    """JSON, after a line with its hash."""
    text = json.dumps(content)
    return f"{hashlib.sha256(text.encode()).hexdigest()}\n{text}"


def _read(file: Path) -> tuple[Record, dict[str, bytes]] | None:
    try:
        return _opened(file.read_text("ascii"))
    except (OSError, ValueError):
        return None


def _opened(sealed: str) -> tuple[Record, dict[str, bytes]] | None:
    digest, _, text = sealed.partition("\n")
    if digest != hashlib.sha256(text.encode()).hexdigest():
        return None
    content = json.loads(text)
    return content["record"], {name: each.encode() for name, each in content["files"].items()}
