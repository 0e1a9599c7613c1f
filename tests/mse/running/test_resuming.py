"""Real processes, stopped at random moments."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from stored_runs import assert_same_bits

import mse

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they signal Linux processes")
STUDY = ("replicates=24000", "years=10", "report=false", "columns=[ssb,catch,signal]")


def start(out, *overrides, first="pass", **options):
    code = f"import resource, signal, sys, mse.cli; {first}; sys.exit(mse.cli.main())"
    arguments = [sys.executable, "-c", code, "run", *STUDY, f"out={out}", *overrides]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(arguments, start_new_session=True, **pipes, **options)


def parts_in(folder):
    return len(list(folder.glob("trajectories/*")))


def workers_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return [
        int(pid) for pid in children if b"tracker" not in Path(f"/proc/{pid}/cmdline").read_bytes()
    ]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return mse.run(*STUDY, workers=1, out=tmp_path_factory.mktemp("unbroken")).folder


STOPS = {
    "SIGKILL": (lambda process: process.kill(), -signal.SIGKILL),
    "SIGKILL to all": (lambda process: os.killpg(process.pid, signal.SIGKILL), -signal.SIGKILL),
    "SIGTERM": (lambda process: process.terminate(), -signal.SIGTERM),
    "Ctrl-C": (lambda process: os.killpg(process.pid, signal.SIGINT), 130),
    "a dead worker": (lambda process: os.kill(workers_of(process)[0], signal.SIGKILL), 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_run_stopped_in_every_way_ends_as_an_unbroken_one(unbroken, tmp_path, seed):
    chance = random.Random(seed)
    for name, (stop, status) in chance.sample(list(STOPS.items()), len(STOPS)):
        awaited = parts_in(tmp_path) + chance.randint(1, 3)
        # A shell starts background jobs deaf to Ctrl-C, and children inherit that.
        listening = "signal.signal(signal.SIGINT, signal.default_int_handler)"
        process = start(tmp_path, "workers=2", first=listening)
        while parts_in(tmp_path) < awaited and process.poll() is None:
            time.sleep(0.001)
        time.sleep(chance.uniform(0, 0.01))
        stop(process)
        # The pipe closes only when the workers have gone too.
        said = process.communicate(timeout=60)[1]
        assert process.returncode == status, name
        assert "Traceback" not in said
    assert not mse.Results(tmp_path).finished
    mse.run(*STUDY, out=tmp_path)
    assert_same_bits(tmp_path, unbroken)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
def test_a_full_disk_is_explained_and_the_run_carries_on(unbroken, tmp_path):
    small_files_only = "resource.setrlimit(resource.RLIMIT_FSIZE, (2_500_000, 2_500_000))"
    process = start(tmp_path, "workers=1", first=small_files_only)
    said = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Make room" in said and "Traceback" not in said
    assert not list(tmp_path.glob(".*"))
    mse.run(*STUDY, out=tmp_path)
    assert_same_bits(tmp_path, unbroken)


@pytest.mark.slow
def test_jobs_that_start_together_with_the_same_shards_do_no_harm(unbroken, tmp_path):
    jobs = [start(tmp_path / "r", "workers=1", "shards=2", f"shard={k}") for k in (0, 1, 0, 1)]
    logs = [job.communicate(timeout=120)[1] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * 4, logs
    assert all(len(log.splitlines()) < 15 and "\x1b" not in log for log in logs)
    assert_same_bits(tmp_path / "r", unbroken)


@pytest.mark.slow
def test_jobs_that_start_together_share_an_empty_kernel_cache(unbroken, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    jobs = [start(tmp_path / "r", "shards=3", f"shard={k}", env=environment) for k in range(3)]
    assert "Compiling" in "".join(job.communicate(timeout=600)[1] for job in jobs)
    assert_same_bits(tmp_path / "r", unbroken)
    assert "Compiling" not in start(tmp_path / "again", env=environment).communicate(timeout=600)[1]
    assert_same_bits(tmp_path / "again", unbroken)


@pytest.mark.slow
def test_an_install_that_cannot_be_written_to_works(unbroken, tmp_path):
    # A file where each cache folder would go stops root too, which permissions do not.
    root = Path(mse.__file__).parents[1]
    for package in ("mse", "procedures", "assessments", "operating_models", "mse_base", "conf"):
        shutil.copytree(root / package, tmp_path / package, ignore=shutil.ignore_patterns("__pyc*"))
    for folder in [each for each in tmp_path.rglob("*") if each.is_dir()]:
        (folder / "__pycache__").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), os.devnull)
    process = start(tmp_path / "r", cwd=tmp_path, env=os.environ | homeless)
    assert "Compiling" in process.communicate(timeout=600)[1]
    assert_same_bits(tmp_path / "r", unbroken)


@pytest.mark.slow
def test_memory_stays_level_with_ten_times_the_replicates(tmp_path):
    def peak(replicates):
        study = [f"replicates={replicates}", "only=[mean]", "workers=1", "report=false"]
        command = [sys.executable, "-m", "mse", "run", *study, f"out={replicates}"]
        child = subprocess.Popen(command, cwd=tmp_path)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    assert peak(100_000) < 1.3 * peak(10_000)
