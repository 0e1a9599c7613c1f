"""The engine beside its yardsticks, as ratios within one run.

    python benchmarks/speed.py [--replicates 100000] [--repeats 4]

The sides of a ratio take turns, and each is given its best time.
"""

import argparse
import contextlib
import io
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mse_base.workers import limit_threads

limit_threads()
ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

import floor  # noqa: E402
import numpy_reference  # noqa: E402
import pyarrow.parquet as pq  # noqa: E402

import mse  # noqa: E402
from mse.simulation.loop import simulate  # noqa: E402
from mse.study.loading import load_study  # noqa: E402
from mse_base.kernels.draws import Draws  # noqa: E402
from procedures.running.configured import configure  # noqa: E402

# A shared machine's speed drifts, so the simulations take turns every so many replicates.
TURN = 4000


class Bench:
    def __init__(self, replicates, repeats, folder):
        self.replicates, self.repeats, self.out = replicates, repeats, folder / "out"

    def best(self, *sides):
        """Seconds for each side. What a side wrote is cleared away off the clock."""
        times = [[] for _ in sides]
        for _ in range(self.repeats):
            for side, taken in zip(sides, times, strict=True):
                shutil.rmtree(self.out, ignore_errors=True)
                self.out.mkdir()
                started = time.perf_counter()
                side()
                taken.append(time.perf_counter() - started)
        return [min(taken) for taken in times]

    def run(self, equation, **settings):
        usual = {"replicates": self.replicates, "workers": 1, "out": self.out, "report": False}
        with contextlib.redirect_stderr(io.StringIO()):
            return mse.run(*overrides(equation), **usual | settings)

    def whole_run(self, equation):
        scenario = scenario_of(equation)
        procedures = numpy_reference.four_procedures(scenario)[0]
        self.run(equation, procedures=procedures, replicates=1000, overwrite=True)
        (part,) = self.out.glob("trajectories/*")
        sample = pq.read_table(part, read_dictionary=["scenario", "procedure"]).combine_chunks()
        least = scenario, sample, self.replicates, self.out / "floor"
        return self.best(
            lambda: self.run(equation, procedures=procedures),
            lambda: floor.draw_and_write(*least, floor.TUNED),
            lambda: floor.draw_and_write(*least, {}),
            lambda: self.run(equation, procedures=procedures, workers=2),
        )

    def simulation(self, equation):
        """NumPy gets whichever block size suits it best."""
        scenario = scenario_of(equation)
        configs, rules = numpy_reference.four_procedures(scenario)
        procedures = {label: configure(each) for label, each in configs.items()}

        def in_blocks(function, given, first, size):
            last = min(first + TURN, self.replicates)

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
            for first in range(0, self.replicates, TURN)
        ]
        ours, *theirs = map(sum, zip(*turns, strict=True))
        return min(theirs), ours

    def plugin(self):
        plugin = {"plugins": ROOT / "examples/my_rules.py", "procedure": "cut_when_low"}
        constant = {"procedure": "constant_catch", "procedure.tac": 200}
        return self.best(
            lambda: self.run("baranov", **plugin), lambda: self.run("baranov", **constant)
        )

    def start_up(self):
        def timed(*arguments):
            return lambda: subprocess.run(arguments, check=True, capture_output=True, cwd=self.out)

        command = Path(sys.executable).with_name("mse")
        return self.best(
            timed(command, "run", "report=false"),
            timed(command, "--help"),
            timed(sys.executable, "-c", "import numpy, numba, pandas, hydra"),
        )


def overrides(equation):
    return "recruitment=hockey_stick", f"implementation.catch_equation={equation}"


def scenario_of(equation):
    return load_study(*overrides(equation)).cases[0].scenario


def show(what, one, other, target):
    print(f"{what:<52}{one:7.2f} s{other:7.2f} s{one / other:7.2f}x   {target}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=4)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.replicates, arguments.repeats, Path(folder))
        print(f"{arguments.replicates:,} replicates x 20 years x 4 procedures")
        for equation, most, least in (("pope", 2, 2), ("baranov", 3, 5)):
            one, bare, usual, two = bench.whole_run(equation)
            show(f"{equation}: whole run / floor", one, bare, f"at most {most}")
            show(f"{equation}: whole run / floor with PyArrow's defaults", one, usual, "")
            show(f"{equation}: one worker / two", one, two, "at least 1.7")
            show(
                f"{equation}: NumPy / simulation", *bench.simulation(equation), f"at least {least}"
            )
            print(f"{equation}: {arguments.replicates * 80 / one:,.0f} replicate-years a second")
        show("ten-line plugin / constant_catch", *bench.plugin(), "at most 1.3")
        study, usage, imports = bench.start_up()
        show("default study without its report / imports", study, imports, "at most 3")
        show("mse --help / imports", usage, imports, "at most 0.5")


if __name__ == "__main__":
    main()
