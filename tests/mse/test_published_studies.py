"""The shipped studies against the tables of their papers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from places import PUBLISHED

import mse
from operating_models.stock_folder import load_stock, save_stock


def scores_of(study, folder, **settings):
    mse.run(study=study, replicates=2000, out=folder, **settings)
    return pd.read_parquet(folder / "scores.parquet")


def beside_table_4(study, folder):
    table = pd.read_csv(PUBLISHED / "atlantic_menhaden_2010/table4.csv")
    table["limit"] = 1000 * table["lrp"]
    cells = table.melt(["scenario", "limit"], ["share_above", "p1", "p2"], "metric", "published")
    return cells.merge(scores_of(study, folder)).set_index(["scenario", "limit", "metric"])


def test_the_reconstruction_gives_table_4(tmp_path):
    cells = beside_table_4("lrp_reconstructed", tmp_path)
    gaps = cells["value"] - cells["published"]
    assert len(gaps) == 180
    assert np.sqrt((gaps**2).mean()) <= 0.035
    assert (gaps.abs() <= 0.05).sum() >= 170


@pytest.mark.slow
def test_the_paper_as_printed_misses_as_an_independent_refit_did(tmp_path):
    computed = beside_table_4("lrp", tmp_path)["value"]
    assert computed["A", 10_000, "p1"] == pytest.approx(0.06, abs=0.02)
    assert computed["P", 10_000, "share_above"] == pytest.approx(0.09, abs=0.02)


def rms_against_tables_22_and_23(folder, **settings):
    scores = scores_of("constant_landings", folder, **settings)
    tables = {
        metric: pd.read_csv(PUBLISHED / f"atlantic_menhaden_2012/table{number}.csv", index_col=0)
        .rename(index="landings_{}".format)
        .stack()
        for number, metric in ((22, "share_f_below_limit"), (23, "share_f_below_target"))
    }
    published = pd.concat(tables, names=["metric", "procedure", "period"]).rename("published")
    cells = scores.merge(published.reset_index())
    squares = ((cells["value"] - cells["published"]) ** 2).groupby(cells["scenario"], observed=True)
    assert (squares.count() == 140).all()
    return np.sqrt(squares.mean())


def test_constant_landings_gives_tables_22_and_23_with_mean_m(tmp_path):
    rms = rms_against_tables_22_and_23(tmp_path)
    assert rms["mean_m"] <= 0.05 and rms["bootstrap_mean_m"] <= 0.05
    # An independent refit missed by this much.
    assert rms["as_described"] == pytest.approx(0.18, abs=0.02)
    assert rms["bootstrap"] == pytest.approx(0.18, abs=0.02)


def test_constant_landings_with_only_its_starting_numbers_from_the_bootstrap(tmp_path):
    ensemble = load_stock("atlantic_menhaden_2012_bootstrap")

    def base_run_with_survivors_of(member):
        numbers = ensemble.numbers.copy()
        numbers[-1] = member.numbers[-1] * np.exp(ensemble.f_at_age[-1] - member.f_at_age[-1])
        return replace(ensemble, numbers=numbers, members=())

    members = tuple(map(base_run_with_survivors_of, ensemble.members))
    stock = save_stock(replace(ensemble, members=members), tmp_path / "stock")
    only = ["bootstrap", "bootstrap_mean_m"]
    rms = rms_against_tables_22_and_23(tmp_path / "run", stock=stock, only=only)
    assert rms["bootstrap_mean_m"] <= 0.05
    assert rms["bootstrap"] == pytest.approx(0.18, abs=0.02)
