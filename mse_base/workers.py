"""Worker processes: how many there may be, and what happens when one dies."""

import concurrent.futures
import contextlib
import faulthandler
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from mse_base.joblib_internals import process_ids

Task = TypeVar("Task")
Result = TypeVar("Result")

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_work: list[Callable[[Any], Any]] = []


class WorkerDiedError(RuntimeError):
    pass


def limit_threads() -> None:
    """Work is shared by processes, so each library gets one thread. Call it before they load."""
    for name in _THREAD_VARIABLES:
        os.environ.setdefault(name, "1")


def available_cores() -> int:
    """The cores that this process may use, by its affinity, its cgroup and its Slurm job."""
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min(cpu_count(), int(granted)) if granted.isdigit() else int(cpu_count())


def in_parallel(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Iterator[Result]:
    """Results as they finish. The first exception stops all workers and is raised here."""
    from threadpoolctl import threadpool_limits

    if min(workers, len(tasks)) <= 1:
        # As in a worker: the number of BLAS threads can change a sum's last bits.
        with threadpool_limits(1):
            yield from map(function, tasks)
        return
    from joblib.externals import loky

    forks = _can_fork()
    pool = loky.ProcessPoolExecutor(
        min(workers, len(tasks)),
        context=multiprocessing.get_context("fork") if forks else None,
        initializer=_start_worker,
        initargs=(function, os.getpid()),
        env=None if forks else dict.fromkeys(_THREAD_VARIABLES, "1"),
    )
    finished = False
    try:
        for future in concurrent.futures.as_completed([pool.submit(_do, task) for task in tasks]):
            yield future.result()
        finished = True
    except loky.process_executor.TerminatedWorkerError:
        raise WorkerDiedError("A worker was killed, perhaps for lack of memory.") from None
    finally:
        # The pool's own `kill_workers` races with the thread that hands out its tasks.
        for worker in () if finished else process_ids(pool):
            with contextlib.suppress(OSError):
                os.kill(worker, getattr(signal, "SIGKILL", signal.SIGTERM))
        pool.shutdown(wait=True)


def in_order(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[Result, None, None]:
    """For work that cannot be pickled: in forked processes where possible, or else in threads."""
    if workers > 1 and not _can_fork():
        with concurrent.futures.ThreadPoolExecutor(workers) as pool:
            yield from pool.map(function, tasks)
        return
    early, due = {}, 0
    for place, result in in_parallel(lambda i: (i, function(tasks[i])), range(len(tasks)), workers):
        early[place] = result
        while due in early:
            yield early.pop(due)
            due += 1


def _can_fork() -> bool:
    """Forking saves each worker a second of imports. JAX's threads would not survive it."""
    return sys.platform == "linux" and "jax" not in sys.modules


def _start_worker(function: Callable[[Any], Any], parent: int) -> None:
    from threadpoolctl import threadpool_limits

    # The pool collects garbage every second, which would copy all that a fork has inherited.
    gc.freeze()
    threadpool_limits(1)
    # The pool would do this with sys.stderr, and die where that is not a real file.
    faulthandler.enable(2)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_when_orphaned, args=(parent,), daemon=True).start()
    _work.append(function)


def _do(task: Any) -> Any:
    return _work[-1](task)


def _exit_when_orphaned(parent: int) -> None:
    while os.getppid() == parent or sys.platform == "win32":
        time.sleep(0.2)
    os._exit(1)
