"""A result folder, as scoring and reporting read it."""

import contextlib
import functools
import json
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse.store.file_names import HISTORY, MANIFEST, REFERENCE_POINTS
from mse.store.folder import successor
from mse.store.manifest import digest_of, read_manifest
from mse.store.parts import Part, plan_parts
from mse.store.population_column import in_one_column
from mse.store.writing import DOUBTS_KEY, RUN_KEY
from mse.study.populations import POPULATION, chosen_for, links_in, stored_name
from mse_base.arrays import Floats
from mse_base.atomic import JOURNAL, recover
from mse_base.errors import InputError, InputWarning, as_path, require, unknown
from mse_base.reading.in_memory import File
from operating_models.scenario import Scenario
from operating_models.scenario_settings import layered
from operating_models.stock import AnyStock, Units
from operating_models.stock_folder import files_by_name, listed_stocks, load_stock, shipped_stocks
from operating_models.stock_folder.locating import SHIPPED

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class StoredScenario:
    """Of one stock. Among several, that is its `population`, which its `name` ends with."""

    name: str
    stock: str
    weight: float
    role: str
    years: list[int]
    units: Units
    catch_equation: str
    max_f: float
    members: int
    settings: dict[str, Any]
    parameters: dict[str, float]
    scoring: dict[str, Any]
    population: str = ""

    @property
    def f_column(self) -> str:
        """The F that its rules, limits and reference points speak in."""
        measure = self.settings.get("reference_points", {}).get("f_measure")
        return "fbar" if measure == "fbar" else "f"


class StoredResults:
    """One run, which may be unfinished. `mse.Results` is what users see of it."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = as_path(folder, "a result folder")
        recover(self.folder)
        self.manifest = manifest = read_manifest(self.folder)
        config = manifest["config"]
        self.swept: dict[str, Any] = manifest["swept"]
        self.description: str = config["description"]
        self.replicates: int = config["replicates"]
        self.columns: list[str] = manifest["columns"]
        self.procedures: list[str] = list(config["procedures"])
        self.scenarios = [_stored(each, config["years"]) for each in manifest["scenarios"]]
        self.populations = list(dict.fromkeys(s.population for s in self.scenarios if s.population))
        self._entries = {each["name"]: each for each in manifest["scenarios"]}
        self._stocks: dict[tuple[str, str], AnyStock] = {}
        self._rebuilt: dict[str, Scenario] = {}

    def __fspath__(self) -> str:
        return str(self.folder)

    def history(self) -> "pd.DataFrame":
        return in_one_column(self.table(HISTORY).to_pandas())

    def table(self, name: str) -> pa.Table:
        try:
            return pq.ParquetFile(self.folder / name).read(use_threads=False)
        except (OSError, ValueError):
            message = f"{self.folder / name} is missing or damaged. Run the same command again."
            raise InputError(message) from None

    def procedure_settings(self, label: str, population: str = "") -> dict[str, Any]:
        """With a `population`, those of the procedure that by_stock has for it."""
        settings = dict(self.manifest["config"]["procedures"][label])
        own = "by_stock" in self.manifest["inputs"]["procedures"]
        if population and settings["name"] == "by_stock" and not own:
            return dict(settings["stocks"].get(population, {"name": "no_limit"}))
        return settings

    def assumptions(self, scenario: str) -> dict[str, Any]:
        """The parts that the study set, with the keys that link several stocks."""
        config, population = self._config_of(scenario)
        own = chosen_for(config, population)
        return layered(links_in(config), own) if population else own

    def by_population(self, part: Part) -> list[Part]:
        """A part holds all stocks. These name each one's scenario, as `blocks` needs."""
        names = (stored_name(part.scenario, each) for each in self.populations or [""])
        return [replace(part, scenario=name) for name in names]

    def require_one_stock(self, what: str) -> None:
        require(
            not self.populations,
            f"{what} takes a run of one stock, and {self.folder} has several: "
            f"{', '.join(self.populations)}.",
        )

    def parts(self) -> list[Part]:
        """Those that are finished and sound."""
        return [part for part in self.planned if self._is_sound(part)]

    def missing(self) -> list[Part]:
        return [part for part in self.planned if not self._is_sound(part)]

    def doubts(self, part: Part) -> list[str]:
        """The warnings kept from simulating it; none if it is not there."""
        try:
            return list(json.loads((pq.read_metadata(part.path).metadata or {})[DOUBTS_KEY]))
        except (OSError, KeyError, ValueError):
            return []

    def blocks(
        self, part: Part, columns: Sequence[str], procedures: Sequence[str] | None = None
    ) -> Iterator[tuple[str, int, dict[str, np.ndarray]]]:
        """A procedure, the first of up to 1,000 replicates, and `(year, replicate)` arrays."""
        stocks = self.populations or [""]
        stock = stocks.index(self._config_of(part.scenario)[1])
        try:
            with pq.ParquetFile(part.path, memory_map=True, pre_buffer=False) as file:
                for place, replicates in enumerate(part.ranges()):
                    for label in self.procedures if procedures is None else procedures:
                        group = (place * len(stocks) + stock) * len(self.procedures)
                        group += self.procedures.index(label)
                        table = file.read_row_group(group, columns, use_threads=False)
                        arrays = {name: _values(table[name], len(replicates)) for name in columns}
                        if "advice_failed" in arrays:
                            arrays["advice_failed"] = arrays["advice_failed"].view(bool)
                        yield label, replicates.start, arrays
        except (OSError, pa.ArrowInvalid):
            raise InputError(
                f"{part.path} is damaged. Delete it and run again to redo it."
            ) from None

    def reference(self, scenario: str, name: str | float) -> Floats:
        """A reference point for each member of the stock; NaN where it does not exist."""
        stored = self._points.get((scenario, str(name).strip().lower()))
        return self.scenario(scenario).points[name] if stored is None else np.array(stored, float)

    def scenario(self, name: str) -> Scenario:
        """The operating model, built again from the copy of its stock."""
        if name not in self._rebuilt:
            chosen, population = self._config_of(name)
            if (key := (chosen["stock"], population)) not in self._stocks:
                folder = self.input("stocks", chosen["stock"])
                self._stocks[key] = load_stock(listed_stocks(folder).get(population, folder))
            parts, years = chosen_for(chosen, population), self.manifest["config"]["years"]
            self._rebuilt[name] = Scenario.build(name, self._stocks[key], parts, years)
        return self._rebuilt[name]

    @property
    def plugins(self) -> list[Path]:
        """The run's plugin files. Reading results never runs them."""
        entries = self.manifest["inputs"]["plugins"].items()
        return [self.input("plugins", path) / next(iter(each["files"])) for path, each in entries]

    def input(self, kind: str, source: str) -> Path:
        """Where a stock's or plugin's files are as they were run: the copy, or the original."""
        entry = self.manifest["inputs"][kind][source]
        original = Path(source).parent if kind == "plugins" else Path(source)
        original = SHIPPED / source if source in shipped_stocks() else original
        for folder in (self.folder / entry["copy"], original):
            places: dict[str, File] = {}
            if self.populations and kind == "stocks":
                with contextlib.suppress(InputError):
                    places = files_by_name(folder)
            files = {places.get(k, folder / k): digest for k, digest in entry["files"].items()}
            if all(file.is_file() and digest_of(file) == digest for file, digest in files.items()):
                return folder.resolve()
        raise InputError(
            f"The run used {source}, which is gone or has changed, as has its copy in "
            f"{self.folder / entry['copy']}."
        )

    @functools.cached_property
    def planned(self) -> list[Part]:
        names = list(self.manifest["config"]["scenarios"])
        return plan_parts(self.folder, names, self.replicates, self.manifest["block"])

    @functools.cached_property
    def _points(self) -> dict[tuple[str, str], list[float | None]]:
        points: dict[tuple[str, str], list[float | None]] = {}
        columns = self.table(REFERENCE_POINTS).to_pydict()
        scenarios = columns["scenario"]
        if self.populations:
            scenarios = map(stored_name, scenarios, columns[POPULATION])
        for key, value in zip(zip(scenarios, columns["name"]), columns["value"]):  # noqa: B905
            points.setdefault(key, []).append(value)
        return points

    def _config_of(self, scenario: str) -> tuple[dict[str, Any], str]:
        """What the study set for all its stocks, and which of them this is."""
        if scenario not in self._entries:
            raise unknown("scenario", scenario, self._entries)
        entry, config = self._entries[scenario], self.manifest["config"]["scenarios"]
        return config[entry.get("scenario", scenario)], entry.get(POPULATION, "")

    def _is_sound(self, part: Part) -> bool:
        """A truncated file has no footer, and one from another run has another mark."""
        try:
            footer = pq.read_metadata(part.path)
        except (OSError, ValueError):
            return False
        rows = part.replicates * len(self.procedures) * self.manifest["config"]["years"]
        rows *= len(self.populations) or 1
        mark = (footer.metadata or {}).get(RUN_KEY)
        return bool(footer.num_rows == rows and mark == self.manifest["run"].encode())


def open_runs(folder: str | os.PathLike[str], partial: bool = False) -> list[StoredResults]:
    """The run in a folder, or each job of the sweep in it: with `partial`, those begun."""
    path = as_path(folder, "a result folder")
    for journal in path.glob(f"*/{JOURNAL}"):
        recover(journal.parent)
    jobs = [] if (path / MANIFEST).exists() else sorted(path.glob(f"*/{MANIFEST}"))
    runs = [StoredResults(file.parent) for file in jobs] or [StoredResults(path)]
    require(
        len(runs) == 1 or all(run.swept for run in runs),
        f"{path} holds separate runs, not a sweep. Name one of them, such as {runs[0].folder}.",
    )
    if old := [run.folder for run in runs if (successor(run.folder) / MANIFEST).exists()]:
        message = f"{old[0]} still holds the earlier run, as its replacement is not finished"
        require(len(old) == len(runs), f"{message}. Other jobs are newer. Run the sweep again.")
        warnings.warn(f"{message}.", InputWarning, stacklevel=2)
    empty = [run for run in runs if partial and not run.parts()]
    if 0 < len(empty) < len(runs):
        message = f"Partial scores: {len(empty)} of {len(runs)} jobs have no finished part"
        warnings.warn(f"{message}, such as {empty[0].folder}.", InputWarning, stacklevel=2)
        runs = [run for run in runs if run not in empty]
    return sorted(runs, key=lambda run: [_in_order(value) for value in run.swept.values()])


def _in_order(value: Any) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (np.inf, str(value))


def _stored(entry: dict[str, Any], years: int) -> StoredScenario:
    same = {key: entry[key] for key in StoredScenario.__annotations__ if key in entry}
    projected = list(range(entry["first_year"], entry["first_year"] + years))
    same["units"] = Units(**entry["units"])
    return StoredScenario(**same, years=projected)


def _values(column: pa.ChunkedArray, replicates: int) -> np.ndarray:
    """Floats with NaN for null. A column of true, false and null becomes 1, 0 and -1."""
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if array.type != pa.bool_():
        return array.to_numpy(zero_copy_only=False).reshape(-1, replicates)
    present, bits = (
        None if buffer is None else np.unpackbits(np.frombuffer(buffer, "u1"), bitorder="little")
        for buffer in array.buffers()
    )
    assert bits is not None
    values = (
        bits.view(np.int8) if present is None else ((bits & present) + present - 1).view(np.int8)
    )
    return values[array.offset : array.offset + len(array)].reshape(-1, replicates)
