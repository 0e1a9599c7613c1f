"""A user's script, which mypy checks against the wheel. Each `ignore` is a slip it must find."""

from pathlib import Path
from typing import assert_type

import numpy as np
import numpy.typing as npt

import mse
from mse import Advice, Observations


@mse.procedure
def steady(seen: Observations, tac: float = 100.0) -> Advice:
    return Advice(tac=tac * seen.index()[:, -1])


@mse.metric(better="higher")
def least(catch: npt.NDArray[np.float64]) -> npt.NDArray[np.float64]:
    return np.asarray(catch.min(axis=1))


fit = mse.fit("gulf_menhaden_2011", shape="fox")
results = mse.run(stock=fit, procedure=steady, replicates=100)
assert_type(results.folder, Path)
assert_type(fit.estimates["msy"], float)
assert_type(mse.advise("data.csv", stock=mse.import_stock("Report.sso")).tac, float)
print(mse.describe(fit.stock, limits=["ssb20"]).reference_points, mse.score(results))
mse.plots.projection(results)

mse.rnu()  # type: ignore[attr-defined]
results.trajectory()  # type: ignore[attr-defined]
mse.describe(3)  # type: ignore[arg-type]
