"""Commands in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path


def finish(folder, *arguments, timeout=None):
    """Run a command to its end, with this Python's `mse` first on the path."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "timeout": timeout}
    done = subprocess.run(arguments, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_without_jax(folder, *arguments):
    script = "import sys; sys.modules['jax'] = None; from mse.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)
