"""What groups, areas, seasons and fleets cost, as ratios within one run.

    python benchmarks/structure.py [--against COMMIT]

The targets are 1.3 for the cost of a cell and season, and 0.15 for 50 replicates against 1,000.
With a commit, it also times the shipped simple stocks here and there, turn and turn about.
"""

import argparse
import dataclasses
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mse_base.workers import limit_threads

limit_threads()
ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from same_results import checked_out  # noqa: E402
from structured import hanging_together, random_stock  # noqa: E402

from mse.simulation.pieces import pieces_of  # noqa: E402
from operating_models.mixture import Mixture  # noqa: E402
from operating_models.scenario import Scenario  # noqa: E402
from operating_models.stock import SIMPLE  # noqa: E402
from operating_models.stock.past_fishing import with_implied_landings  # noqa: E402
from operating_models.stock_folder import save_stock  # noqa: E402
from procedures.running.configured import configure  # noqa: E402

AGES, TURNS = 31, 7
# Groups, areas, seasons and fleets. Each fleet has one area.
SHAPES = [(2, 1, 1, 1), (2, 1, 4, 1), (2, 4, 1, 4), (2, 4, 4, 4), (2, 8, 1, 8)]
SWORDFISH = (2, 4, 1, 15)
# Runs whatever it is told, in the tree that it was started in. Only public names are used.
WORKER = """
import sys, tempfile, time, mse
for line in sys.stdin:
    with tempfile.TemporaryDirectory() as out:
        started = time.process_time()
        mse.run(*line.split(), replicates=10000, workers=1, report=False, out=out)
        print(time.process_time() - started, flush=True)
"""


def invented(groups, areas, seasons, fleets):
    stock = random_stock(1, groups, areas, seasons, fleets, AGES, years=30)
    names = stock.structure.areas
    apart = [dataclasses.replace(f, areas=(names[k % areas],)) for k, f in enumerate(stock.fleets)]
    structure = dataclasses.replace(stock.structure, conversion=None)
    return hanging_together(dataclasses.replace(stock, fleets=tuple(apart), structure=structure))


def simple(fleets):
    """The first group of such a stock, by itself."""
    stock = invented(2, 1, 1, fleets)

    def first(owner, *tables):
        return {name: getattr(owner, name)[:, 0, 0, 0] for name in tables}

    own = [
        dataclasses.replace(
            f, areas=None, f=f.f[:, 0], **first(f, "selectivity", "weight", "retention")
        )
        for f in stock.fleets
    ]
    survey = stock.surveys[0]
    return with_implied_landings(
        dataclasses.replace(
            stock,
            structure=SIMPLE,
            numbers=stock.numbers_by_cell[:, 0, 0],
            numbers_by_cell=None,
            fleets=tuple(own),
            surveys=(
                dataclasses.replace(survey, selectivity=survey.selectivity[0, 0], areas=None),
            ),
            growth=None,
            recruitment_lag=1,
            **first(stock, "natural_mortality", "weight", "maturity", "fecundity"),
        )
    )


def simulation(stock, replicates=1000):
    scenario = Scenario.build("invented", stock, {"recruitment": {"sigma": 0.4}})
    tacs = (share * stock.landings[-1] for share in (0.4, 0.6, 0.8, 1.0))
    procedures = {str(tac): configure({"name": "constant_catch", "tac": tac}) for tac in tacs}

    def timed():
        started = time.process_time()
        list(pieces_of(Mixture.of_one(scenario), procedures, 1, range(replicates)))
        return time.process_time() - started

    return timed


def best(sides):
    turns = ([side() for side in sides] for _ in range(TURNS))
    return [min(each) for each in zip(*turns, strict=True)]


def by_shape():
    """Against a simple stock with one fleet, and one with as many as each area has."""
    shapes = [*SHAPES, SWORDFISH]
    stocks = [simple(1), simple(4), *(invented(*shape) for shape in shapes)]
    one_fleet, four_fleets, *times = best([simulation(stock) for stock in stocks])
    print(f"a simple stock: {one_fleet:.3f} s with one fleet, and {four_fleets:.3f} s with four")
    print("groups areas seasons fleets   seconds   per cell and season / its cost per age")
    for shape, stock, seconds in zip(shapes, stocks[2:], times, strict=True):
        each, note = seconds / math.prod(shape[:3]), ""
        if shape[3] > shape[1]:
            note = f"   or {each / four_fleets:.2f} of that with four fleets"
        if stock.spawning[2] and not stock.recruitment_lag:
            note += "   its recruits and its fishing depend on each other"
        print("{:6}{:6}{:8}{:7}".format(*shape), f"{seconds:9.3f}{each / one_fleet:8.2f}{note}")


def few_replicates():
    stock = invented(*SWORDFISH)
    few, many = best([simulation(stock, 50), simulation(stock)])
    print(f"50 replicates of the last / 1,000: {few:.3f} s / {many:.3f} s = {few / many:.2f}")


def memory():
    with tempfile.TemporaryDirectory() as folder:
        save_stock(invented(*SWORDFISH), Path(folder, "stock"))
        keys = [f"stock={folder}/stock", f"out={folder}/out", "replicates=2000", "workers=1"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "mse", "run", *keys], **quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The run of the large stock failed.")
    seconds, megabytes = time.perf_counter() - started, usage.ru_maxrss / 1024
    print(f"mse run, 2,000 replicates of the last: {seconds:.1f} s and {megabytes:.0f} MB")


def against(commit):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    workers = [
        subprocess.Popen([sys.executable, "-c", WORKER], cwd=tree, text=True, bufsize=1, **pipes)
        for tree in (ROOT, checked_out(commit))
    ]

    def timed(worker, keys):
        print(keys, file=worker.stdin)
        return float(worker.stdout.readline())

    for keys in ("study=default", "study=lrp", "study=gulf"):
        turns = [[timed(worker, keys) for worker in workers] for _ in range(TURNS)]
        here, there = map(min, zip(*turns, strict=True))
        print(f"{keys:<16}here {here:.2f} s, at {commit} {there:.2f} s: {here / there:.2f}")
    for worker in workers:
        worker.communicate()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT")
    commit = parser.parse_args().against
    by_shape()
    few_replicates()
    memory()
    if commit:
        against(commit)


if __name__ == "__main__":
    main()
