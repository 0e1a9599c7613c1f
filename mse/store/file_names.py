"""The name of everything in a result folder. None may change: released folders must open."""

from pathlib import Path

MANIFEST = "manifest.json"
HISTORY = "history.parquet"
REFERENCE_POINTS = "reference_points.parquet"
SCORES = "scores.parquet"
SCORES_CSV = "scores.csv"
REPORT = "report.html"
OUTLINE = "outline.parquet"
# These are made from the trajectories, and go when those change.
SUMMARIES = SCORES, SCORES_CSV, REPORT, OUTLINE

INPUTS = "inputs"
TRAJECTORIES = "trajectories"
ANY_PART = "part-*.parquet"
# Two deep, so that a folder with a successor is not taken for a sweep.
SUCCESSOR = Path(".unfinished", "run")


def part_name(scenario: int, first_replicate: int) -> str:
    return ANY_PART.replace("*", f"{scenario:03d}-{first_replicate:08d}")
