"""The page paints the same charts, so what holds for a figure holds for it."""

import warnings

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from report_pages import ODD_NAMES, chart_names, check_sound, small_study

import mse
from mse.reporting.drawing.axes import Axis
from mse.reporting.drawing.charts import Band, Line, Panel, Points
from mse.reporting.drawing.palette import COLOURS, KOBE
from mse.reporting.drawing.svg import panel_svg
from mse.reporting.runs.comparison import Comparison
from mse.reporting.runs.outline import SHARES
from mse.reporting.study_charts import kobe
from mse.reporting.study_charts.on_offer import study_plots
from mse.reporting.study_charts.trade_offs import front
from mse.store.stored import StoredResults

ROUNDING = 2e-3


def by_year(results, column, scenario, procedure):
    rows = results.trajectories().query("scenario == @scenario and procedure == @procedure")
    return rows.pivot(index="year", columns="replicate", values=column).to_numpy()


def texts(figure):
    return {each.get_text() for each in figure.findobj(Text)}


def test_a_projection_has_the_history_median_bands_limits_and_units(study):
    overview, *panels = mse.plots.projection(study, scenario="good").axes
    assert overview.get_ylabel() == "SSB (billion eggs)"
    assert [each.get_title("left") for each in panels] == study.procedures
    history = study.history().query("scenario == 'good'")["ssb"]
    assert any(np.array_equal(line.get_ydata(), history) for line in overview.lines)

    ssb, lines = by_year(study, "ssb", "good", "steady"), panels[1].lines
    exact = np.quantile(ssb, [0.025, 0.25, 0.5, 0.75, 0.975], axis=1, method="inverted_cdf")
    assert_allclose(lines[-1].get_ydata(), exact[2], ROUNDING)
    assert_array_equal([line.get_ydata() for line in lines[-4:-1]], ssb.T[:3])
    assert {30000, 15000} <= {line.get_ydata()[0] for line in lines}
    for band, ends in zip(panels[1].collections, (exact[[0, 4]], exact[[1, 3]]), strict=True):
        corners = band.get_paths()[0].vertices
        assert_allclose(np.unique(corners[corners[:, 0] == 2019, 1]), ends[:, -1], ROUNDING)


def test_a_harvest_rate_is_not_drawn_on_from_a_history_of_f(tmp_path):
    settings = {"scenarios": {"base": {"implementation": {"catch_equation": "pope"}}}}
    overview, *_ = mse.plots.projection(small_study(tmp_path / "run", **settings), "f").axes
    assert overview.get_ylabel().startswith("Harvest rate")
    assert overview.get_xlim() == (2011.5, 2019.5)


def test_the_reference_set_pools_its_scenarios_by_weight_and_leaves_out_robustness(study):
    comparison = Comparison.open(study, {})
    good, poor = (by_year(study, "ssb", name, "open") for name in ("good", "poor"))
    pooled = np.quantile(np.hstack([good, good, good, poor]), SHARES, axis=1, method="inverted_cdf")
    (spread,) = comparison.views[0].spreads([("ssb", "")])[comparison.entrants[0]].values()
    assert_allclose(spread.quantiles, pooled, ROUNDING)
    assert np.isin(spread.final, good[-1]).mean() == pytest.approx(0.75, abs=0.02)


def test_kobe_shares_are_the_counts_in_each_quadrant(study):
    choice = Comparison.open(study, {}).choose(limit=15000)
    counted = 0.0
    for scenario, weight in (("good", 0.75), ("poor", 0.25)):
        low = by_year(study, "ssb", scenario, "steady") < 15000
        limit = StoredResults(study.folder).reference(scenario, "f15")
        high = by_year(study, "f", scenario, "steady") > limit
        quadrants = [~low & ~high, low & ~high, ~low & high, low & high]
        counted += weight * np.mean(quadrants, axis=2)
    bars = kobe.kobe_shares_chart(choice).panels[1].marks
    assert [each.colour for each in bars] == list(KOBE.values())
    assert_allclose([(each.top - each.y)[::2] for each in bars], counted, atol=1e-12)


def test_in_an_ensemble_each_replicate_is_held_to_its_own_limits(tmp_path):
    mse.fit("gulf_menhaden_2011", bootstrap=7, out=tmp_path / "gulf")
    settings = {"scenarios": {"base": {}}, "limits": None, "periods": ["all"], "replicates": 21}
    results = small_study(tmp_path / "run", stock=tmp_path / "gulf", years=4, **settings)
    choice = Comparison.open(results, {}).choose()
    (chart,) = study_plots({})["kobe"].charts(choice)
    (path,) = (each for each in chart.panels[0].marks if isinstance(each, Line))
    for drawn, column, point in ((path.x, "ssb", "0.5*ssbmsy"), (path.y, "f", "fmsy")):
        own = np.tile(StoredResults(results.folder).reference("base", point), 3)
        assert np.ptp(own) > 0.05 * own.mean()
        assert_allclose(
            drawn, np.median(by_year(results, column, "base", "open") / own, 1), ROUNDING
        )
    check_sound(mse.report(results))


def test_the_trade_off_has_each_score_with_its_interval_and_rings_the_unbeaten(study):
    choice = Comparison.open(study, {}).choose("dire", 15000, "late")
    table = mse.score(study).query("scenario == 'dire' and period == 'late' and limit != 30000")
    risk, catch = (table[table["metric"] == each] for each in ("risk1", "mean_catch"))
    pairs = list(zip(risk["value"], catch["value"], strict=True))
    best = [p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in pairs)]
    assert len(front(choice, ["risk1", "mean_catch"])) == len(best) < len(pairs)

    (chart,) = study_plots({})["trade_off"].charts(choice)
    marks = chart.panels[0].marks
    assert [(each.x, each.y) for each in marks if getattr(each, "hollow", False)] == best
    for place in range(3):
        bars = next(each for each in marks if isinstance(each, Line) and each.owner == place)
        assert bars.x[:2] == risk.iloc[place][["lower", "upper"]].tolist()
        assert bars.y[3:] == catch.iloc[place][["lower", "upper"]].tolist()


def test_the_roc_curve_is_that_of_mse_score(study):
    (axes,) = mse.plots.roc(study, scenario="good", limit=15000, period="all").axes
    curve = mse.score(study, show="roc").query("scenario == 'good' and period == 'all'")
    assert_array_equal(axes.lines[1].get_xydata(), curve.query("limit == 15000")[["p4", "p1"]])


def test_the_grid_is_that_of_mse_grid(study, command, tmp_path):
    values = "threshold=10,20,30", "t=0,1"
    (axes,) = mse.plots.grid(study, *values, limit=15000, period="all").axes
    table = mse.grid(study, *values).query("scenario == '(weighted)' and period == 'all'")
    sums = table.query("metric == 'p1_plus_p2' and limit == 15000")["value"]
    assert [each.get_text() for each in axes.texts] == [f"{each:.2f}" for each in sums]
    assert [each.xy for each in axes.texts] == [(i, j) for i in range(3) for j in range(2)]
    command("report", study.folder, "--grid", values[0], "--grid", values[1], "--out", "g.html")
    assert "grid" in chart_names(tmp_path / "g.html")


def test_a_procedure_keeps_its_colour_when_others_are_left_out(study):
    overview, panel = mse.plots.projection(study, "catch", procedures="watch").axes
    assert (
        to_hex(overview.lines[-1].get_color()) == to_hex(panel.lines[-1].get_color()) == COLOURS[2]
    )


@pytest.mark.parametrize("name", ["kobe", "kobe_shares", "thresholds", "by_scenario", "trade_off"])
def test_a_figure_shows_odd_names_as_they_are(odd_study, name):
    figure = getattr(mse.plots, name)(odd_study)
    assert isinstance(figure, Figure)
    assert set(ODD_NAMES[1:3]) <= texts(figure)
    assert not any(each.get_parse_math() for each in figure.findobj(Text) if "$" in each.get_text())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("trade_off", {"scenario": "god"}, 'Did you mean "good"'),
        ("trade_off", {"limit": 7}, "30000"),
        ("trade_off", {"x": "risk9"}, "Unknown statistic"),
        ("projection", {"column": "index"}, "index_jai"),
        ("projection", {"period": "late"}, "does not depend on the period"),
        ("kobe", {"procedures": ["stead"]}, 'Did you mean "steady"'),
        ("kobe", {"colour": "red"}, "Unknown key"),
        ("roc", {"procedures": ["open"]}, "a rule that signals"),
    ],
)
def test_bad_options_are_refused(study, name, options, message):
    with pytest.raises(mse.InputError, match=message):
        getattr(mse.plots, name)(study, **options)


def test_svg_puts_marks_where_the_axes_say():
    marks = [
        Line([0, 10, np.nan, 5], [0, 4, 1, 1]),
        Band([0, 5], [0, 0], [2, 2]),
        Points([np.nan], [1]),
    ]
    panel = Panel("", Axis("", 0, 10), Axis("", 0, 4), marks, across=2, height=233)
    assert panel.frame == (34, 9, 450, 200)
    painted = panel_svg(panel, "")
    assert 'd="M34.0 209.0l450.0 -200.0 h0M259.0 159.0h0"' in painted
    assert 'd="M34.0 209.0l225.0 0.0 0.0 -100.0 -225.0 0.0 z"' in painted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_figures_are_saved_for_every_scenario_whatever_its_name(tmp_path, suffix, start):
    scenarios = {"../a": {}, "A?": {"role": "robustness", "recruitment": {"sigma": 0.1}}}
    rules = {name: {"name": "no_limit"} for name in ODD_NAMES[1::3]}
    settings = {"columns": ["ssb"], "replicates": 5, "years": 3}
    results = small_study(tmp_path / "run", scenarios=scenarios, procedures=rules, **settings)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No installed font")
        mse.report(results, out=tmp_path / "out/odd.html", figures=suffix)
    saved = [each for each in tmp_path.glob("out/odd_figures/**/*") if each.is_file()]
    assert {each.relative_to(tmp_path / "out/odd_figures").as_posix() for each in saved} == {
        f"{name}.{suffix}" for name in ("a/projection_ssb", "A_/projection_ssb", "by_scenario")
    }
    assert all(each.read_bytes().startswith(start) for each in saved)
