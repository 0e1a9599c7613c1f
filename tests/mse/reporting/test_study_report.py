import csv
import re
import shutil
import subprocess
import sys

import pytest
from memory_use import peak_memory
from report_pages import (
    ODD_NAMES,
    chart_names,
    check_sound,
    fragments,
    page_words,
    small_study,
    words,
)

import mse
from mse.reporting.runs.comparison import Comparison, Score
from mse.reporting.study_page.tables import shades

ONE_SCENARIO = {"scenarios": None, "limits": None, "periods": ["all"], "replicates": 20}


def test_the_sections_and_plots_come_in_order(page):
    check_sound(page)
    assert re.findall(r'<section id="([^"]*)"', page.read_text("utf-8")) == [
        *("summary", "scores", "trade-off", "projections"),
        *("status", "signals", "warnings", "provenance"),
    ]
    columns = "ssb", "recruitment", "index_jai", "index_prfc", "f", "catch"
    assert chart_names(page) == [
        *("trade_off", "by_scenario", *(f"projection_{each}" for each in columns)),
        *("kobe", "kobe_shares", "roc", "thresholds", "signals_by_scenario"),
    ]


def test_the_page_says_what_was_compared(page):
    text = page_words(page)
    assert "3 management procedures on Atlantic menhaden 2012, from 2012 to 2019, under 3" in text
    assert "120 simulated futures" in text
    assert "combines 2 scenarios by their weights" in text
    assert re.search("good .* 75.0% poor .* 25.0% dire .* Robustness test", text)
    assert "Mean catch: at least 1 thousand tonnes in 2017\N{EN DASH}2019" in text


def test_the_page_links_to_nothing_outside_itself(page):
    targets = re.findall(r'(?:href|src)="([^"]*)"|url\(|@import', page.read_text("utf-8"))
    assert targets and all(each.startswith(("#", "data:")) for each in targets)


def test_every_number_in_the_tables_is_the_stored_score(study, page):
    by_scenario, weighted = mse.score(study), mse.score(study, show="weighted")
    tables = [weighted, *(rows for _, rows in by_scenario.groupby("scenario", sort=False))]
    for table, pieces in zip(tables, fragments(page)[:-1], strict=True):
        for (limit, period), rows in table[table["limit_name"] != ""].groupby(
            ["limit_name", "period"]
        ):
            shown = pieces["scores", limit, period].partition("</table>")[0]
            cells = [float(each) for each in re.findall(r'<td data-value="([^"]*)"', shown)]
            metrics = re.findall(r'data-metric="(\w+)"', shown)
            plain = table[(table["limit_name"] == "") & (table["period"] == period)]
            values = {
                (r.procedure, r.metric): r.value for t in (rows, plain) for r in t.itertuples()
            }
            wanted = [values[label, metric] for label in study.procedures for metric in metrics]
            assert len(metrics) >= 6
            assert cells == pytest.approx(wanted, rel=1e-5, nan_ok=True)


def test_the_conclusion_names_those_that_pass_every_objective(study, page):
    verdicts = mse.score(study, show="verdicts")
    passed = verdicts.assign(met=verdicts["verdict"] == "pass").groupby(["scenario", "procedure"])
    for scenario, pieces in zip(
        ("(weighted)", "good", "poor", "dire"), fragments(page), strict=False
    ):
        names = {name for name, met in passed["met"].all()[scenario].items() if met}
        start = re.split(" meets? every objective", words(pieces["objectives",]))[0]
        assert set(re.findall("open|steady|watch", start)) == names
        assert start.startswith("No procedure") == (not names)


def test_shading_runs_from_worst_to_best_unless_chance_explains_the_range():
    clear = [Score(0.1, 0.01), Score(0.5, 0.01), Score(), Score(0.0)]
    assert shades(clear, "lower") == ["#7cc4be", "#ffffff", "", ""]
    assert shades(clear, "higher") == ["#ffffff", "#7cc4be", "", ""]
    assert shades(clear, None) == [""] * 4
    assert shades([Score(0.10, 0.01), Score(0.12, 0.01)], "lower") == ["", ""]


def test_names_stay_text_in_the_page_and_in_a_spreadsheet(odd_study):
    page = mse.report(odd_study)
    check_sound(page)
    assert all(name in page_words(page) for name in ODD_NAMES)
    assert "</script><b>" not in page.read_text("utf-8")
    with (odd_study.folder / "scores.csv").open(encoding="utf-8-sig") as file:
        assert "'=1+1" in {row["procedure"] for row in csv.DictReader(file)}


def test_warnings_count_failed_advice_and_catch_not_taken(tmp_path):
    def lapses(seen):
        return mse.Advice(tac=float("nan") if seen.year == 2013 else 1e9)

    rules = {"lapses": {"name": lapses}, "no_fishing": {}}
    results = small_study(tmp_path / "run", procedures=rules, years=4, **ONE_SCENARIO)
    warnings = page_words(mse.report(results)).partition("Warnings Each")[2].split("Provenance")[0]
    assert "lapses 25.0% >99.9% 100%" in warnings
    assert "no_fishing" not in warnings
    assert "only 20 replicates" in warnings


@pytest.mark.filterwarnings("ignore::mse.InputWarning")
@pytest.mark.parametrize(
    ("settings", "present", "absent"),
    [
        ({"replicates": 1, "years": 1}, "kobe", "by_scenario"),
        ({"stock": "atlantic_menhaden_2010"}, "projection_recruitment", "by_scenario"),
        ({"stock": "gulf_menhaden_2011"}, "kobe_shares", "projection_recruitment"),
        ({"columns": ["catch"]}, "projection_catch", "trade_off"),
        ({"columns": ["ssb", "signal"], "limits": [5000]}, "roc", "thresholds"),
        ({"metrics": ["mean_f"], "objectives": ["risk2[ssb40, 2013] < 1"]}, "projection_f", "roc"),
        ({"f_limit": 0}, "trade_off", "kobe"),
    ],
)
def test_a_report_shows_what_the_run_can_give(tmp_path, settings, present, absent):
    page = mse.report(small_study(tmp_path / "run", **ONE_SCENARIO | {"years": 3} | settings))
    check_sound(page)
    assert present in chart_names(page) and absent not in chart_names(page)


def test_stocks_with_other_units_and_years_are_not_pooled(tmp_path):
    stocks = {"atlantic": "atlantic_menhaden_2012", "gulf": "gulf_menhaden_2011"}
    settings = ONE_SCENARIO | {"scenarios": {k: {"stock": v} for k, v in stocks.items()}}
    objectives = ["mean_catch >= 0", "mean_ssb >= 1e9"]
    page = mse.report(small_study(tmp_path / "run", stock=None, objectives=objectives, **settings))
    check_sound(page)
    weighted, atlantic, gulf, _ = fragments(page)
    assert weighted["projections",] == ""
    assert "For 1 more objective, choose a single scenario" in words(weighted["objectives",])
    assert "SSB (billion eggs)" in atlantic["projections",]
    assert "Biomass (thousand tonnes)" in gulf["projections",]


def test_a_sweep_gives_its_procedures_and_scenarios_their_swept_values(command, tmp_path):
    command(
        *("run", "-m", "study=empty", "stock=atlantic_menhaden_2012", "procedure=jai_threshold"),
        *("procedure.threshold=15,20", "recruitment.sigma=0.3,0.5", "replicates=30", "years=6"),
        *("periods=[all]", "limits=[9000]", "out=sweep"),
    )
    assert "report.html" in command("report", "sweep").out
    comparison = Comparison.open(tmp_path / "sweep", {})
    names = ["jai_threshold threshold=15", "jai_threshold threshold=20"]
    assert [each.name for each in comparison.entrants] == names
    assert [each.name for each in comparison.views] == [
        f"recruitment.sigma={x}" for x in (0.3, 0.5)
    ]
    scores = mse.score(tmp_path / "sweep").query("metric == 'share_signal'")
    for _, row in scores.iterrows():
        choice = comparison.choose(f"recruitment.sigma={row['recruitment.sigma']}")
        entrant = comparison.entrants[row["procedure.threshold"] == 20]
        assert choice.score(entrant, "share_signal").value == row["value"]
    check_sound(tmp_path / "sweep/report.html")
    assert "grid" in chart_names(tmp_path / "sweep/report.html")


def test_other_scoring_reaches_the_page_whether_given_or_saved(study, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "copy")
    scoring = ["limits=[12345]", "f_limit=0.777", "periods=[all]", "objectives=[]"]
    given = mse.report(folder, *scoring, out=tmp_path / "new/given.html")
    mse.score(folder, *scoring, save=True)
    assert fragments(mse.report(folder)) == fragments(given)
    assert "12,345 billion eggs" in page_words(given) and "Limit 0.777" in page_words(given)


@pytest.mark.slow
def test_a_plugin_statistic_is_reported_without_running_the_plugin(tmp_path):
    ran = tmp_path / "ran"
    plugin = tmp_path / "own.py"
    plugin.write_text(f"""
import pathlib
from mse import metric

pathlib.Path({str(ran)!r}).touch()

@metric(better="higher")
def peak_catch_of_mine(catch):
    "The best year's catch"
    return catch.max(axis=1)
""")
    study = ["study=empty", "stock=gulf_menhaden_2011", "procedure=no_limit", "replicates=10"]
    program = [sys.executable, "-m", "mse"]
    subprocess.run(
        [*program, "run", *study, "--plugin", plugin, "out=run"], cwd=tmp_path, check=True
    )
    ran.unlink()
    assert "The best year's catch" in page_words(mse.report(tmp_path / "run"))
    assert not ran.exists()


def test_too_many_periods_are_cut_and_the_reader_is_told(tmp_path):
    settings = ONE_SCENARIO | {"periods": ["each", "all"], "limits": [9000]}
    page = mse.report(small_study(tmp_path / "run", **settings))
    periods = [key[2] for key in fragments(page)[0] if key[0] == "scores"]
    assert periods == ["2012", "2013", "2014", "2015", "2016", "all"]
    assert "only some of the limits and periods" in page_words(page)


def test_an_unfinished_run_needs_partial_and_says_so(study, command, tmp_path):
    folder = shutil.copytree(study.folder, tmp_path / "copy")
    sorted(folder.glob("trajectories/*"))[1].unlink()
    assert "--partial" in command("report", folder, status=2).err
    command("report", folder, "--partial")
    check_sound(folder / "report.html")
    text = page_words(folder / "report.html")
    assert "Partial results" in text and "lacks replicates 0-119 of poor" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "scores.csv"], "ends in .html"),
        (["--figures", "jpg"], "invalid choice"),
        (["limit=5"], 'Did you mean "limits"'),
        (["--procedure", "watch"], "Add --grid"),
        (["--grid", "limits=1,2"], "without --grid"),
        (["--grid", "tac=1,2", "--procedure", "steady"], "mse tune"),
    ],
)
def test_bad_arguments_are_refused_and_leave_the_page(study, page, command, arguments, message):
    before = page.read_bytes()
    assert message in command("report", study.folder, *arguments, status=2).err
    assert page.read_bytes() == before


def test_a_folder_without_results_is_refused_and_not_made(command, tmp_path):
    assert "There is no folder" in command("report", "nowhere", status=2).err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_memory_is_level_over_ten_times_the_replicates(tmp_path):
    def peak(replicates):
        rule = {"watch": {"name": "jai_threshold"}}
        settings = ONE_SCENARIO | {"replicates": replicates, "years": 20, "procedures": rule}
        results = small_study(tmp_path / str(replicates), **settings)
        return peak_memory(mse.report, results)

    # The first call loads the libraries. The smaller run is past where the counts are first merged.
    peak(10)
    assert peak(400_000) < 1.3 * peak(40_000)


@pytest.mark.slow
def test_twenty_scenarios_of_ten_procedures_stay_under_ten_megabytes(tmp_path):
    scenarios = {f"s{n}": {"recruitment": {"sigma": 0.3 + n / 50}} for n in range(20)}
    rules = {f"r{n}": {"name": "jai_threshold", "threshold": 15 + n, "tac": 100} for n in range(10)}
    limits, periods = [10000, 15000, 20000, 25000, 30000], ["all", "short", "long"]
    settings = {"scenarios": scenarios, "procedures": rules, "limits": limits, "periods": periods}
    page = mse.report(small_study(tmp_path / "run", years=30, replicates=200, **settings))
    assert len(fragments(page)) == 22
    assert page.stat().st_size < 10e6
