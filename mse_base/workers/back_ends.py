"""The workers of a run: this machine's, unless the user has chosen a back end or a scheduler."""

import contextlib
import functools
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from mse_base.workers.this_machine import available_cores, in_parallel

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Generator[Any, None, None]]


@dataclass(frozen=True)
class Workers:
    """`spread(function, tasks)` gives the results as they finish, and raises the first exception.

    `where` completes "on 4 workers", and is empty for our own.
    """

    spread: Spread
    count: int
    share_our_disk: bool = True
    where: str = ""


@contextlib.contextmanager
def workers_for(
    tasks: int,
    scheduler: str | None,
    wanted: int | None,
    usual: Callable[[], int],
    say: Callable[[str], None],
) -> Iterator[Workers]:
    """`wanted` goes before joblib's `n_jobs`, and that before the `usual` number.

    With no tasks, a cluster is not asked for workers, and so need not be there any more.
    """
    backend, n_jobs = _chosen()
    wanted = wanted or (n_jobs if n_jobs and n_jobs > 0 else None)
    if tasks and (scheduler or _is_dask(backend)):
        from mse_base.workers.dask_cluster import cluster_at, cluster_of

        opened = cluster_at(scheduler, say) if scheduler else cluster_of(backend, say)
        with opened as cluster:
            count = cluster.wait_for_workers()
            spread = functools.partial(cluster.spread, most=wanted)
            yield Workers(spread, min(count, wanted or count), False, " of a Dask cluster")
    elif tasks and backend:
        # A back end for a cluster takes all of it unless told otherwise.
        every = -1 if backend.default_n_jobs == -1 else available_cores()
        yield _of_joblib(backend, wanted or n_jobs or every)
    else:
        count = wanted or (_all_but(n_jobs) if n_jobs else usual())
        yield Workers(functools.partial(in_parallel, workers=count), count)


def _chosen() -> tuple[Any, int | None]:
    """The back end and `n_jobs` of `joblib.parallel_config`, where the user has set them."""
    if "joblib" not in sys.modules:
        return None, None
    from joblib.parallel import LokyBackend, get_active_backend

    backend, n_jobs = get_active_backend()
    # Within a task, the back end is one that joblib has set, and a task must not wait for others.
    if backend.nesting_level or (_is_dask(backend) and _in_a_dask_task()):
        return None, None
    # Where none is chosen, joblib makes a new one each time that it is asked.
    if isinstance(backend, LokyBackend) and backend is not get_active_backend()[0]:
        return None, n_jobs
    return backend, n_jobs


def _is_dask(backend: Any) -> bool:
    dask = sys.modules.get("distributed")
    return dask is not None and isinstance(getattr(backend, "client", None), dask.Client)


def _in_a_dask_task() -> bool:
    with contextlib.suppress(ValueError):
        return sys.modules["distributed"].get_worker() is not None
    return False


def _all_but(n_jobs: int) -> int:
    """To joblib, -1 is every core and -2 all but one."""
    return max(available_cores() + 1 + n_jobs, 1)


def _of_joblib(backend: Any, n_jobs: int) -> Workers:
    from joblib.parallel import LokyBackend, MultiprocessingBackend

    from mse_base.workers.parcel import Parcel
    from mse_base.workers.processes import through_joblib

    count, where = backend.effective_n_jobs(n_jobs), f" of joblib's {type(backend).__name__}"
    if count == 1 or getattr(backend, "supports_sharedmem", False):
        where += ", whose threads take turns" if count > 1 else ""
        return Workers(functools.partial(_in_threads, backend, count), count, True, where)
    children = isinstance(backend, LokyBackend | MultiprocessingBackend)

    def spread(function: Callable[[Any], Any], tasks: Sequence[Any]) -> Generator[Any, None, None]:
        return through_joblib(backend, Parcel(function), tasks, count)

    ours = functools.partial(_in_children, backend, count)
    return Workers(ours if children else spread, count, children, where)


def _in_children(
    backend: Any, count: int, function: Callable[[Any], Any], tasks: Sequence[Any]
) -> Generator[Any, None, None]:
    """joblib's workers share one pipe, which a worker that is stopped halfway through a long answer
    blocks for ever. So the answers come back as files."""
    from mse_base.workers.parcel import Parcel, collected, left_in
    from mse_base.workers.processes import through_joblib

    with tempfile.TemporaryDirectory(prefix="mse-answers-", ignore_cleanup_errors=True) as folder:
        parcel = Parcel(functools.partial(left_in, folder, function), os.getpid())
        with contextlib.closing(through_joblib(backend, parcel, tasks, count)) as files:
            yield from map(collected, files)


def _in_threads(
    backend: Any, count: int, function: Callable[[Any], Any], tasks: Sequence[Any]
) -> Generator[Any, None, None]:
    """A thread cannot be killed, so after a failure the task under way is waited for."""
    from threadpoolctl import threadpool_limits

    from mse_base.workers.parcel import TURN
    from mse_base.workers.processes import through_joblib

    stopped = threading.Event()

    def in_turn(task: Any) -> Any:
        with TURN, threadpool_limits(1):
            return None if stopped.is_set() else function(task)

    try:
        yield from through_joblib(backend, in_turn, tasks, count)
    finally:
        stopped.set()
        with TURN:
            pass
