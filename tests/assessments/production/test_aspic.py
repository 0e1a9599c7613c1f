import numpy as np
import pytest
from production_cases import MSY, K, aspic, history, noisy_block

from mse.preparation.stock_fit import fit
from mse_base.errors import InputError, InputWarning


def assert_exact(result):
    assert [result.estimates["msy"], result.estimates["k"]] == pytest.approx([MSY, K], rel=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_however_saved(tmp_path, encoding, newline):
    result = fit(aspic(tmp_path, encoding=encoding, newline=newline, tail=["Notes may follow."]))
    assert_exact(result)
    assert result.stock.description == "Thon à museau ## 2"
    assert not result.stock.members


def test_every_type_of_series(tmp_path):
    catch, biomass = history()
    early = np.arange(40) < 5
    half = np.where(early, 0, catch / 2)
    series = [
        ("Line", "CE", half / (0.02 * biomass["mean"]), half),
        ("Line", "CC", np.where(early, -999, 0.03 * biomass["mean"]), catch - half),
    ]
    for digit, timing in enumerate(["start", "mean", "end"]):
        series += [(timing, f"I{digit}", 5 * biomass[timing]), ("", f"B{digit}", biomass[timing])]
    result = fit(aspic(tmp_path, series))
    assert_exact(result)
    assert result.objective < 1e-12
    assert result.stock.fleet_names == ["line", "line_2"]
    q = [value for name, value in result.estimates.items() if name.startswith("q_")]
    assert q == pytest.approx([0.02, 0.03, 5, 1, 5, 1, 5, 1])


def test_fox_and_the_generalised_model(tmp_path):
    assert_exact(fit(aspic(tmp_path, shape=1.0, model="fox yld sse")))
    result = fit(aspic(tmp_path, shape=3.0, model="GENFIT YLD SSE 25 75 50 8.0"))
    assert result.estimates["shape"] == pytest.approx(3, rel=1e-5)
    held = fit(aspic(tmp_path, shape=3.0, model="GENFIT YLD SSE 25 55 50 8.0"))
    assert held.at_bounds == ("shape",)
    assert held.estimates["bmsy"] / held.estimates["k"] == pytest.approx(0.55)


def test_flags_fix_parameters_at_their_guesses(tmp_path):
    found = fit(aspic(tmp_path, flags="0 1 0 0", b1="0.9", q="0.007")).estimates
    assert [found["k"], found["b1_over_k"], found["q_fleet"]] == pytest.approx([2000, 0.9, 0.007])


def test_weights_of_series_and_of_years(tmp_path):
    (catch,), ((index,),) = noisy_block(1, 0.1)
    plain = fit(aspic(tmp_path, [("a", "CC", index, catch)])).objective
    series = [("a", "CC", index, catch, [3] * 40), ("b", "I1", index[::-1], [1] * 40)]
    weighted = fit(aspic(tmp_path, series, model="LOGISTIC YLD WTDSSE", weights="2\n0"))
    assert weighted.components == pytest.approx({"index_a": 6 * plain, "index_b": 0})


def test_the_penalty_on_starting_above_k(tmp_path):
    catch, biomass = history(b1_over_k=1.5)
    series = [("a", "CC", biomass["mean"], catch)]
    free, held = (fit(aspic(tmp_path, series, flags="1 1 1 1", penalty=w)) for w in (0, 2))
    assert free.estimates["b1_over_k"] == pytest.approx(1.5)
    assert 1 < held.estimates["b1_over_k"] < 1.4
    assert held.components["b1_penalty"] == pytest.approx(
        2 * np.log(held.estimates["b1_over_k"]) ** 2
    )


def test_bounds_and_the_largest_f_hold(tmp_path):
    with pytest.warns(InputWarning, match=r"msy is at the lower end of msy.bounds, \[120,1000\]"):
        assert fit(aspic(tmp_path, msy_bounds="120 1000")).at_bounds == ("msy",)
    with pytest.raises(InputError, match="could have given these catches"):
        fit(aspic(tmp_path, max_f="1d-4"))


def test_a_bot_run_has_its_own_trials_seed_and_level(tmp_path):
    (catch,), ((index,),) = noisy_block(1, 0.1)
    path = aspic(tmp_path, [("a", "CC", index, catch)], run="BOT")
    result = fit(path)
    assert len(result.stock.members) == 30
    assert list(result.tables["intervals"])[2:] == ["lower_80", "upper_80", "lower_90", "upper_90"]
    assert result.tables["intervals"].equals(fit(path, seed=77).tables["intervals"])
    assert not fit(path, bootstrap=0).stock.members


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run": "IRF"}, r"line 1: iterative reweighting \(IRF\) is not supported"),
        ({"run": "ASPIC-V7"}, "ASPIC 7 files are not supported"),
        ({"model": "LOGISTIC EFT SSE"}, r"line 3: conditioning on effort \(EFT\)"),
        ({"model": "GENGRID YLD SSE 40 60 5 8"}, r"\(GENGRID\) is not supported"),
        ({"model": "GENFIT YLD SSE"}, "least, greatest and starting"),
        ({"model": "LOGISTIC YLD MAP"}, 'not "MAP"'),
        ({"model": "LOGISTIC YLD WTDSSE"}, "line 25: expected 40 rows of year, index, catch, w"),
        ({"msy": "1O0"}, 'line 15: "1O0" is not a number'),
        ({"years": 41}, "the file ends before 41 rows"),
        ({"years": 10**9}, "must be 1 to 500"),
        ({"k_bounds": "1d5 1d2"}, "k.bounds must be above 0 with the lower first"),
        ({"series": [("a", "CC", [1] * 40, [-1] * 40)]}, "line 25: a missing catch"),
        ({"series": [("a", "I1", [1] * 40)]}, "no series has catches"),
    ],
)
def test_what_is_wrong_or_unsupported_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        fit(aspic(tmp_path, **changes))


def test_rows_beyond_the_stated_years_are_not_dropped_in_silence(tmp_path):
    with pytest.warns(InputWarning, match="ends the data in 2009"):
        fit(aspic(tmp_path, years=39))
