"""Each command, on stocks with groups, areas and seasons."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from report_pages import chart_names, check_sound, fragments, words
from stored_runs import assert_same_bits
from structured import hanging_together, random_stock

import mse
from mse import InputError
from mse.cli import main
from mse.reporting.stock_page.stock_report import stock_page, stock_sections
from mse.reporting.stock_page.stock_subject import Subject
from mse.scoring.statistics import plugins
from operating_models.stock.pooling import pooled
from operating_models.stock_folder import save_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")

STOCK = random_stock(1)
NOISY = "recruitment.sigma=0.4", "biology.movement_cv=0.3", "recruitment.share_cv=0.3"


def run(out, *overrides, **settings):
    usual = {"replicates": 12, "years": 4, "report": False, "workers": 1}
    return mse.run("study=empty", *overrides, out=out, **usual | settings)


def with_areas(stock, *areas):
    new = dict(zip(stock.structure.areas, areas, strict=True))
    parts = {
        kind: tuple(replace(e, areas=tuple(map(new.get, e.areas))) for e in getattr(stock, kind))
        for kind in ("fleets", "surveys")
    }
    return replace(stock, structure=replace(stock.structure, areas=areas), **parts)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return save_stock(STOCK, tmp_path_factory.mktemp("stocks") / "invented")


@pytest.fixture
def first_area_is_low(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", {})

    @mse.metric(unit="share", better="lower")
    def first_low(ssb_a0, ssb):
        return ssb_a0 < ssb / 3


def test_a_description_has_the_structure_and_curves_that_agree_with_its_points(folder, capsys):
    main(["describe", str(folder), "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["structure"] == {"sexes": 2, "areas": 3, "seasons": 2}
    assert sum(found[f"ssb_a{k}"]["2010"] for k in range(3)) == approx(STOCK.ssb[-1])
    point = mse.describe(folder, "f_limit=f30", "limits=[ssb30]").reference_points
    curve = found["per_recruit"]
    at_f30 = np.exp(np.interp(point["f30"], curve["f"], np.log(curve["spawners"])))
    assert at_f30 / point["spr0"] == approx(0.3, rel=0.01)
    assert mse.describe("gulf_menhaden_2011").structure == {"sexes": 1, "areas": 1, "seasons": 1}


def test_a_stocks_page_draws_each_part_under_its_own_name(tmp_path):
    stock = with_areas(random_stock(2, areas=2), "<script>alert(1)</script>", "south")
    charts = {c.name: c for each in stock_sections(Subject.of(stock)).values() for c in each}

    def curve(chart, panel, name):
        colour = dict(charts[chart].key)[name].colour
        return next(each.y for each in charts[chart].panels[panel].marks if each.colour == colour)

    assert charts["movement"].panels[1].title.startswith("south")
    assert curve("movement", 1, "g1, s0") == approx(stock.structure.movement[0, 1, :, 1, 0])
    over_seasons = stock.natural_mortality[-1, :, 1, 0]
    assert curve("biology", 0, "g0, south") == approx(over_seasons.min(axis=0))
    assert charts["areas"].panels[0].marks[-1].top[::2] == approx(stock.ssb)
    check_sound(stock_page(stock, tmp_path / "stock.html"))


def test_advice_is_the_runs_first(folder, tmp_path):
    given = ["biology.movement.a0.a1=0.05", "recruitment.shares={a0:0.6,a1:0.3,a2:0.1}"]
    given += ["shortcut.cv=0", "biology.start_cv=0", "shortcut.lag=2", "catch.period=[2002,2003]"]
    rules = {name: {"name": name} for name in ("constant_f", "index_ratio")}
    study = run(tmp_path / "out", *given, stock=folder, procedures=rules, replicates=1, years=1)
    data = tmp_path / "data.csv"
    study.history().filter(regex="^(year|catch.*|index_.*)$").to_csv(data, index=False)
    for first in study.trajectories().itertuples():
        stock = folder if first.procedure == "constant_f" else None
        advice = mse.advise(data, procedure=first.procedure, results=study, stock=stock)
        assert 0 < advice.tac == approx(first.tac, rel=1e-10)
    # The real assessment of a stock that was tested in space may well have no areas.
    simple = save_stock(pooled(STOCK), tmp_path / "pooled")
    assert mse.advise(data, procedure="constant_f", results=study, stock=simple).tac > 0


def test_a_fleet_at_its_bound_is_counted_though_the_stocks_f_is_below_it(folder, tmp_path):
    greedy = ["catch=constant", "catch.fleets.f0.level=1e6", "implementation.max_f=2"]
    greedy += ["procedure=jai_threshold"]
    study = run(tmp_path / "out", *greedy, "procedure.threshold=50", stock=folder)
    assert study.trajectories().f.max() < 2
    few = run(tmp_path / "few", *greedy, "columns=[f]", stock=folder)
    for table in (
        mse.score(study, metrics="share_f_at_max"),
        mse.score(few, metrics="share_f_at_max"),
        mse.grid(study, threshold=[40, 50], metrics=["share_f_at_max"]),
    ):
        assert set(table.query("metric == 'share_f_at_max'").value) == {1}
    assert "implementation.max_f" in set(study.cautions().key)


def test_an_ensemble_is_the_same_in_shards_extended_and_run_again(tmp_path):
    other = hanging_together(replace(STOCK, natural_mortality=1.2 * STOCK.natural_mortality))
    stock = save_stock(replace(STOCK, members=(STOCK, other)), tmp_path / "stock")
    given = {"stock": stock, "procedure": "constant_f", "years": 2, "replicates": 1100}
    whole = run(tmp_path / "whole", *NOISY, **given)
    run(tmp_path / "parts", *NOISY, **given | {"replicates": 30})
    for shard in range(2):
        run(tmp_path / "parts", *NOISY, **given, shards=2, shard=shard)
    assert_same_bits(whole.folder, tmp_path / "parts")
    assert_same_bits(whole.folder, mse.rerun(whole, out=tmp_path / "again").folder)


def test_a_study_of_stocks_with_different_areas(folder, first_area_is_low, tmp_path):
    other = save_stock(with_areas(random_stock(3, areas=2), "north", "south"), tmp_path / "other")
    scenarios = {"three": {"stock": folder}, "two": {"stock": other}}
    study = run(tmp_path / "out", *NOISY, scenarios=scenarios, procedure="constant_f")
    three = study.trajectories().query("scenario == 'three'")
    scores = mse.score(study, metrics="first_low", periods="all").set_index("scenario").value
    assert 0 < scores["three"] == approx((three.ssb_a0 < three.ssb / 3).mean())
    assert np.isnan(scores["two"])

    page = mse.report(study)
    check_sound(page)
    pooled, _, two = (words(each["by_area",]) for each in fragments(page)[:3])
    assert not pooled and "Catch by area" in two and "north" in two and "a0" not in two
    panels = mse.plots.by_area(study, "catch", scenario="three").axes
    medians = three.groupby("year").area_catch_a2.quantile(0.5, interpolation="lower")
    assert panels[2].lines[-1].get_ydata() == approx(medians.to_numpy(), rel=0.002)
    assert mse.plots.projection(study, "biomass_south", scenario="two").axes


def test_tuning_meets_an_objective_for_an_area(folder, monkeypatch, tmp_path):
    monkeypatch.setattr(plugins, "_registered", {})
    mse.metric(lambda area_catch_a1: area_catch_a1, name="second_catch")
    given = ["study=empty", "procedure=constant_catch", "procedure.tac=interval(0,100)"]
    small = {"replicates": 2, "years": 2, "report": False, "workers": 1, "out": tmp_path / "out"}
    tuned = mse.tune(*given, "catch=constant", "objectives=second_catch<=5", stock=folder, **small)
    assert tuned.fresh.trajectories().area_catch_a1.mean() == approx(5, rel=0.002)


def test_columns_that_differ_only_in_case_are_refused(folder, tmp_path):
    other = save_stock(with_areas(STOCK, "A0", "a1", "a2"), tmp_path / "other")
    scenarios = {"one": {"stock": folder}, "other": {"stock": other}}
    with pytest.raises(InputError, match='"ssb_a0" and "ssb_A0", which differ only in case'):
        run(tmp_path / "out", scenarios=scenarios, procedure="no_limit")


def test_the_report_shows_the_areas_that_were_stored(folder, tmp_path):
    given = {"stock": folder, "procedure": "no_limit", "report": True}
    run(tmp_path, "columns=[ssb,catch,ssb_a1]", **given)
    assert [n for n in chart_names(tmp_path / "report.html") if "area" in n] == ["ssb_by_area"]
