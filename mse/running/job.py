"""Running a study into a result folder, or carrying on with one that is there."""

import contextlib
import functools
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mse.display.progress import progress, say
from mse.display.text import counted
from mse.running.results import Results
from mse.simulation.loop import simulate
from mse.simulation.pieces import trajectories
from mse.store.folder import (
    check_free,
    check_room,
    claim,
    clear,
    conflict,
    drop_successor,
    safe_name,
    succeed,
    successor,
    tidy,
)
from mse.store.manifest import MANIFEST, Manifest, manifest_of
from mse.store.parts import ROW_GROUP, Part, plan_parts, shard_of
from mse.store.stock_tables import write_stock_tables
from mse.store.stored import StoredResults
from mse.store.writing import schema_of, write_part
from mse.study.columns import bytes_per_row
from mse.study.loading import Study, load_study
from mse_base.errors import InputError, InputWarning, as_path, require
from mse_base.kernels.draws import Draws
from mse_base.workers import available_cores, in_parallel
from procedures.running.configured import configure

# Below this, starting workers takes longer than the work.
_ROWS_FOR_WORKERS = 1_000_000


def run(
    *overrides: str,
    plugins: Iterable[str | Path] | str | Path = (),
    config_dir: str | Path | None = None,
    **settings: Any,
) -> Results:
    """Run a study and score it, as `mse run` does.

    Overrides are as on the command line, and keywords set the same keys to Python values:
    `run("study=gulf", replicates=500, procedure=my_rule)`.
    """
    study = load_study(*overrides, plugins=plugins, config_dir=config_dir, **settings)
    return Results(Job(study).run())


def rerun(folder: str | os.PathLike[str], **settings: Any) -> Results:
    """Run a study again from its manifest, with the stocks and plugins as they were."""
    path = as_path(folder, "a result folder")
    earlier = StoredResults(path.parent if path.name == MANIFEST else path)
    config = earlier.manifest["config"]
    scenarios = {
        name: chosen | {"stock": str(earlier.input("stocks", chosen["stock"]))}
        for name, chosen in config["scenarios"].items()
    }
    again = config | {"scenarios": scenarios, "plugins": earlier.plugins}
    again["out"] = f"{earlier.folder.resolve()}-again"
    study = load_study("study=empty", **again | settings)
    for procedure in study.procedures.values():
        for name, digest in procedure.sources.items():
            same = earlier.manifest["inputs"]["procedures"].get(name, digest) == digest
            require(same, f"The source of procedure {name} has changed since that run.")
    return Results(Job(study, name=earlier.manifest["study"]).run())


class Job:
    """A study and its folder. Making one checks all that can be checked, and writes nothing."""

    def __init__(
        self,
        study: Study,
        folder: Path | None = None,
        swept: dict[str, Any] | None = None,
        name: str | None = None,
    ) -> None:
        self.study, settings = study, study.settings
        self.manifest: Manifest = manifest_of(study, swept or {}) | {"study": name or study.name}
        usual = Path("results", f"{safe_name(study.name)}-{self.manifest['run'][:8]}")
        self.folder = folder or (Path(settings.out).expanduser() if settings.out else usual)
        check_free(self.folder, self.manifest, settings.overwrite)
        check_room(self.folder, self.bytes_to_write())
        _check_scoring(study)
        self._said: set[str] = set()
        with _gathered() as doubts:
            _rehearse(study)
        self._warn(doubts)

    def bytes_to_write(self) -> int:
        names = [case.scenario.name for case in self.study.cases]
        parts = plan_parts(
            self._workplace(), names, self.study.settings.replicates, self.manifest["block"]
        )
        size = self._rows(parts) * bytes_per_row(self.study.columns)
        return size - sum(part.path.stat().st_size for part in parts if part.path.exists())

    def prepare(self) -> None:
        self._claim(self._workplace())

    def run(self) -> StoredResults:
        """Simulate what this shard lacks. Whichever job finds the run complete scores it."""
        require(
            self.study.settings.shards == 1 or not conflict(self.folder, self.manifest),
            f"{self.folder} holds another run, and shards would clear each other's work. "
            "Delete it first, or choose another out.",
        )
        place = self._workplace()
        if self.run_in(place):
            if place != self.folder:
                succeed(self.folder)
            self.conclude()
        return StoredResults(self.folder)

    def run_in(self, place: Path) -> bool:
        """Simulate and score in the job's folder or its successor. Say if the run is complete."""
        settings, new = self.study.settings, not (place / MANIFEST).exists()
        self._claim(place)
        results = StoredResults(place)
        mine = shard_of(results.planned, settings.shards, settings.shard or 0)
        missing = set(results.missing())
        parts = [part for part in mine if part in missing]
        workers = self._workers(parts)
        self._announce(len(parts), len(mine), workers)
        try:
            self._simulate(parts, workers)
        except Exception:
            if new and settings.shards == 1 and not results.parts():
                self._abandon(place)
            raise
        if results.missing():
            return False
        from mse.scoring.storing import score_run

        score_run(results, workers)
        return True

    def conclude(self) -> None:
        drop_successor(self.folder)
        if self.study.settings.report:
            import mse

            mse.report(self.folder)
        tidy(self.folder)

    def _workplace(self) -> Path:
        """A run that is to be overwritten stays until this one is finished.

        Shards are the exception, as none of them could tell when the others had stopped reading.
        """
        settings = self.study.settings
        aside = settings.overwrite and settings.shards == 1 and conflict(self.folder, self.manifest)
        return successor(self.folder) if aside else self.folder

    def _claim(self, place: Path) -> None:
        claim(place, self.manifest, self.study.settings.overwrite)
        write_stock_tables(place, self.study.cases)

    def _abandon(self, place: Path) -> None:
        """A run that failed before its first part leaves nothing in the way of the mended one."""
        if place != self.folder:
            return drop_successor(self.folder)
        with contextlib.suppress(OSError, InputError):
            clear(place)
            place.rmdir()

    def _rows(self, parts: Sequence[Part]) -> int:
        replicates = sum(part.replicates for part in parts)
        return replicates * len(self.study.procedures) * self.study.settings.years

    def _workers(self, parts: Sequence[Part]) -> int:
        quick = self._rows(parts) < _ROWS_FOR_WORKERS and self.manifest["block"] == ROW_GROUP
        plugins = any(procedure.sources for procedure in self.study.procedures.values())
        wanted = self.study.settings.workers
        return wanted or (1 if quick and not plugins else available_cores())

    def _announce(self, left: int, total: int, workers: int) -> None:
        study, settings = self.study, self.study.settings
        sizes = (len(study.cases), len(study.procedures), settings.replicates, settings.years)
        words = ("scenario", "procedure", "replicate", "year")
        shard = f", shard {settings.shard} of {settings.shards}" if settings.shards > 1 else ""
        resumed = f"; {total - left} of {total} parts are already done" if left < total else ""
        size = " x ".join(map(counted, sizes, words))
        say(f"{size}{shard}, on {counted(max(min(workers, left), 1), 'worker')}{resumed}")

    def _simulate(self, parts: Sequence[Part], workers: int) -> None:
        work = functools.partial(_run_part, self.study, self.manifest["run"])
        with progress(sum(part.replicates for part in parts)) as advance:
            for replicates, doubts in in_parallel(work, parts, workers):
                self._warn(doubts)
                advance(replicates)

    def _warn(self, doubts: Iterable[str]) -> None:
        """Each once, however many parts and workers have met it."""
        for message in doubts:
            if message not in self._said:
                self._said.add(message)
                warnings.warn(message, InputWarning, stacklevel=1)


@contextlib.contextmanager
def _gathered() -> Iterator[list[str]]:
    """Holds back the InputWarnings, which a worker cannot give to the user itself."""
    doubts: list[str] = []
    with warnings.catch_warnings(action="always", category=InputWarning):
        usual = warnings.showwarning

        def keep(message: Any, category: type[Warning], *details: Any) -> None:
            if not issubclass(category, InputWarning):
                usual(message, category, *details)
            elif str(message) not in doubts:
                doubts.append(str(message))

        warnings.showwarning = keep  # type: ignore[assignment]
        yield doubts


def _run_part(study: Study, run: str, part: Part) -> tuple[int, list[str]]:
    scenario = next(case.scenario for case in study.cases if case.scenario.name == part.scenario)
    pieces = (
        piece
        for replicates in part.ranges()
        for piece in trajectories(
            scenario, study.procedures, study.settings.seed, replicates, study.columns
        )
    )
    with _gathered() as doubts:
        write_part(part, run, schema_of(study.columns), scenario.years, pieces)
    return part.replicates, doubts


def _check_scoring(study: Study) -> None:
    from mse.scoring.planning.plan import check_scoring

    for case in study.cases:
        points = case.scenario.points
        check_scoring(case.scoring, case.scenario.years, points.__getitem__, study.columns)


def _rehearse(study: Study) -> None:
    """Try the built-in procedures up to their first advice, which also loads the kernels.

    A plugin is spared, as it may count its calls. Its faults show in the run's first moments.
    """
    quick = {k: p for k, p in study.procedures.items() if not p.sources and p.block == ROW_GROUP}
    for case in study.cases:
        years, advised = case.scenario.years, case.scenario.advice_years
        require(
            advised,
            "implementation.interim_catch covers every projected year, leaving none for advice.",
        )
        draws = Draws(study.settings.seed, 0, min(case.scenario.members + 1, ROW_GROUP))
        procedures = quick or {"no_limit": configure("no_limit")}
        simulate(case.scenario, procedures, draws, range(years.start, advised.start + 1))
