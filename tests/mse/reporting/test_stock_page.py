import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from report_pages import ODD_NAMES, chart_names, check_sound, page_words

import mse
from mse.reporting.stock_page import fit_charts, stock_charts
from mse.reporting.stock_page.stock_report import stock_page
from mse.reporting.stock_page.stock_subject import Subject
from operating_models.stock_folder import listed_stocks, load_stock, shipped_stocks


@pytest.fixture(scope="module")
def atlantic():
    return load_stock("atlantic_menhaden_2012")


@pytest.fixture(scope="module")
def gulf_fit():
    return mse.fit("gulf_menhaden_2011", retrospective=2)


@pytest.mark.parametrize("name", [each for each in shipped_stocks() if not listed_stocks(each)])
def test_every_shipped_stock_has_a_page(command, tmp_path, name):
    command("describe", name, "--page", "stock.html")
    check_sound(tmp_path / "stock.html")
    by_age = {"selectivity", "biology", "stock_recruitment", "per_recruit"}
    names = set(chart_names(tmp_path / "stock.html"))
    assert {"status", "history", "landings", "indices", "equilibrium"} <= names
    assert by_age & names == (by_age if hasattr(load_stock(name), "ages") else set())


def test_the_page_takes_the_overrides_of_the_description(tmp_path):
    overrides = "reference_points.period=[1990,2011]", "limits=[ssb25]"
    found = mse.describe("atlantic_menhaden_2012", *overrides, page=tmp_path / "stock.html")
    level, text = found.reference_points["ssb25"], page_words(tmp_path / "stock.html")
    assert f"{level:,.0f} billion eggs" in text
    assert f"{found.history['ssb'].iloc[-1] / level:.2f} times its limit, SSB25%" in text


def test_a_saved_fit_has_its_page(command, tmp_path):
    command("fit", "gulf_menhaden_2011", "--retrospective", 2, "--bootstrap", 5, "--out", "gulf")
    page = tmp_path / "gulf/report.html"
    check_sound(page)
    assert {"indices", "retrospective"} <= set(chart_names(page))
    assert "Middle 95% of 5 members" in page_words(page) and "Mohn's rho" in page_words(page)


def test_f30_is_marked_where_spawning_is_thirty_percent(atlantic):
    spawning = stock_charts.per_recruit_chart(Subject.of(atlantic)).panels[0]
    assert spawning.marks[0].y[0] == pytest.approx(1)
    (label,) = (each for each in spawning.marks if getattr(each, "text", "") == "F30%")
    assert label.y == pytest.approx(0.3)


def test_recruits_are_set_against_the_spawners_of_the_year_before(atlantic):
    marks = stock_charts.recruitment_chart(Subject.of(atlantic)).panels[0].marks
    (dot,) = (each for each in marks if getattr(each, "tip", "") == "1956")
    assert (dot.x, dot.y) == (atlantic.ssb[0], atlantic.recruitment[1])


def test_residuals_are_logs_of_observed_over_fitted(gulf_fit):
    table = gulf_fit.tables["indices"]
    first = table[table["source"] == table["source"].iloc[0]]
    residuals = mse.plots.stock(gulf_fit)["indices"].axes[1].collections[0].get_offsets()
    assert_allclose(residuals[:, 1], np.log(first["observed"] / first["predicted"]))


def test_compositions_give_mean_age_and_signed_bubbles(atlantic, gulf_fit):
    cells = {"source": "seine", "kind": "age", "year": 2000, "bin": [1, 2, 3]}
    table = pd.DataFrame(cells | {"observed": [0.5, 0.5, 0], "predicted": [0.1, 0.6, 0.3]})
    fit = dataclasses.replace(gulf_fit, tables={"compositions": table})
    (chart,) = fit_charts.composition_charts(Subject.of(atlantic, fit))
    _, means, residuals = chart.panels
    assert [each.y.item() for each in means.marks] == pytest.approx([2.2, 1.5])
    more, fewer = residuals.marks
    assert (more.y.tolist(), fewer.y.tolist()) == ([1], [2, 3])
    assert_allclose((fewer.radius / more.radius) ** 2, [0.25, 0.75])


def test_a_stock_with_odd_names_and_unusable_defaults_still_has_a_page(atlantic, tmp_path):
    fleets = [
        dataclasses.replace(f, name=n) for f, n in zip(atlantic.fleets, ODD_NAMES, strict=False)
    ]
    defaults = {"recruitment": {"period": [1800, 1900]}}
    stock = dataclasses.replace(
        atlantic, name=ODD_NAMES[0], fleets=tuple(fleets), defaults=defaults
    )
    page = stock_page(stock, tmp_path / "odd.html")
    check_sound(page)
    assert ODD_NAMES[0] in page_words(page)
    assert "No reference points can be given" in page_words(page)


def test_a_page_never_replaces_another_kind_of_file(command, tmp_path):
    (tmp_path / "catch.csv").write_text("mine")
    assert ".html" in command("describe", "gulf_menhaden_2011", "--page", "catch.csv", status=2).err
    assert (tmp_path / "catch.csv").read_text() == "mine"
