"""The catch-at-age model in the loop: Atlantic menhaden, refitted every third year for 20 years.

First a few replicates run in this process, to compare each refit with a cold fit to the same data
and to count compilations. Then `mse run` runs the whole study.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from assessments.catch_at_age.equations.autodiff import jax
from assessments.refitting.fits import STARTING_F, cold_fit
from mse import estimator
from mse.simulation.loop import simulate
from mse.study.loading import load_study
from mse_base.kernels.draws import Draws
from procedures.estimators.catch_at_age import LAST_FITS, catch_at_age
from procedures.running.configured import configure

INTERVAL = 3
STUDY = [
    "study=empty",
    "stock=atlantic_menhaden_2012",
    "procedure=f_threshold",
    "procedure.estimator=catch_at_age",
    f"implementation.interval={INTERVAL}",
    "years=20",
]
BLOCK = 10


def compare(blocks):
    """CPU seconds by block and later advice year. Refits include building data and the forecast."""
    rows, compiled = [], []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiled.append(event) if "compile" in event else None
    )

    @estimator(block=BLOCK, needs="compositions")
    def timed(seen):
        first, before, began = not seen.memory, len(compiled), time.process_time()
        estimate = catch_at_age(seen)
        refitted = time.process_time()
        if not first:
            warm = seen.memory[LAST_FITS][len(rows) % BLOCK]
            cold = cold_fit(warm.problem, warm.years)
            rows.append(
                {
                    "refit": (refitted - began) / BLOCK,
                    "cold": time.process_time() - refitted,
                    "compilations": len(compiled) - before,
                    "gap": abs(np.log(warm.past[1, -1] / cold.past[1, -1])),
                }
            )
        return estimate

    scenario = load_study(*STUDY).cases[0].scenario
    procedure = configure({"name": "f_threshold", "estimator": timed})
    with threadpool_limits(1):
        for block in range(blocks):
            simulate(scenario, {"timed": procedure}, Draws(1, block * BLOCK, BLOCK))
    assert compiled, "JAX no longer reports its compilations in this way."
    return pd.DataFrame(rows)


def run_study(replicates, workers):
    """Seconds from the command to its end, and whether each fit failed."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        sizes = [f"replicates={replicates}", f"workers={workers}", f"out={out}", "report=false"]
        began = time.perf_counter()
        command = [sys.executable, "-m", "mse", "run", *STUDY, *sizes]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - began
        table = pd.read_parquet(out / "trajectories", columns=["year", "advice_failed"])
    return seconds, table.advice_failed[(table.year - table.year.min()) % INTERVAL == 0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--blocks", type=int, default=3, help="of 10 replicates, to time")
    arguments = parser.parse_args()

    table = compare(arguments.blocks)
    refit, cold, starts = 1e3 * table.refit.mean(), 1e3 * table.cold.mean(), len(STARTING_F)
    print(f"Refit:    {refit:.1f} ms, mean of {BLOCK * len(table)}")
    print(f"Cold fit: {cold:.0f} ms, mean of {len(table)}, each the best of {starts} starts")
    print(f"Ratio:    {cold / refit:.0f} (target 20), or {cold / refit / starts:.0f} to one start")
    print(f"Largest difference between them in the last year's log SSB: {table.gap.max():.1e}")
    print(f"Compilations after the first advice: {table.compilations.sum()} (target 0)", flush=True)

    seconds, failed = run_study(arguments.replicates, arguments.workers)
    print(f"{arguments.replicates:,} replicates on {arguments.workers} workers: {seconds:.0f} s")
    print(f"Converged and informative: {1 - failed.mean():.2%} of {len(failed):,} (target 99%)")


if __name__ == "__main__":
    main()
