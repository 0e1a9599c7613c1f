"""Claiming a folder for a run. Any number of jobs may do so at once."""

import contextlib
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from mse.store.file_names import (
    ANY_PART,
    HISTORY,
    INPUTS,
    MANIFEST,
    REFERENCE_POINTS,
    SUCCESSOR,
    SUMMARIES,
    TRAJECTORIES,
)
from mse.store.manifest import Manifest, as_json, identity, read_manifest
from mse_base.atomic import (
    clear_finished_drafts,
    create_whole,
    drafts_in,
    recover,
    replacing,
    written_whole,
)
from mse_base.errors import InputError, require
from mse_base.portable import check_name, is_device
from mse_base.reading.in_memory import File
from operating_models.stock_folder import files_by_name

_FILES = (*SUMMARIES, HISTORY, REFERENCE_POINTS)
_MEND = "Choose another out, or add overwrite=true to replace them."


def safe_name(text: str) -> str:
    """For a folder. It has no "=", which Parquet readers would take for a column."""
    name = re.sub(r"[^\w.+-]+", "_", text).strip("._")[:60].rstrip(".") or "_"
    return f"_{name}" if is_device(name) else name


def conflict(folder: Path, manifest: Manifest) -> str | None:
    """Why this run cannot carry on in the folder, if it cannot."""
    check_name(folder)
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    require(nearest.is_dir(), f"out cannot be {folder}: {nearest} is a file or a broken link.")
    recover(folder)
    if not (folder / MANIFEST).exists():
        ours = [name for name in (*_FILES, TRAJECTORIES) if (folder / name).exists()]
        # A job that starts at the same moment writes its manifest before anything else.
        if ours and not (folder / MANIFEST).exists():
            return f"{folder} already has {ours[0]}, without a manifest"
        require(
            not any(folder.glob(f"*/{MANIFEST}")),
            f"{folder} holds other runs in folders of their own. Choose another out.",
        )
        return None
    stored = read_manifest(folder)
    there, here = identity(stored), identity(manifest)
    if differing := [key for key in there | here if there.get(key) != here.get(key)]:
        first, more = differing[0], len(differing) - 1
        return (
            f"{folder} holds the results of a different run: {first} is "
            f"{_shown(there.get(first))} there and {_shown(here.get(first))} here"
            + (f" (and {more} more)" if more else "")
        )
    had, wanted = stored["config"]["replicates"], manifest["config"]["replicates"]
    return f"{folder} holds results for {had} replicates, not {wanted}" if had > wanted else None


def check_free(folder: Path, manifest: Manifest, overwrite: bool) -> None:
    if (reason := conflict(folder, manifest)) and not overwrite:
        raise InputError(f"{reason}.\n{_MEND}")


def check_sweep(out: Path, jobs: Mapping[Path, Manifest]) -> None:
    """Runs that stay in a sweep's folder may differ from its jobs only in the swept keys."""
    require(
        out in jobs or not (out / MANIFEST).exists(),
        f"{out} holds a single run. Choose another out for the sweep.",
    )
    first = next(iter(jobs.values()))
    here = {key: value for job in jobs.values() for key, value in _shared(job).items()}
    for folder in {file.parent for file in out.glob(f"*/{MANIFEST}")} - set(jobs):
        other = read_manifest(folder)
        require(
            list(other["swept"]) == list(first["swept"]),
            f"{out} holds runs that vary {' and '.join(other['swept']) or 'no key'}. Change out.",
        )
        there = _shared(other)
        keys = first["fixed"] | other["fixed"] if "fixed" in other else {}
        for key in [*keys, *(key for key in there if key in here)]:
            require(
                there.get(key) == here.get(key),
                f"{out} holds a different sweep: {key} is {_shown(there.get(key))} there and "
                f"{_shown(here.get(key))} here. Choose another out.",
            )


def claim(folder: Path, manifest: Manifest, overwrite: bool) -> None:
    """Leave the folder with this run's manifest and a copy of its inputs."""
    check_free(folder, manifest, overwrite)
    if overwrite and conflict(folder, manifest):
        clear(folder, manifest)
    folder.mkdir(parents=True, exist_ok=True)
    if not create_whole(folder / MANIFEST, as_json(manifest)):
        check_free(folder, manifest, overwrite=False)
        stored = read_manifest(folder)
        if stored["config"] != manifest["config"]:
            with replacing(folder) as new:
                new.remove(folder / name for name in (*SUMMARIES, REFERENCE_POINTS))
                text = as_json(manifest | {"created": stored["created"]})
                new.draft(folder / MANIFEST).write_text(text)
    (folder / TRAJECTORIES).mkdir(exist_ok=True)
    for source, entry in manifest["inputs"]["stocks"].items():
        _copy(files_by_name(source), folder / entry["copy"])
    for source, entry in manifest["inputs"]["plugins"].items():
        _copy({Path(source).name: Path(source)}, folder / entry["copy"])


def successor(folder: Path) -> Path:
    """Where a run is made that is to replace the folder's own once it is finished."""
    return folder / SUCCESSOR


def succeed(folder: Path) -> None:
    """Put the successor's files in the place of the run's own. Call `drop_successor` afterwards."""
    finished = successor(folder)
    with replacing(folder) as new:
        new.remove(_files_of(folder, read_manifest(finished)))
        for file in reversed(_files_of(finished)):
            new.take(file, folder / file.relative_to(finished))


def drop_successor(folder: Path) -> None:
    if successor(folder).parent.exists():
        shutil.rmtree(successor(folder).parent, ignore_errors=True)
        _prune(folder)


def clear(folder: Path, kept: Manifest | None = None) -> None:
    """Remove a run's own files and no others."""
    with replacing(folder) as new:
        new.remove(_files_of(folder, kept))
    _prune(folder)


def tidy(folder: Path) -> None:
    """Remove the drafts that killed jobs left of the files that the folder now has."""
    clear_finished_drafts(folder, folder / TRAJECTORIES)
    for each in (folder, *folder.glob(f"{INPUTS}/*/*/**/")):
        clear_finished_drafts(each)


def check_room(folder: Path, size: int) -> None:
    existing = next(each for each in (folder, *folder.resolve().parents) if each.exists())
    free = shutil.disk_usage(existing).free
    require(
        size <= free,
        f"The trajectories need about {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free at "
        f"{existing}. Run fewer replicates, or store fewer columns: columns=[ssb,catch,signal].",
    )


def _files_of(folder: Path, kept: Manifest | None = None) -> list[Path]:
    """A run's own files, the manifest first, but for the inputs that the run `kept` reads from."""
    kinds, copies = ("stocks", "plugins"), []
    if (folder / MANIFEST).exists():
        inputs = read_manifest(folder)["inputs"]
        copies = [each["copy"] for kind in kinds for each in inputs[kind].values()]
    used = [Path(path) for kind in kinds for path in kept["inputs"][kind]] if kept else []
    files = [folder / name for name in (MANIFEST, *_FILES)]
    files += folder.glob(f"{TRAJECTORIES}/{ANY_PART}")
    for copy in folder.glob(f"{INPUTS}/*/*"):
        ours = copy.relative_to(folder).as_posix() in copies
        if ours and not any(path.is_relative_to(copy.resolve()) for path in used):
            files += copy.rglob("*")
    return [file for file in files if file.is_file()]


def _prune(folder: Path) -> None:
    """Remove the drafts and the empty folders of a run that is gone."""
    with contextlib.suppress(OSError):
        for draft, name in drafts_in(folder):
            if name in (MANIFEST, *_FILES) or Path(name).match(ANY_PART):
                draft.unlink()
    inputs = sorted(folder.glob(f"{INPUTS}/**/"), reverse=True)
    for each in (folder / TRAJECTORIES, *inputs):
        with contextlib.suppress(OSError):
            each.rmdir()


def _shared(manifest: Manifest) -> dict[str, str]:
    inputs = manifest["inputs"]
    files = {
        f"the content of {source}": Path(entry["copy"]).name
        for source, entry in (inputs["stocks"] | inputs["plugins"]).items()
    }
    return {**manifest.get("fixed", {}), **files}


def _copy(files: Mapping[str, File], folder: Path) -> None:
    for name, file in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if not (folder / name).exists():
            with written_whole(folder / name) as draft:
                draft.write_bytes(file.read_bytes())


def _shown(value: object) -> str:
    return "not set" if value is None else str(value)[:80]
