"""Run a study again from its manifest.

It uses the copies of the stocks and plugins in the folder, so it runs that plugin code.
"""

import argparse

from mse.commands._arguments import also_as_keys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", help="a result folder, or its manifest.json")
    parser.add_argument("--out", metavar="DIR", help="the new folder (default: FOLDER-again)")
    parser.add_argument("--replicates", type=int, metavar="N", help="another number of replicates")
    parser.add_argument("--workers", type=int, metavar="N", help="the number of processes")
    parser.add_argument(
        "--overwrite", action="store_true", default=None, help="replace the run in DIR"
    )
    also_as_keys(parser, "out", "overwrite", "replicates", "workers")


def run(arguments: argparse.Namespace) -> None:
    from mse.running.launching import announce
    from mse.running.runs import rerun

    given = {key: getattr(arguments, key) for key in ("out", "overwrite", "replicates", "workers")}
    results = rerun(arguments.folder, **{k: v for k, v in given.items() if v is not None})
    announce(results.folder)
