"""On Linux, the folders that `on_windows.py` left. The run `default` here is Linux's own."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mse

# The two systems' exp and log differ in their last bits.
TOLERANCE = 1e-9


def compare(theirs: Path, ours: Path) -> None:
    windows, linux = (pd.read_parquet(each / "trajectories") for each in (theirs, ours))
    pd.testing.assert_frame_equal(windows, linux, rtol=TOLERANCE, atol=TOLERANCE)
    gap = np.abs(windows["ssb"] / linux["ssb"] - 1).max()
    print(f"{theirs.name}: {len(linux):,} rows agree, and SSB to {gap:.0e}.")


if __name__ == "__main__":
    made = Path(sys.argv[1])
    compare(made / "default", Path("default"))
    # Their manifests hold Windows's paths, to a plugin and to a stock.
    for name in ("killed", "imported"):
        mse.rerun(made / name, out=name, workers=1)
        compare(made / name, Path(name))
