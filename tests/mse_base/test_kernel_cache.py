"""Compiled code is never older than its source, nor another processor's."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mse

PROGRAM = """
from mse_base.kernels.sources import all_kernels_key
from mse_base.trial_outer import outer
print(outer(1.0), all_kernels_key())
"""
FILES = {
    "trial_constant": "FACTOR = 2.0",
    "trial_inner": "from mse_base.kernels.compiled import inline\n"
    "from mse_base.trial_constant import FACTOR\n"
    "@inline\ndef inner(x):\n    return FACTOR * x + 1",
    "trial_outer": "from mse_base import (\n    trial_inner,\n)\n"
    "from mse_base.kernels.compiled import kernel\n"
    "@kernel\ndef outer(x: float):\n    return trial_inner.inner(x)",
}


@pytest.fixture
def install(tmp_path):
    source, package = (
        Path(mse.__file__).parents[1] / "mse_base",
        tmp_path / "mse_base",
    )
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in FILES.items():
        (package / f"{name}.py").write_text(text)
    return package


def started(package, **variables):
    """The kernel's answer, the key for the manifest, and whether it compiled."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", PROGRAM]
    finished = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )
    answer, key = finished.stdout.split()
    return float(answer), key, "Compiling" in finished.stderr


def test_a_change_in_an_inlined_function_or_its_constant_is_compiled(install):
    first = started(install)
    (install / "trial_inner.py").write_text(FILES["trial_inner"].replace("+ 1", "+ 2"))
    second = started(install)
    (install / "trial_constant.py").write_text("FACTOR = 5.0")
    answers, keys, _ = zip(first, second, started(install), strict=True)
    assert answers == (3, 4, 7) and len(set(keys)) == 3
    assert len(list(install.glob("__pycache__/*.nbc"))) == 1


def test_each_processor_has_its_own_files(install):
    (_, key, _), other = started(install), started(install, NUMBA_CPU_NAME="generic")
    assert other == (3, key, True)
    # Numba numbers the code under one index, and two nodes at once can take the same number.
    assert len(list(install.glob("__pycache__/*.nbi"))) == 2
    assert started(install) == (3, key, False)


def test_a_run_made_with_other_kernels_is_not_resumed(command, monkeypatch):
    run = ("run", "out=r", "years=2", "report=false", "workers=1")
    command(*run, "replicates=5")
    monkeypatch.setattr("mse.store.manifest.all_kernels_key", lambda: "other")
    assert "kernels" in command(*run, "replicates=10", status=2).err
