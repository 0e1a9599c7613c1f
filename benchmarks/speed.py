"""The `mse` command beside its yardsticks, as ratios within one run.

    python benchmarks/speed.py [--replicates 100000] [--repeats 3]

The sides of a ratio take turns, and each is given its best time. It needs 3 GB of disk.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from mse_base.workers import limit_threads

limit_threads()
ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

import floor  # noqa: E402
import numpy as np  # noqa: E402
import numpy_reference  # noqa: E402

from mse.simulation.loop import simulate  # noqa: E402
from mse.study.loading import load_study  # noqa: E402
from mse_base.kernels.draws import Draws  # noqa: E402
from procedures.running.configured import configure  # noqa: E402

# A shared machine's speed drifts, so the simulations take turns every so many replicates.
TURN = 4000


class Time(NamedTuple):
    """In seconds. `cpu` counts this process and all that it starts."""

    wall: float
    cpu: float


def now():
    return np.array([time.perf_counter(), time.process_time() + sum(os.times()[2:4])])


class Bench:
    def __init__(self, replicates, repeats, folder):
        self.replicates, self.repeats, self.folder = replicates, repeats, folder
        self.out = folder / "out"

    def best(self, *sides, more=1):
        """The times of each side. What a side wrote is cleared away off the clock."""
        times = [[] for _ in sides]
        for _ in range(self.repeats * more):
            for side, taken in zip(sides, times, strict=True):
                shutil.rmtree(self.out, ignore_errors=True)
                self.out.mkdir()
                started = now()
                side()
                taken.append(now() - started)
        return [Time(*np.min(taken, axis=0)) for taken in times]

    def process(self, *arguments):
        # An installed package has its bytecode.
        usual = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        options = {"check": True, "capture_output": True, "cwd": self.out, "env": usual}
        return lambda: subprocess.run([sys.executable, *arguments], **options)

    def command(self, *arguments):
        return self.process("-m", "mse", *arguments)

    def kept_run(self, replicates):
        folder = self.folder / str(replicates)
        self.out.mkdir(exist_ok=True)
        self.command("run", f"replicates={replicates}", f"out={folder}")()
        return folder

    def whole_command(self):
        scenarios = [case.scenario for case in load_study().cases]
        least = scenarios, floor.first_blocks(self.kept_run(1000)), self.replicates
        return self.best(
            self.command("run", f"replicates={self.replicates}", "workers=1"),
            lambda: floor.draw_and_write(*least, self.out / "floor"),
            self.command("run", f"replicates={self.replicates}", "workers=2"),
        )

    def reports(self):
        folders = [self.kept_run(self.replicates // share) for share in (2, 20)]
        return self.best(*(self.command("report", folder) for folder in folders), more=2)

    def start_up(self):
        return self.best(
            self.command("run"),
            self.command("run", "report=false"),
            self.command("--help"),
            self.process("-c", "import numpy, numba, pandas, hydra"),
            more=3,
        )

    def plugin(self):
        run = "run", f"replicates={self.replicates // 2}", "workers=1", "report=false"
        return self.best(
            self.command(*run, "--plugin", ROOT / "examples/my_rules.py", "procedure=cut_when_low"),
            self.command(*run, "procedure=constant_catch", "procedure.tac=200"),
        )

    def simulation(self, equation):
        """NumPy gets whichever block size suits it best."""
        keys = "recruitment=hockey_stick", f"implementation.catch_equation={equation}"
        scenario = load_study(*keys).cases[0].scenario
        configs, rules = numpy_reference.four_procedures(scenario)
        procedures = {label: configure(each) for label, each in configs.items()}

        def in_blocks(function, given, first, size):
            last = first + TURN

            def side():
                for start in range(first, last, size):
                    function(scenario, given, Draws(1, start, min(size, last - start)))

            return side

        turns = [
            self.best(
                in_blocks(simulate, procedures, first, 1000),
                in_blocks(numpy_reference.simulate, rules, first, 1000),
                in_blocks(numpy_reference.simulate, rules, first, TURN),
            )
            for first in range(0, 5 * TURN, TURN)
        ]
        ours, *theirs = np.sum(turns, axis=0)[:, 1]
        return min(theirs), ours


def show(what, one, other, target):
    print(f"{what:<60}{one:7.2f} s{other:7.2f} s{one / other:7.2f}x   {target}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.replicates, arguments.repeats, Path(folder))
        size = arguments.replicates
        print(f"The default study: 3 scenarios x 4 procedures x {size:,} replicates x 20 years")
        one, least, two = bench.whole_command()
        show("whole command on one worker / floor, CPU", one.cpu, least.cpu, "at most 3")
        show("whole command on one worker / on two", one.wall, two.wall, "at least 1.7")
        print(f"{size * 3 * 4 * 20 / one.cpu:,.0f} replicate-years for each second of CPU")
        large, small = bench.reports()
        show(f"mse report, {size // 2:,} / {size // 20:,}", large.wall, small.wall, "at most 1.5")
        study, bare, usage, imports = bench.start_up()
        show("1,000 replicates with the report / without", study.wall, bare.wall, "at most 1.3")
        show("the same, CPU", study.cpu, bare.cpu, "")
        show("1,000 replicates without the report / imports", bare.wall, imports.wall, "at most 3")
        show("mse --help / imports", usage.wall, imports.wall, "at most 0.5")
        plugin, constant = bench.plugin()
        show("ten-line plugin / constant_catch, CPU", plugin.cpu, constant.cpu, "at most 1.3")
        for equation, target in (("pope", "at least 2"), ("baranov", "at least 5")):
            show(f"{equation}: NumPy / simulation alone, CPU", *bench.simulation(equation), target)


if __name__ == "__main__":
    main()
