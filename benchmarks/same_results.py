"""Do the shipped studies give the same results here as at a commit?

    python benchmarks/same_results.py COMMIT [STUDY ...]

It prints the greatest relative difference in each table, and fails unless all are within
`--tolerance`, which by default asks for the same bits.
"""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
KEPT = Path(tempfile.gettempdir(), "mse-same-results")
TABLES = ("trajectories", "history.parquet", "reference_points.parquet", "scores.parquet")


def checked_out(commit: str) -> Path:
    """Kept between calls, with its compiled kernels."""
    sha = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    if not (tree := KEPT / sha).exists():
        KEPT.mkdir(exist_ok=True)
        archive = KEPT / f"{sha}.tar"
        subprocess.run(["git", "archive", "-o", archive, sha], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(tree, filter="data")
    return tree


def run(tree: Path, study: str, replicates: int, out: Path) -> None:
    keys = [f"study={study}", f"replicates={replicates}", "workers=1", "report=false", f"out={out}"]
    keys += ["stock=gulf_menhaden_2016"] * (study == "any_stock")
    environment = os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, "-P", "-m", "mse", "run", *keys]
    finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(f"{study} failed in {tree}:\n{finished.stderr}")


def difference(old: pd.DataFrame, new: pd.DataFrame) -> float:
    if len(old) != len(new) or set(old) - set(new):
        print(f"  {len(old)} rows became {len(new)}; lost columns: {set(old) - set(new) or 'none'}")
        return np.inf
    worst = 0.0
    for name in old:
        if not pd.api.types.is_float_dtype(old[name]):
            worst = worst if old[name].equals(new[name]) else np.inf
            continue
        before, after = old[name].to_numpy(), new[name].to_numpy()
        same = (before == after) | (np.isnan(before) & np.isnan(after))
        if not same.all():
            # A shortfall is a difference of catches, so its own size is no guide.
            scale = np.maximum(np.abs(before), np.abs(before[np.isfinite(before)]).mean())
            gaps = np.abs(after[~same] - before[~same]) / scale[~same]
            worst = max(worst, np.nan_to_num(gaps, nan=np.inf).max())
    return worst


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--tolerance", type=float, default=0.0)
    given = parser.parse_args()
    tree = checked_out(given.commit)
    shipped = sorted(file.stem for file in (tree / "conf" / "study").glob("*.yaml"))
    worst = 0.0
    for study in given.studies or [name for name in shipped if name != "empty"]:
        old = KEPT / f"{tree.name}-{study}-{given.replicates}"
        if not (old / TABLES[-1]).exists():
            run(tree, study, given.replicates, old)
        with tempfile.TemporaryDirectory() as scratch:
            run(ROOT, study, given.replicates, new := Path(scratch, "new"))
            gaps = [difference(*(pd.read_parquet(at / n) for at in (old, new))) for n in TABLES]
        shown = (f"{Path(name).stem} {gap:.1g}" for name, gap in zip(TABLES, gaps, strict=True))
        print(f"{study}: {', '.join(shown)}")
        worst = max(worst, *gaps)
    sys.exit(int(worst > given.tolerance))


if __name__ == "__main__":
    main()
