"""The pages in headless Chromium. In every test, the console and the network must stay idle."""

import contextlib
import os
import re
import shutil

import pytest
from report_pages import ODD_NAMES

import mse

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        # Chromium's sandbox cannot run as root.
        chromium = driver.chromium.launch(executable_path=program, chromium_sandbox=not root)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    heard, requested, opened = [], [], []
    with contextlib.ExitStack() as stack:

        def go(path, **options):
            tab = stack.enter_context(browser.new_context(offline=True, **options)).new_page()
            for event in ("console", "pageerror", "dialog"):
                tab.on(event, lambda said: heard.append(str(said)))
            tab.on("request", lambda request: requested.append(request.url))
            opened.append(path.as_uri())
            tab.goto(path.as_uri())
            return tab

        yield go
    assert heard == []
    assert requested == opened


def choose(tab, control, label):
    tab.select_option(control, label=label)
    tab.wait_for_selector("body:not([aria-busy])")


def column(tab, metric):
    """Procedures and their values, as the visible rows have them."""
    metrics = tab.eval_on_selector_all(
        ".sortable thead th", "all => all.map(h => h.dataset.metric)"
    )
    rows = tab.locator(".sortable tbody tr:visible").all()
    cells = [row.locator("th, td").all() for row in rows]
    place = metrics.index(metric)
    return {each[0].inner_text(): float(each[place].get_attribute("data-value")) for each in cells}


def test_the_selectors_bring_the_chosen_scores_and_plots(visit, study, page):
    tab = visit(page)
    choose(tab, "#scenario", "dire (robustness test)")
    choose(tab, "#limit", "30,000 billion eggs")
    choose(tab, "#period", "2012\N{EN DASH}2019 (all years)")
    rows = mse.score(study).query("scenario == 'dire' and limit == 30000 and period == 'all'")
    wanted = rows.query("metric == 'risk1'").set_index("procedure")["value"].to_dict()
    assert column(tab, "risk1") == pytest.approx(wanted, rel=1e-5)
    for caption in tab.locator(".of").all_inner_texts():
        assert "Weighted" not in caption and "15,000" not in caption and "late" not in caption
    choose(tab, "#scenario", "Weighted reference set")
    assert tab.input_value("#limit") == "30000"


def test_a_hidden_procedure_leaves_every_table_and_plot_until_it_is_shown(visit, page):
    tab = visit(page)
    shown = tab.locator('main [data-of="1"]:visible')
    before = shown.count()
    tab.uncheck('#controls input[value="1"]')
    choose(tab, "#scenario", "good")
    assert before > 20 and shown.count() == 0
    assert list(column(tab, "risk1")) == ["open", "watch"]
    tab.check('#controls input[value="1"]')
    assert list(column(tab, "risk1")) == ["open", "steady", "watch"]


def test_a_heading_sorts_best_first_then_the_reverse_and_the_order_lasts(visit, page):
    tab = visit(page)
    tab.click('[data-metric="risk1"]')
    values = list(column(tab, "risk1").values())
    assert values == sorted(values) and values[0] < values[-1]
    tab.press('[data-metric="risk1"] button', "Enter")
    choose(tab, "#scenario", "poor")
    assert list(column(tab, "risk1"))[-1] == "steady"
    for _ in range(2):
        tab.click('[data-metric="p1"]')
        assert next(iter(column(tab, "p1"))) == "watch"


def test_odd_names_are_shown_as_text(visit, odd_study):
    tab = visit(mse.report(odd_study))
    choose(tab, "#scenario", ODD_NAMES[0])
    assert list(column(tab, "risk1")) == ODD_NAMES
    assert ODD_NAMES[0] in tab.locator('[data-chart="by_scenario"] text').all_text_contents()
    assert "</script><b>" in tab.inner_text("#period")
    assert tab.locator("main script, header script").count() == 0


def test_without_scripts_the_first_view_can_be_read(visit, page):
    tab = visit(page, java_script_enabled=False)
    assert tab.is_visible("#static") and not tab.is_visible("#controls")
    assert tab.is_visible('[data-chart="kobe"]') and tab.is_visible(".sortable")


@pytest.mark.parametrize("width", [390, 800, 1400])
def test_no_page_is_wider_than_the_window(visit, page, tmp_path, width):
    mse.describe("atlantic_menhaden_2012", page=tmp_path / "stock.html")
    for path in (page, tmp_path / "stock.html"):
        tab = visit(path, viewport={"width": width, "height": 800})
        assert tab.evaluate("document.documentElement.scrollWidth") <= width


def test_in_print_the_controls_go_and_the_tables_fit_the_paper(visit, page):
    a4_less_margins = round(186 / 25.4 * 96)
    tab = visit(page, viewport={"width": a4_less_margins, "height": 1000})
    tab.uncheck('#controls input[value="1"]')
    tab.emulate_media(media="print")
    assert not tab.is_visible("#controls")
    assert tab.is_visible("text=Hidden by the reader: steady.")
    assert tab.evaluate("document.documentElement.scrollWidth") <= a4_less_margins
    assert 4 <= len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4"))) <= 12
