"""`mse advise` on lengths and ages. The plaice is found through MSE_PUBLISHED_CASES.

Its advice is that of the vignette of Fischer's R package cat3advice.
"""

import json
import os
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from simulated import life_history_stock, shipped

import mse
from mse.cli import main
from mse.simulation.loop import simulate
from mse_base.errors import InputError, InputWarning
from mse_base.kernels.draws import Draws
from mse_base.reading.lengths import read_by_length
from operating_models.scenario import Scenario
from operating_models.stock_folder import save_stock
from procedures.running.configured import configure

CASES = os.environ.get("MSE_PUBLISHED_CASES", "")
published = pytest.mark.skipif(not CASES, reason="MSE_PUBLISHED_CASES is not set")
DATA = "year,catch,index_a 2001,80,1 2002,80,2 2003,80,3 2004,80,4 2005,80,2"
RFB = ["procedure=rfb", "procedure.linf=60", "procedure.k=0.1", "procedure.stability=never"]


def table(folder, text, name="lengths"):
    (folder / f"{name}.csv").write_text(text.replace(" ", "\n") + "\n")
    return folder / f"{name}.csv"


@pytest.mark.parametrize(
    "text",
    [
        "year,10,12.5,15,sample_size 2001,1,2,,9 2003,0,5,6,9",
        "length,2001,2003 10,1,0 12.5,2,5 15,,6",
        "Year;Length_cm;N;weight 2003;15;6;1 2001;10;1;1 2001;12,5;2;1 2003;12,5;5;1",
    ],
)
def test_lengths_are_read_in_each_layout(text, tmp_path):
    with pytest.warns(InputWarning, match="blanks") if ",," in text else nullcontext():
        found = read_by_length(table(tmp_path, text))
    assert (found.years.tolist(), found.lengths.tolist()) == ([2001, 2002, 2003], [10, 12.5, 15])
    assert found.values.tolist() == [[1, 2, 0], [0, 0, 0], [0, 5, 6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,length,n 2001,10,1 2001,20,1 2001,10,2", "length 10 more than once in 2001"),
        ("year,length,landed,discarded 2001,10,1,1 2001,20,1,1", 'Head one of them "numbers"'),
        ("year,length,n 2001,10,1 2001,2O,1", 'line 3: "2O" is not a length'),
        ("year,10-14,15-19 2001,1,1", '"10-14" is not a length'),
        ("year,10,l5,20 2001,1,1,1", '"l5" is not a length'),
        ("year,10,20 2001,1,-1", "is negative"),
    ],
)
def test_a_doubtful_table_of_lengths_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_by_length(table(tmp_path, text))


def test_the_command_reads_a_fleets_lengths(tmp_path, capsys):
    data, lengths = table(tmp_path, DATA, "data"), table(tmp_path, "year,10,20,30,40 2005,1,3,6,1")
    main(
        ["advise", str(data), *RFB, "procedure.fleet=net", "--lengths", f"net={lengths}", "--json"]
    )
    advice = json.loads(capsys.readouterr().out)
    assert advice["tac"] == approx(80 * 1.5 * 28 / 30 * 0.95)
    assert advice["data_to"]["catch_lengths_net"] == 2005
    with pytest.raises(InputError, match=r"procedure\.fleet=net"):
        mse.advise(data, *RFB, lengths={"net": lengths})
    with pytest.raises(InputError, match="--lengths FILE"):
        mse.advise(data, *RFB)
    with pytest.raises(InputError, match="--lengths does not apply"):
        mse.advise(data, "procedure=rb", lengths=lengths)
    with pytest.warns(InputWarning, match="catch_lengths ends in 2004"):
        mse.advise(data, *RFB, lengths=table(tmp_path, "year,10,20,30,40 2004,1,3,6,1"))


def looped(stock, rule, needs, read, settings=None, years=3):
    """One replicate's columns, and what `read` found in its last year."""
    chosen, found = configure(rule), []

    @mse.procedure(needs=needs, interval=chosen.constraints.interval)
    def spy(seen):
        found.append(read(seen))
        return chosen.decide(seen, *[chosen.estimator(seen)] if chosen.estimator else [])

    scenario = Scenario.build("test", stock, settings, years)
    columns = simulate(scenario, {"spy": configure(spy)}, Draws(1, 0, 1)).of(0)
    return {name: values[-1, 0] for name, values in columns.items()}, found[-1]


def frame(seen, values, columns):
    return pd.DataFrame(values[0], pd.Index(seen.years(values), name="year"), columns)


@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
@pytest.mark.parametrize("rule", ["rfb", "chr", "length_target", "length_step", "lbspr"])
def test_a_replicates_lengths_give_its_advice(rule, tmp_path):
    def read(seen):
        data = frame(seen, np.dstack([seen.catch(), seen.index()]), ["catch", "index_survey"])
        return data, frame(seen, seen.catch_lengths(), seen.assumed.length_classes)

    stock = life_history_stock(members=1).members[0]
    last, (data, lengths) = looped(stock, rule, "lengths", read)
    data.to_csv(tmp_path / "data.csv")
    lengths.to_csv(tmp_path / "lengths.csv")
    given = {"lengths": tmp_path / "lengths.csv", "stock": save_stock(stock, tmp_path / "stock")}
    advice = mse.advise(tmp_path / "data.csv", procedure=rule, since=2021, **given)
    assert (advice.year, advice.tac, advice.failed) == (2023, approx(last["tac"]), False)
    assert advice.controls.get("effort") == approx(last.get("effort_fishery"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mse_base.errors.InputWarning")
def test_a_replicates_ages_give_the_advice_of_the_catch_at_age_model(tmp_path):
    pytest.importorskip("jax")
    stock, files = shipped("atlantic_menhaden_2012"), {}

    def read(seen):
        series = {f"catch_{name}": seen.catch(name) for name in seen.fleets}
        series |= {f"index_{name}": seen.index(name) for name in seen.surveys}
        frame(seen, np.dstack(list(series.values())), list(series)).to_csv(tmp_path / "data.csv")
        for name in seen.sampled():
            ages = frame(seen, 100 * seen.age_composition(name), stock.ages)
            files[name] = tmp_path / f"{name}.csv"
            ages.assign(sample_size=seen.sample_size(name)[0]).loc[2012:].to_csv(files[name])

    rule = {
        "name": "constant_f",
        "target": 0.3,
        "estimator": {"name": "catch_at_age", "window": 20},
    }
    last, _ = looped(stock, rule, "compositions", read)
    given = {"procedure": rule, "stock": stock.name, "since": 2012, "lag": 1}
    assert mse.advise(tmp_path / "data.csv", ages=files, **given).tac == approx(last["tac"], 1e-6)
    assert mse.advise(tmp_path / "data.csv", **given).tac != approx(last["tac"], 1e-3)


def plaice(name):
    return pd.read_csv(Path(CASES, "ices_data_limited_advice", f"{name}.csv"))


def check(rule, found, year=None):
    rows = plaice("expected")
    rows = rows[rows.rule.map(lambda names: rule in names.split())]
    for name, value in found.items():
        row = rows[(rows.quantity == name) & ((rows.year == year) if year else True)].squeeze()
        assert value == approx(row.published, rel=0, abs=row.tolerance), name


def advice_for_2023(folder, rule, **keys):
    data = plaice("catch_and_index_2022").rename(columns={"advice": "tac"})
    data[["year", "tac", "catch", "index"]].to_csv(folder / "data.csv", index=False)
    lengths = Path(CASES, "ices_data_limited_advice", "length_frequencies.csv")
    given = {"procedure": {"name": rule, **keys}, "lengths": None if rule == "rb" else lengths}
    return mse.advise(folder / "data.csv", year=2023, lag=2, **given)


@published
@pytest.mark.parametrize(
    ("rule", "keys", "theirs"),
    [
        ("rb", {}, {"r": "r", "recent_index": "index_a", "earlier_index": "index_b"}),
        ("rfb", {"k": 0.11, "reference_length": 344.25}, {"f": "f", "lc": "lc_pooled_2017_2021"}),
        ("chr", {"reference_length": 330}, {"harvest_rate": "target_harvest_rate"}),
    ],
)
def test_the_advice_for_western_channel_plaice(rule, keys, theirs, tmp_path):
    advice = advice_for_2023(tmp_path, rule, **keys)
    theirs = theirs | {"before_stability_clause": "advice_before_cap"}
    check(rule, {"advice": advice.tac} | {theirs[name]: advice.details[name] for name in theirs})
    shared = {"previous_tac": "previous_advice", "trigger": "index_trigger", "index": "index_last"}
    check("all", {theirs: advice.details[name] for name, theirs in (shared | {"b": "b"}).items()})


@published
def test_the_plaices_reference_length(tmp_path):
    advice = advice_for_2023(tmp_path, "rfb", k=0.11, linf=585, lc=264)
    check("rfb", {"reference_length": advice.details["reference_length"]})


@published
def test_the_tuned_chr_on_the_plaices_dead_catch(tmp_path):
    given = plaice("catch_and_index_2024").set_index("year")
    dead = {"catch": given.landings + given.discards / 2, "index": given["index"]}
    dead["tac"] = given.advice_landings + given.advice_discards / 2
    pd.DataFrame(dead).to_csv(tmp_path / "data.csv")
    rule = {"name": "chr", "period": [2003, 2023], "years": 2, "multiplier": 0.66}
    rule |= {"trigger_multiple": 3.7}
    advice = mse.advise(tmp_path / "data.csv", procedure=rule, year=2025, lag=2)
    discarded = (given.discards / given.catch).loc[2012:2023].mean()
    found = {"dead_catch": advice.tac, "advice": advice.tac / (1 - discarded / 2)}
    found |= {"b": advice.details["b"], "previous_dead_advice": advice.details["previous_tac"]}
    check("chr_tuned", found | {"target_harvest_rate": 0.66 * advice.details["harvest_rate"]})


def test_a_last_length_headed_as_missing_is_not_dropped_in_silence(tmp_path):
    (tmp_path / "lengths.csv").write_text("year,10,20,n/a\n2020,1,2,3\n")
    with pytest.warns(InputWarning, match='"n/a" is not a length'):
        read_by_length(tmp_path / "lengths.csv")
