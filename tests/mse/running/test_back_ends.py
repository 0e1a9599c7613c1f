"""`joblib.parallel_config` is honoured, and changes no bit."""

import concurrent.futures
import os
import warnings

import joblib
import pytest
from stored_runs import assert_same_bits

import mse

STUDY = ("replicates=2100", "years=5", "only=[mean]", "report=false", "procedure=noting")
RULE = """
import os, warnings
import mse

@mse.procedure
def noting(seen):
    warnings.warn(f"process {os.getpid()}", mse.InputWarning)
    return mse.Advice(tac=100 + seen.random.random(seen.replicates))
"""


def run(folder, **settings):
    """Gives the processes that the rule ran in."""
    plugin = folder.with_suffix(".py")
    plugin.write_text(RULE)
    with warnings.catch_warnings(record=True, action="always") as said:
        mse.run(*STUDY, plugins=plugin, out=folder, **settings)
    notes = [str(each.message) for each in said]
    return {int(note.split()[1]) for note in notes if note.startswith("process ")}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone") / "run"
    assert run(folder, workers=1) == {os.getpid()}
    return folder


class Counting(joblib.ParallelBackendBase):
    """A user's own back end, which gives only lists and claims no shared disk."""

    tasks = 0

    def effective_n_jobs(self, n_jobs):
        return n_jobs

    def submit(self, func, callback=None):
        self.tasks += 1
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            done = pool.submit(func)
        done.add_done_callback(callback)
        return done

    def retrieve_result(self, out, timeout=None):
        return out.result()


def test_a_users_own_back_end_gets_every_part(alone, tmp_path):
    with joblib.parallel_config(backend=(backend := Counting()), n_jobs=2):
        run(tmp_path / "r")
    assert backend.tasks == 3
    assert_same_bits(tmp_path / "r", alone)


@pytest.mark.parametrize(
    ("chosen", "here"),
    [
        ({"backend": "threading", "n_jobs": 2}, True),
        ({"backend": "sequential"}, True),
        ({"n_jobs": 1}, True),
        ({"n_jobs": 2}, False),
        pytest.param({"backend": "multiprocessing", "n_jobs": 2}, False, marks=pytest.mark.slow),
        pytest.param({"backend": "loky", "n_jobs": 2}, False, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_joblibs_own_back_ends(alone, tmp_path, chosen, here):
    with joblib.parallel_config(**chosen):
        processes = run(tmp_path / "r")
    assert processes and (os.getpid() in processes) == here
    assert_same_bits(tmp_path / "r", alone)


def test_workers_that_are_started_afresh_as_on_windows_and_macos(alone, tmp_path, monkeypatch):
    monkeypatch.setattr("mse_base.workers.this_machine._can_fork", lambda: False)
    processes = run(tmp_path / "r", workers=2)
    assert processes and os.getpid() not in processes
    assert_same_bits(tmp_path / "r", alone)
