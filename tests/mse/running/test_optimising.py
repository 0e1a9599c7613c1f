"""Hydra's Optuna sweeper, on a rule whose best parameters are known."""

import re
from pathlib import Path

import pytest
from omegaconf import OmegaConf

import mse

pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
# The catch is the TAC, as the stock is far larger. It peaks at 40, where both parameters are 2.
RULE = """
import mse

@mse.procedure
def hill(seen, east: float, north: float):
    return mse.Advice(tac=40 - (east - 2) ** 2 - (north - 2) ** 2)
"""
STUDY = ("stock=gulf_menhaden_2016", "replicates=4", "years=2", "periods=all", "workers=1")
SEARCH = ("run", "-m", "hydra/sweeper=optuna", "--plugin", "hill.py", *STUDY, "out=r")
BOTH = ("procedure=hill", "procedure.east=interval(0,4)", "procedure.north=interval(0,4)")


@pytest.fixture
def search(command):
    Path("hill.py").write_text(RULE)

    def run(*more, trials=2, status=0):
        return command(*SEARCH, f"hydra.sweeper.n_trials={trials}", *more, status=status)

    return run


def found():
    return OmegaConf.load("r/optimization_results.yaml")


def catches():
    return mse.score("r", metrics=["mean_catch"])["value"]


@pytest.mark.slow
def test_two_parameters_are_tuned_to_the_most_that_an_objective_allows(search):
    said = search(*BOTH, "optimise=mean_catch", "objectives=mean_catch[all]<=38", trials=16)
    east, north = map(float, re.findall(r"procedure\.\w+=(\S+)", said.out))
    assert found().best_value == pytest.approx(40 - (east - 2) ** 2 - (north - 2) ** 2)
    tried = catches()
    assert found().best_value == tried[tried <= 38].max() < tried.max()


def test_several_statistics_are_each_taken_in_their_better_direction(search):
    said = search(*BOTH, "optimise=mean_catch[all],mean_ssb", "objectives=[]", "survey.cv=0.1,1")
    assert "maximise mean_catch[all] and maximise mean_ssb[all]" in said.err
    assert "also chose the most favourable survey.cv, which" in said.err
    # More catch leaves fewer fish, so neither trial beats the other.
    assert {each["values"][0] for each in found().solutions} == set(catches())


@pytest.mark.slow
def test_a_study_file_holds_the_search_and_the_same_command_repeats_it(search):
    Path("s.yaml").write_text(
        "optimise: [mean_catch]\nobjectives: []\nprocedure: {name: hill, north: 1}\n"
        "hydra: {sweeper: {params: {procedure.east: 'interval(0,4)'}}}"
    )
    for _ in range(2):
        search("study=s.yaml", "hydra.sweeper.direction=minimize")
        assert len(catches()) == 2 and found().best_value == catches().min()


def test_a_search_that_meets_no_objective_names_no_winner(search):
    said = search(*BOTH, "objectives=mean_catch>=50", trials=1, status=2)
    assert "Every trial was ruled out" in said.err and not said.out


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("optimise=mean_cach", 'Did you mean "mean_catch"'),
        ("hydra.sweeper.direction=[maximize,minimize]", "one word for each"),
        ("procedure.west=interval(0,1)", "west"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(search, mistake, message):
    assert message in search(*BOTH, mistake, status=2).err
    assert not Path("r").exists()
