"""Whatever is done later with a user's function is done with that function, as it was given."""

import numpy as np
import pandas as pd
import pytest
from stored_runs import rows_of

import mse

SMALL = {"stock": "gulf_menhaden_2011", "replicates": 4, "years": 2, "report": False, "workers": 1}
LATEST = pd.DataFrame({"year": [2011], "catch": [50.0]})

pytestmark = pytest.mark.filterwarnings("ignore:.*(sees|has no value)")


def test_a_built_in_never_stands_in_for_a_function_of_its_name(tmp_path):
    def constant_catch(seen, tac=100.0):
        return mse.Advice(tac=tac / 2)

    results = mse.run(procedure=constant_catch, out=tmp_path / "run", **SMALL)
    for again in (lambda: mse.rerun(results), lambda: mse.advise(LATEST, results=results)):
        with pytest.raises(mse.InputError, match="a function of your own in that run"):
            again()
    assert mse.advise(LATEST, results=results, procedure=constant_catch).tac == 50


@pytest.mark.parametrize("targets", [np.array([0.1, 0.2]), "0.1,0.2"])
def test_tuning_keeps_an_estimator_that_is_a_function(targets, tmp_path):
    def perfect(seen):
        ten = np.full(seen.replicates, 10.0)
        return mse.Estimate(
            ssb=ten,
            biomass=ten,
            f=0 * ten,
            reference=lambda name: name if isinstance(name, float) else 1.0,
            catch_at=lambda f: f * ten,
        )

    rule = {"name": "constant_f", "estimator": perfect, "target": targets}
    tried = mse.tune(procedure=rule, statistics="mean_catch", out=tmp_path, **SMALL).tried
    assert tried["mean_catch[all]"].tolist() == pytest.approx([1, 2])


def test_a_parameter_by_year_is_still_by_year_when_run_again(tmp_path):
    @mse.procedure
    def by_year(seen, quotas={2011: 1.0}, other=None):  # noqa: B006
        return mse.Advice(tac=quotas.get(seen.year, 5.0))

    rule = {"name": by_year, "quotas": pd.Series({2012: 70.0})}
    first = mse.run(procedure=rule, out=tmp_path / "run", **SMALL)
    for results in (first, mse.rerun(first, "report=false", workers=1)):
        assert rows_of(results)["tac"].tolist() == [5, 70] * 4
    with pytest.warns(mse.InputWarning, match="will give them to the rule as text"):
        mse.try_procedure(by_year, other={2011: 1.0})


def test_results_outlast_a_change_of_folder_but_not_a_later_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = mse.run(procedure="no_fishing", out="run", **SMALL)
    monkeypatch.chdir("run")
    assert len(first.trajectories()) == 8 and len(mse.score(first, workers=1))
    mse.run(procedure="no_limit", out=tmp_path / "run", overwrite=True, **SMALL)
    for table in (first.trajectories, first.history):
        with pytest.raises(mse.InputError, match="have been overwritten"):
            table()


def test_a_rule_is_tried_on_series_by_their_years():
    def latest(seen):
        return mse.Advice(tac=seen.catch()[:, -1], statistic=seen.index("net")[:, -2])

    table = pd.DataFrame({"year": [2020, 2017, 2019], "catch": [9, 7, 8], "index_net": [3, 1, 2]})
    by_year = table.set_index("year")
    for indices, catch in (
        (table[["year", "index_net"]], by_year[["catch"]]),
        ({"net": by_year["index_net"].drop(2020)}, by_year["catch"]),
    ):
        decision = mse.try_procedure(latest, indices=indices, catch=catch)
        assert (decision.tac.tolist(), decision.statistic.tolist()) == ([9], [2])
    assert np.isnan(mse.try_procedure(latest, indices=indices, catch=catch, year=2020).statistic)
