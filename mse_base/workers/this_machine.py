"""Work that stays on this machine, whatever back end the user has chosen for joblib."""

import concurrent.futures
import functools
import multiprocessing
import os
import pickle
import sys
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from mse_base.errors import InputWarning

Task = TypeVar("Task")
Result = TypeVar("Result")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def limit_threads() -> None:
    """Work is shared by processes, so each library gets one thread. Call it before they load."""
    for name, value in _ONE_THREAD.items():
        os.environ.setdefault(name, value)


def available_cores() -> int:
    """The cores that this process may use, by its affinity, its cgroup and its Slurm job."""
    from joblib import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min(cpu_count(), int(granted)) if granted.isdigit() else int(cpu_count())


def in_parallel(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[Result, None, None]:
    """Results as they finish. The first exception stops all workers and is raised here."""
    from threadpoolctl import threadpool_limits

    workers = min(workers, len(tasks))
    # A daemon, such as a Dask worker, may not start processes.
    if workers <= 1 or multiprocessing.current_process().daemon or _stays_here(function):
        # As in a worker: the number of BLAS threads can change a sum's last bits.
        with threadpool_limits(1):
            yield from map(function, tasks)
        return
    from mse_base.workers.processes import Processes, through_joblib
    from mse_base.workers.worker import Worker, do_task

    backend = Processes(functools.partial(Worker, function, _can_fork(), _ONE_THREAD))
    yield from through_joblib(backend, do_task, tasks, workers)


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


def _stays_here(function: Callable[[Task], Result]) -> bool:
    """A rule may hold what cannot leave this process, as one that is written in R does."""
    if _can_fork():
        return False
    import cloudpickle

    try:
        cloudpickle.dumps(function)
    except (pickle.PicklingError, TypeError, ValueError) as error:
        message = f"A rule cannot be sent to other processes ({error}), so one worker runs it."
        warnings.warn(message, InputWarning, stacklevel=1)
        return True
    return False


def _can_fork() -> bool:
    """Forking saves each worker a second of imports. JAX's threads would not survive it."""
    return sys.platform == "linux" and "jax" not in sys.modules
