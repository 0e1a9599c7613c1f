import mse
from mse.reporting.runs.comparison import Comparison
from mse.reporting.study_page.assumptions import assumptions
from mse.reporting.study_page.narrative import stocks_of


def test_what_scenarios_share_is_said_once_and_single_years_open_at_the_last(tmp_path):
    scenarios = {
        "plain": {"stock": "atlantic_menhaden_2014_adult", "implementation": {"max_f": 9}},
        "poor": {
            "stock": "atlantic_menhaden_2014_jai",
            "implementation": {"max_f": 9},
            "recruitment": {"model": "mean", "shift": {"multiplier": 0.5}},
        },
    }
    settings = {"procedure": "no_limit", "replicates": 5, "years": 3, "periods": ["each"]}
    results = mse.run("study=empty", scenarios=scenarios, out=tmp_path / "run", **settings)
    comparison = Comparison.open(results.folder, {})
    shared, (plain, poor) = assumptions(comparison.scenario_views)
    assert [(words, text.split()) for words, text in shared] == [
        ("Implementation:", ["max_f", "=", "9"])
    ]
    assert plain == [("Nothing more.", "")]
    assert [words for words, _ in poor] == ["Recruits vary about a mean, however few the spawners."]
    assert stocks_of(comparison) == "Atlantic menhaden 2014, in 2 versions"
    assert comparison.opening(comparison.views[0]).period == "2016"
