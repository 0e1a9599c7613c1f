"""Production models as operating models and as estimators, through the whole loop."""

import numpy as np
import pytest
from production_cases import history, solved_year, write_table

import mse
from mse.store.stored import StoredResults
from operating_models.stock_folder import load_stock

GULF = "gulf_menhaden_2011"
FITTED = {"name": "constant_f", "target": "0.75*fmsy", "estimator": "production"}


def by_year(results, column, procedure="constant_catch"):
    rows = results.trajectories().query("procedure == @procedure")
    return rows.pivot(index="year", columns="replicate", values=column).to_numpy()


def test_the_projection_starts_from_each_bootstrap_fit_and_rises(tmp_path):
    results = mse.run("study=gulf_projection", out=tmp_path / "run", workers=1, report=False)
    biomass, members = by_year(results, "ssb"), load_stock(f"{GULF}_bootstrap").members
    assert biomass.shape == (10, 1000)
    assert by_year(results, "catch") == pytest.approx(380.03)
    for replicate in (0, 999):
        stock = members[replicate]
        start = solved_year(stock.biomass[-1], stock.f[-1], 4 * stock.msy / stock.k, stock.k, 2)[0]
        assert biomass[0, replicate] == pytest.approx(start)
    # Section 4.7: these removals are sustainable, and biomass is expected to rise.
    assert (np.diff(np.median(biomass, axis=1)) > 0).all()
    assert (biomass > StoredResults(results.folder).reference("base", "ssbmsy")).all()


@pytest.mark.parametrize(("sigma", "within"), [(0.0, 1e-3), (0.2, 0.02)])
def test_in_the_loop_estimates_recover_the_truth(tmp_path, sigma, within):
    catch, biomass = history()
    table = write_table(tmp_path / "known.csv", catch=catch, cpue=biomass["mean"])
    mse.fit(table, out=tmp_path / "stock")
    keys = ["study=empty", "implementation.catch_lag=2", "survey.indices.cpue.lag=3"]
    keys += [f"survey.indices.cpue.sigma={sigma}", f"stock={tmp_path / 'stock'}"]
    size = {"replicates": 200, "years": 15, "workers": 1, "report": False}
    results = mse.run(*keys, procedures={"fitted": FITTED}, out=tmp_path / "run", **size)
    assert not by_year(results, "advice_failed", "fitted").any()
    for estimated, true in [("estimated_ssb", "ssb"), ("estimated_f", "lagged_f")]:
        ratio = by_year(results, estimated, "fitted") / by_year(results, true, "fitted")
        # In the first year, a catch is neither reported yet nor known from a TAC.
        assert np.median(ratio[1:], axis=1) == pytest.approx(1, abs=within)
