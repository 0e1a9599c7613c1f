"""Tuning 200 candidates, beside simulating each by itself, as ratios of CPU time within one run.

    python benchmarks/tuning.py [--replicates 1000] [--repeats 2]

Both sides have the default study's three scenarios, and one worker. Tuning is timed whole: the
config, the search, its scores, and the run of the unbeaten rules on fresh numbers, but no report.
The separate simulations are timed alone: nothing is read, stored or scored. Separate runs are whole
calls of `mse.run`, of which every tenth is made, and counted ten times.
"""

import argparse
import contextlib
import io
import tempfile
import time
import warnings

from mse_base.workers import limit_threads

limit_threads()

import mse  # noqa: E402
from mse.simulation.pieces import pieces_of  # noqa: E402
from mse.study.loading import load_study  # noqa: E402
from procedures.running.configured import configure  # noqa: E402

# Each rule's parameter, and its 200 values.
CANDIDATES = {
    "constant_catch": ("tac", [50 + k for k in range(200)]),
    "hockey_stick": ("target", [(10 + k) / 200 for k in range(200)]),
}


def tuned(rule, key, values, replicates):
    grid = f"procedure.{key}={','.join(map(str, values))}"
    settings = {"replicates": replicates, "workers": 1, "report": False}
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        mse.tune(f"procedure={rule}", grid, statistics="mean_catch", out=f"{folder}/t", **settings)


def separately(rule, key, values, replicates):
    mixtures = load_study().mixtures.values()
    for value in values:
        procedures = {rule: configure({"name": rule, key: value})}
        for mixture in mixtures:
            list(pieces_of(mixture, procedures, 1, range(replicates)))


def every_tenth_run(rule, key, values, replicates):
    settings = {"replicates": replicates, "workers": 1, "report": False}
    for value in values[::10]:
        with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
            mse.run(f"procedure={rule}", f"procedure.{key}={value}", out=folder, **settings)


def timed(side, *arguments):
    started = time.process_time()
    side(*arguments)
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=2)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    for rule, (key, values) in CANDIDATES.items():
        tuned(rule, key, values[:2], 20)  # This loads the libraries and the kernels.
        sides = tuned, separately, every_tenth_run
        turns = [
            [timed(side, rule, key, values, given.replicates) for side in sides]
            for _ in range(given.repeats)
        ]
        one, alone, runs = map(min, zip(*turns, strict=True))
        for name, other in (("simulations (at most 0.5)", alone), ("runs", 10 * runs)):
            what = f"{rule}: tuning / separate {name}"
            print(f"{what:<62}{one:7.2f} s{other:7.2f} s{one / other:7.2f}x", flush=True)


if __name__ == "__main__":
    main()
