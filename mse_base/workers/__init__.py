"""Worker processes: this machine's, or those of a back end that the user has chosen."""

from mse_base.workers.lifetime import WorkerDiedError
from mse_base.workers.this_machine import available_cores, in_order, in_parallel, limit_threads

__all__ = ["WorkerDiedError", "available_cores", "in_order", "in_parallel", "limit_threads"]
