"""Several stocks, from their folder to the report."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from places import RESULT_FORMAT_2
from pytest import approx

import mse
from mse.store.stored import StoredResults
from mse.study.loading import load_study
from mse_base.errors import InputError
from operating_models.stock_folder import stock_path

STOCK = "invented_mixed_fishery"
SMALL = ("study=mixed_fishery", "years=4", "replicates=20", "workers=1", "periods=[all]")
OBJECTIVES = ["risk3 <= 0.5", "whiting.mean_catch >= 1e9"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Of stocks whose folders lie outside the one that lists them, and are then deleted."""
    home = tmp_path_factory.mktemp("several")
    stocks = shutil.copytree(stock_path(STOCK), home / "stocks")
    (stocks / "both").mkdir()
    listed = "format: 2\nstocks: {cod: ../cod, whiting: ../whiting}\n"
    (stocks / "both" / "stock.yaml").write_text(listed)
    own = "recruitment.stocks.whiting.sigma=0"
    settings = {"stock": stocks / "both", "objectives": OBJECTIVES, "out": home / "run"}
    results = mse.run(*SMALL, own, **settings)
    shutil.rmtree(stocks)
    return results


def test_every_table_has_a_population_and_scores_are_each_stocks_own(run):
    rows = run.trajectories()
    assert (run.manifest["format"], run.populations) == (2, ["cod", "whiting"])
    assert len(rows) == 2 * 2 * 3 * 20 * 4 and set(rows["scenario"]) == set(run.scenarios)
    scores, stored = mse.score(run), pd.read_csv(run.folder / "scores.csv")
    for table in (rows, run.history(), run.reference_points(), scores, stored, run.cautions()):
        assert list(table)[:2] == ["scenario", "population"]
    keys = ["scenario", "population", "procedure"]
    for metric, column in [
        ("mean_catch", "catch"),
        ("share_choking", "choking"),
        ("mean_over_quota", "over_quota"),
    ]:
        found = scores[scores["metric"] == metric].set_index(keys)["value"]
        means = rows.groupby(keys, observed=True)[column].mean()
        assert means.any() and found.to_dict() == approx(means.to_dict())
    points = run.reference_points().query("name == 'ssb0'").groupby("population")["value"].first()
    assert scores.groupby("population")["limit"].max().to_dict() == approx((0.2 * points).to_dict())
    errors = scores.query("metric == 'ssb_error' and procedure == 'less whiting'")
    assert (errors["value"] > 0).all() and len(errors) == 4


def test_a_key_for_one_stock_leaves_the_other_alone(run):
    first = run.trajectories().query("year == 2025").groupby("population", observed=True)
    spread = first["recruitment"].std()
    assert spread["whiting"] < 1e-6 < spread["cod"]
    assert (
        StoredResults(run).scenario(f"{run.scenarios[0]} / whiting").settings.recruitment.sigma == 0
    )


def test_an_objective_is_for_every_stock_unless_it_names_one(run):
    verdicts = mse.score(run, show="verdicts")
    assert verdicts.groupby("population")["objective"].nunique().to_dict() == {
        "cod": 1,
        "whiting": 2,
    }
    with pytest.raises(InputError, match='Did you mean "whiting"'):
        mse.score(run, objectives=["whitng.risk3 <= 0.1"])


def test_weighted_and_worst_scores_are_never_pooled_over_stocks(tmp_path):
    scenarios = {"a": {"weight": 3}, "b": {"implementation": {"stop_at": "last"}}}
    run = mse.run(
        *SMALL[1:], stock=STOCK, procedure="constant_catch", scenarios=scenarios, out=tmp_path
    )
    every, weighted, worst = (
        mse.score(run, show=show, metrics=["mean_catch"])
        for show in ("scores", "weighted", "worst")
    )
    by_stock = every.pivot(index="population", columns="scenario", values="value")
    assert list(weighted["scenario"]) == ["(weighted)"] * 2
    assert list(weighted["value"]) == approx(list(by_stock @ np.array([0.75, 0.25])))
    assert list(worst["value"]) == list(by_stock.min(axis=1))
    assert "Weighted reference set / whiting" in (tmp_path / "report.html").read_text("utf-8")


def test_controls_that_a_plugin_gives_are_stored_by_stock(tmp_path):
    def by_fleet(seen):
        return mse.Advice({("cod", "trawl"): 100.0}, effort={"seine": 0.5})

    each = {"name": "by_stock", "stocks": {"whiting": {"name": "constant_effort", "effort": 0.7}}}
    run = mse.run(*SMALL[1:], stock=STOCK, procedures={"all": by_fleet, "each": each}, out=tmp_path)
    rows = run.trajectories().groupby(["procedure", "population"], observed=True).first()
    assert list(rows["tac_trawl"]) == approx([100, np.nan, np.nan, np.nan], nan_ok=True)
    assert list(rows["true_effort_seine"]) == approx([0.5, 0.5, 0.7, 0.7])


def test_the_report_judges_all_stocks_together(run):
    page = (run.folder / "report.html").read_text("utf-8")
    table = page[page.index("All objectives, all stocks") :].partition("</table>")[0]
    assert table.count("verdict fail") == 2 * 3 and table.count("chokes in") == 2 * 3


@pytest.mark.filterwarnings("ignore:recruitment.correlation replaces")
def test_a_run_is_made_again_from_its_copies_in_shards_and_extended(run, tmp_path):
    settings = {"out": tmp_path, "workers": 1, "report": False}
    mse.rerun(run, replicates=7, **settings)
    assert not mse.rerun(run, shards=2, shard=0, **settings).finished
    again = mse.rerun(run, shards=2, shard=1, **settings)
    assert again.manifest["run"] == run.manifest["run"]
    assert_frame_equal(again.trajectories(), run.trajectories(), check_exact=True)
    with pytest.raises(InputError, match=r"different run: recruitment\.correlation"):
        mse.rerun(run, recruitment={"correlation": 0.1}, **settings)


def test_tuning_holds_every_stock_to_its_objectives(tmp_path):
    fixed = (*SMALL, "objectives=cod.mean_f<=0.2", "procedure=average_catch", "report=false")
    with pytest.raises(InputError, match=r"--statistic cod\.mean_catch"):
        mse.tune(*fixed, "procedure.multiplier=interval(0.1,2)", out=tmp_path)
    values = "procedure.multiplier=0.2,0.4,2"
    tried = mse.tune(*fixed, values, statistics="whiting.mean_catch", out=tmp_path).tried
    assert list(tried["meets_objectives"]) == list(tried["cod.mean_f[all]"] <= 0.2)
    assert list(tried["chosen"]) == [False, True, False]


def test_one_stocks_parameter_is_tuned_and_the_rest_stay(tmp_path):
    fixed = (*SMALL, "objectives=cod.mean_f<=0.1", "procedure=less whiting", "report=false")
    values = "procedure.stocks.cod.target=0.02,0.05,0.9"
    tuning = mse.tune(*fixed, values, statistics="cod.mean_catch", out=tmp_path)
    stocks = tuning.procedures["less whiting"]["stocks"]
    assert (stocks["cod"]["target"], stocks["whiting"]["target"]) == (0.05, "0.4*f40")


def test_commands_show_each_stock_or_refuse(run, command, tmp_path):
    stocks = json.loads(command("describe", STOCK, "--json").out)["stocks"]
    assert [each["name"] for each in stocks.values()] == ["invented cod", "invented whiting"]
    assert "stock whiting" in command("score", run.folder, "--against", "hockey_stick").out
    (tmp_path / "data.csv").write_text("year,catch\n2024,1\n")
    for refused in [
        ("describe", STOCK, "--page", "page.html"),
        ("grid", run.folder, "procedure.threshold=1,2"),
        ("advise", "data.csv", "--results", run.folder),
    ]:
        assert "one stock" in command(*refused, status=2).err


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("recruitment.stocks.cdo.sigma=0", 'Did you mean "cod"'),
        ("recruitment.stocks.cod=0", "has keys for each stock"),
        ("recruitment.stocks.cod.hinge=5", "hinge in stock cod does not apply"),
        ("catch.fleets.gillnet.model=constant", "For the stock cod: Unknown fleet"),
        ("scenarios.other.stock=gulf_menhaden_2011", "same names"),
        ("stock=gulf_menhaden_2011", "correlation does not apply, as there is one stock"),
    ],
)
def test_a_mistake_in_a_study_is_named(override, message):
    with pytest.raises(InputError, match=message):
        load_study("study=mixed_fishery", override)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 1\nstocks: [a, b]", "format: 2"),
        ("format: 2\nstocks: [gulf_menhaden_2011]", "from 2 to 20"),
        ("format: 2\nstocks: [a/cod, b/cod]", "same name"),
        ("format: 2\nstocks: {a b: x, c: y}", "cannot name a stock"),
        ("format: 2\nstocks: {a: ., b: .}", "itself a list"),
        ("format: 2\nstocks: [gulf_menhaden_2011, lost]", "line 2.*Unknown stock"),
        ("format: 2\nstocks: [a, b]\nweight: 1", 'Unknown key "weight"'),
    ],
)
def test_a_mistake_in_the_list_of_stocks_is_named(text, message, tmp_path):
    (tmp_path / "stock.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_study(stock=tmp_path)


def test_a_folder_of_format_2_opens_whole(tmp_path):
    results = mse.Results(shutil.copytree(RESULT_FORMAT_2, tmp_path / "r"))
    assert results.finished and results.populations == ["cod", "whiting"]
    stored = pd.read_csv(results.folder / "scores.csv")
    assert list(mse.score(results)["value"]) == approx(list(stored["value"]), nan_ok=True)
    again = mse.rerun(results, out=tmp_path / "again", workers=1).trajectories()
    assert list(again["catch"]) == approx(list(results.trajectories()["catch"]), rel=1e-6)
    assert "chokes in" in mse.report(results).read_text("utf-8")
