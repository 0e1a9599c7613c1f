"""The time that a first run spends compiling, beside release 1.0.0's, as a ratio within one run.

    python benchmarks/compiling.py [--against COMMIT] [--repeats 2]

Each side runs the default study with an empty cache of kernels, and gets its best CPU time.
"""

import argparse
import os
import subprocess
import sys
import tempfile

from same_results import ROOT, checked_out

RELEASE = "24d7d90"
# Numba tells of each function that it compiles, also of those within another.
FIRST_RUN = """
import sys, time, mse
from numba.core import event

class Clock(event.Listener):
    depth = seconds = 0

    def on_start(self, _):
        self.seconds -= time.process_time() * (self.depth == 0)
        self.depth += 1

    def on_end(self, _):
        self.depth -= 1
        self.seconds += time.process_time() * (self.depth == 0)

event.register("numba:compile", clock := Clock())
mse.run(workers=1, out=sys.argv[1])
print(clock.seconds)
"""


def compiling(tree):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": f"{folder}/kernels"}
        command = [sys.executable, "-P", "-c", FIRST_RUN, f"{folder}/out"]
        finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(f"The run failed in {tree}:\n{finished.stderr}")
    return float(finished.stdout.split()[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", default=RELEASE)
    parser.add_argument("--repeats", type=int, default=2)
    given = parser.parse_args()
    trees = ROOT, checked_out(given.against)
    turns = [[compiling(tree) for tree in trees] for _ in range(given.repeats)]
    here, there = map(min, zip(*turns, strict=True))
    ratio = f"{here / there:.2f} (at most 0.7)"
    print(f"first run's compiling: {here:.1f} s here, {there:.1f} s at {given.against}: {ratio}")


if __name__ == "__main__":
    main()
