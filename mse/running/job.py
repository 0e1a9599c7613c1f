"""Running a study into a result folder, or carrying on with one that is there."""

import contextlib
import functools
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mse.display.progress import progress, say
from mse.display.text import counted
from mse.running.advised import warn_of_unused_keys, with_controls
from mse.running.allowed import with_allowed_rules
from mse.running.ledger import PLOTS, SCORES, Ledger
from mse.running.sending import parts_done
from mse.running.simulating import gathered_warnings, rehearse, simulate_part
from mse.scoring.planning.objectives import scoring_for
from mse.scoring.planning.plan import check_scoring
from mse.store import file_names
from mse.store.file_names import MANIFEST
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
from mse.store.manifest import Manifest, manifest_of
from mse.store.parts import ROW_GROUP, Part, plan_parts, shard_of
from mse.store.stock_tables import write_stock_tables
from mse.store.stored import StoredResults
from mse.study.columns import bytes_per_row
from mse.study.design import Study
from mse_base.errors import InputError, InputWarning, listing, require
from mse_base.workers import available_cores
from mse_base.workers.back_ends import Workers, workers_for

# Below this, starting workers takes longer than the work.
_ROWS_FOR_WORKERS = 1_000_000
# Up to this many, a later report can read the trajectories without being held up.
_REPLICATES_FOR_OUTLINE = 2000


class Job:
    """A study and its folder. Making one checks all that can be checked, and writes nothing.

    It is `awaited` if someone will call `take_over` once all its shards have ended.
    """

    def __init__(
        self,
        study: Study,
        folder: Path | None = None,
        swept: dict[str, Any] | None = None,
        name: str | None = None,
        awaited: bool = False,
    ) -> None:
        self._awaited = awaited
        self.study = study = with_controls(with_allowed_rules(study))
        settings = study.settings
        _check_scoring(study)
        self.manifest: Manifest = manifest_of(study, swept or {}) | {"study": name or study.name}
        usual = Path("results", f"{safe_name(study.name)}-{self.manifest['run'][:8]}")
        self.folder = folder or (Path(settings.out).expanduser() if settings.out else usual)
        check_free(self.folder, self.manifest, settings.overwrite)
        check_room(self.folder, self.bytes_to_write())
        self._said: set[str] = set()
        with gathered_warnings() as doubts:
            rehearse(study)
            warn_of_unused_keys(study)
        self._warn(doubts)

    def bytes_to_write(self) -> int:
        names = list(self.study.mixtures)
        parts = plan_parts(
            self._workplace(), names, self.study.settings.replicates, self.manifest["block"]
        )
        size = _rows(self.study, self._replicates(parts)) * bytes_per_row(self.study.columns)
        return size - sum(part.path.stat().st_size for part in parts if part.path.exists())

    def prepare(self) -> None:
        self._claim(self._workplace())

    def run(self) -> StoredResults:
        """Simulate what this shard lacks. Whichever job finds the run complete scores it."""
        place, alone = self._workplace(), self.study.settings.shards == 1
        require(
            alone or place != self.folder or not conflict(self.folder, self.manifest),
            f"{self.folder} holds another run, and shards would clear each other's work. "
            "Delete it first, or choose another out.",
        )
        complete = self.run_in(place)
        if place != self.folder and not alone:
            return StoredResults(place)
        if complete:
            if place != self.folder:
                succeed(self.folder)
            self.conclude()
        return StoredResults(self.folder)

    def take_over(self) -> None:
        """Put the shards' run in the place of the one that it overwrites, if it is whole."""
        from filelock import FileLock

        place = successor(self.folder)
        if self._workplace() != place or not _is_scored(place):
            return
        # Several sweeps may have shared the shards, and end together.
        with FileLock(place.with_suffix(".lock")):
            if _is_scored(place):
                succeed(self.folder)
        self.conclude()

    def run_in(self, place: Path) -> bool:
        """Simulate and score in the job's folder or its successor. Say if the run is complete."""
        settings, new = self.study.settings, not (place / MANIFEST).exists()
        self._claim(place)
        results = StoredResults(place)
        mine = shard_of(results.planned, settings.shards, settings.shard or 0)
        missing = set(results.missing())
        # The last parts are the largest, and the ledger takes them first.
        parts = sorted(missing.intersection(mine), key=lambda part: (-part.start, part.path))
        outlined = settings.report or settings.replicates > _REPLICATES_FOR_OUTLINE
        ledger = Ledger(results, parts if settings.shards == 1 else [], outlined)
        usual = functools.partial(usual_workers, self.study, self._replicates(parts))
        try:
            with workers_for(
                len(parts), settings.scheduler, settings.workers, usual, say
            ) as workers:
                self._announce(len(parts), len(mine), workers)
                self._simulate(parts, workers, ledger)
        except Exception:
            if new and settings.shards == 1 and not results.parts():
                self._abandon(place)
            raise
        if results.missing():
            return False
        # Only now, as it takes pandas, which a cluster's other shards need not wait for.
        from mse.reporting.runs.scored_runs import ScoredRun
        from mse.scoring.storing import score_run

        # Scoring reads the folder, so it stays on this machine.
        local = workers.count if workers.share_our_disk else usual()
        scores = score_run(results, local, ledger.take(SCORES))
        if outlined:
            ScoredRun(results, scores, partial=False, workers=local).keep_outline(
                ledger.take(PLOTS)
            )
        return True

    def conclude(self) -> None:
        drop_successor(self.folder)
        if self.study.settings.report:
            from mse.reporting.study_page.study_report import report

            report(self.folder, workers=self.study.settings.workers)
        tidy(self.folder)

    def _workplace(self) -> Path:
        """A run that is to be overwritten stays until this one is finished.

        Shards can do that only if they are awaited, as none can tell when the others have ended.
        """
        settings = self.study.settings
        able = settings.overwrite and (settings.shards == 1 or self._awaited)
        aside = able and conflict(self.folder, self.manifest)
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

    def _replicates(self, parts: Sequence[Part]) -> int:
        """Counting each stock's."""
        return sum(part.replicates for part in parts) * (len(self.study.populations) or 1)

    def _announce(self, left: int, total: int, workers: Workers) -> None:
        study, settings = self.study, self.study.settings
        sizes = (len(study.mixtures), len(study.procedures), settings.replicates, settings.years)
        words = ("scenario", "procedure", "replicate", "year")
        shard = f", shard {settings.shard} of {settings.shards}" if settings.shards > 1 else ""
        resumed = f"; {total - left} of {total} parts are already done" if left < total else ""
        size = " x ".join(map(counted, sizes, words))
        size += f", for {len(study.populations)} stocks" if study.populations else ""
        busy = counted(max(min(workers.count, left), 1), "worker")
        say(f"{size}{shard}, on {busy}{workers.where}{resumed}")
        if resumed and study.sources:
            say(
                f"The code of {listing(study.sources)} is the same as then, but any file that it "
                f"reads is not checked. If one has changed, delete {self.folder} and run again."
            )

    def _simulate(self, parts: Sequence[Part], workers: Workers, ledger: Ledger) -> None:
        work = functools.partial(simulate_part, self.study, self.manifest["run"], ledger.blanks)
        with (
            progress(sum(part.replicates for part in parts)) as advance,
            contextlib.closing(parts_done(work, parts, workers)) as done,
        ):
            for part, doubts, sums in done:
                self._warn(doubts)
                ledger.enter(part, sums)
                advance(part.replicates)

    def _warn(self, doubts: Iterable[str]) -> None:
        """Each once, however many parts and workers have met it."""
        for message in doubts:
            if message not in self._said:
                self._said.add(message)
                warnings.warn(message, InputWarning, stacklevel=1)


def _is_scored(folder: Path) -> bool:
    return (folder / file_names.SCORES).exists()


def usual_workers(study: Study, replicates: int) -> int:
    """For so many replicates in all, over the scenarios and stocks."""
    plain = all(not p.sources and p.block == ROW_GROUP for p in study.procedures.values())
    return 1 if plain and _rows(study, replicates) < _ROWS_FOR_WORKERS else available_cores()


def _rows(study: Study, replicates: int) -> int:
    return replicates * len(study.procedures) * study.settings.years


def _check_scoring(study: Study) -> None:
    for case in study.cases:
        points = case.scenario.points
        scoring = scoring_for(case.scoring, case.population, study.populations)
        check_scoring(scoring, case.scenario.years, points.__getitem__, study.columns)
