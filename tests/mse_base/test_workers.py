"""This machine's workers: forked, as on Linux, and started afresh, as on Windows and macOS."""

import os
import signal
import subprocess
import sys
import time

import pytest

from mse_base.workers import WorkerDiedError, available_cores, in_parallel

STARTS = ["spawned", *(["forked"] if sys.platform == "linux" else [])]


def python(start, code):
    first = f"import mse_base.workers.this_machine as m; m._can_fork = lambda: {start == 'forked'}"
    command = [sys.executable, "-c", f"{first}\nimport os, time\nif True:{code}"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


@pytest.mark.parametrize("start", STARTS)
def test_workers_do_not_outlive_a_killed_parent(start):
    code = """
        work = lambda task: (os.write(1, b"at work\\n"), time.sleep(100))
        list(m.in_parallel(work, range(2), 2))
    """
    with python(start, code) as parent:
        assert [parent.stdout.readline().strip() for _ in range(2)] == [b"at work"] * 2
        parent.kill()
        # The pipe closes only when the workers have gone too.
        parent.communicate(timeout=30)


@pytest.mark.parametrize("start", STARTS)
def test_workers_that_are_stopped_early_go_at_once_and_quietly(start):
    code = f"""
        for _ in range({10 if start == "forked" else 1}):
            results = m.in_parallel(time.sleep, [0] * 20 + [100] * 200, 2)
            next(results)
            results.close()
    """
    with python(start, code) as parent:
        assert (parent.communicate(timeout=60)[1], parent.returncode) == (b"", 0)


def test_python_ends_though_results_are_left_unread():
    code = """
        results = m.in_parallel(time.sleep, [0, 100, 100], 2)
        next(results)
    """
    with python(STARTS[-1], code) as parent:
        parent.communicate(timeout=60)
    assert parent.returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="it signals Linux processes")
def test_workers_outlive_a_notice_that_their_parent_handles():
    """Slurm warns every process of a job. A worker's death would fail a job that is to requeue."""
    code = """
        import signal
        signal.signal(signal.SIGTERM, lambda *_: os._exit(3))
        list(m.in_parallel(signal.raise_signal, [signal.SIGTERM] * 2, 2))
    """
    with python("forked", code) as parent:
        assert (parent.communicate(timeout=60)[1], parent.returncode) == (b"", 0)


@pytest.mark.skipif(sys.platform != "linux", reason="it signals Linux processes")
@pytest.mark.parametrize(
    ("start", "chosen"), [("forked", {}), ("spawned", {}), ("spawned", {"backend": "loky"})]
)
def test_a_worker_that_is_killed_halfway_through_its_answer_is_not_waited_for(start, chosen):
    code = f"""
        import signal, joblib
        from mse_base.workers.back_ends import workers_for
        def work(size):
            if not size:
                return time.sleep(100)
            os.kill(os.getppid(), signal.SIGSTOP)  # So the answer sticks in the pipe.
            print(os.getpid(), flush=True)
            return bytes(size)
        with joblib.parallel_config(**{chosen}), workers_for(2, None, 2, int, print) as workers:
            list(workers.spread(work, [10_000_000, 0]))
    """
    with python(start, code) as parent:
        try:
            worker = int(parent.stdout.readline())
            time.sleep(0.5)
            os.kill(worker, signal.SIGKILL)
            parent.send_signal(signal.SIGCONT)
            assert b"WorkerDiedError" in parent.communicate(timeout=30)[1]
        finally:
            parent.kill()


def test_a_dead_worker_is_an_error():
    with pytest.raises(WorkerDiedError):
        list(in_parallel(os._exit, [1, 1], 2))


def test_an_error_that_cannot_be_pickled_keeps_its_words_and_its_traceback():
    class RefusalError(Exception):
        def __init__(self, year, reason):
            super().__init__(f"{reason} in {year}")

    def refuse(year):
        raise RefusalError(year, "no survey")

    with pytest.raises(RuntimeError, match="RefusalError: no survey in 2020") as raised:
        list(in_parallel(refuse, [2020, 2020], 2))
    assert "in refuse" in str(raised.value.__cause__)


def test_workers_keep_within_a_slurm_allocation(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert available_cores() == 1
