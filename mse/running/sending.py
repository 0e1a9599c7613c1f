"""Simulating on workers that cannot reach the result folder: each part comes back as bytes."""

import contextlib
import dataclasses
import functools
import platform
import tempfile
from collections.abc import Callable, Generator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from mse.store.file_names import TRAJECTORIES
from mse.store.parts import Part
from mse_base.atomic import written_whole
from mse_base.errors import require
from mse_base.kernels.sources import all_kernels_key
from mse_base.workers.back_ends import Workers

Work = Callable[[Part], Any]


def parts_done(work: Work, parts: Sequence[Part], workers: Workers) -> Generator[Any, None, None]:
    """What `work` gives for each part, once the file that it writes is in its place here."""
    if workers.share_our_disk:
        # A worker that the user's back end has kept may be in another folder by now.
        whole = [dataclasses.replace(part, path=part.path.absolute()) for part in parts]
        yield from workers.spread(work, whole)
        return
    places = {part.path.name: part.path for part in parts}
    with contextlib.closing(spread(functools.partial(_as_bytes, work), parts, workers)) as results:
        for name, content, outcome in results:
            with written_whole(places[name], places[name].parents[1]) as draft:
                draft.write_bytes(content)
            del content
            yield outcome


def spread(
    work: Callable[[Any], Any], tasks: Sequence[Any], workers: Workers
) -> Generator[Any, None, None]:
    """As `workers.spread`, but refusing another machine's worker that might give other numbers."""
    checked = work if workers.share_our_disk else functools.partial(_after, _SameEngine(), work)
    return workers.spread(checked, tasks)


def _after(_: object, work: Callable[[Any], Any], task: Any) -> Any:
    return work(task)


def _as_bytes(work: Work, part: Part) -> tuple[str, bytes, Any]:
    with tempfile.TemporaryDirectory(prefix="mse-part-") as folder:
        file = Path(folder, TRAJECTORIES, part.path.name)
        outcome = work(dataclasses.replace(part, path=file))
        return file.name, file.read_bytes(), outcome


class _SameEngine:
    """Unpickled before the study is, it refuses a worker that might give other numbers."""

    def __reduce__(self) -> Any:
        return _require_engine, (_engine(),)


def _engine() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in ("fishery-mse", "numpy", "numba", "scipy")}
    python = ".".join(platform.python_version_tuple()[:2])
    return {"Python": python, **versions, "kernels": all_kernels_key()}


def _require_engine(wanted: dict[str, str]) -> None:
    for name, version in _engine().items():
        require(
            version == wanted[name],
            f"A worker on {platform.node()} has {name} {version}, and the run began with "
            f"{wanted[name]}. Install the same on both, and start the workers again.",
        )
