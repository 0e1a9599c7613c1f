"""A survey's null rho, hyperstability and error are estimated from its history."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from simulated import lag_one_correlation, plain_stock, project

from mse_base.errors import InputError, InputWarning
from operating_models.scenario import Scenario
from operating_models.stock import Survey

YEARS, SIGMA = 400, 0.2
BOTH = {"rho": None, "hyperstability": None}


def surveyed(power=0.5, rho=0.6, sigma=SIGMA, every=1, **changes):
    """A long history with two surveys of recruits, whose logarithm has a deviation of 1."""
    stock, random = plain_stock(), np.random.default_rng(1)
    recruits = 100 * np.exp(random.normal(size=YEARS))
    errors = signal.lfilter([sigma * np.sqrt(1 - rho**2)], [1, -rho], random.normal(size=YEARS))
    index = np.where(np.arange(YEARS) % every, np.nan, 3 * recruits**power * np.exp(errors))

    def longer(owner, *names):
        return {name: getattr(owner, name)[:1].repeat(YEARS, axis=0) for name in names}

    tables = longer(stock, "numbers", "natural_mortality", "weight", "maturity", "fecundity")
    tables["numbers"][:, 0] = recruits
    fleet = stock.fleets[0]
    design = {"selectivity": np.eye(5)[0], "timing": 0.0, "measure": "numbers"}
    return replace(
        stock,
        years=np.arange(2012 - YEARS, 2012),
        fleets=(replace(fleet, **longer(fleet, "landings", "f", "selectivity", "weight")),),
        surveys=tuple(Survey(name=name, index=index, **design) for name in ("young", "other")),
        **tables | changes,
    )


def fitted(stock, **survey):
    indices = Scenario.build("test", stock, {"survey": survey}).indices
    return [{key: value.item() for key, value in each.parameters().items()} for each in indices]


def test_an_index_made_with_them_gives_them_back_and_carries_on_with_them():
    stock = surveyed()
    for found in fitted(stock, **BOTH):
        assert found["hyperstability"] == pytest.approx(0.5, abs=4 * SIGMA / np.sqrt(YEARS))
        assert found["rho"] == pytest.approx(0.6, abs=4 * 0.8 / np.sqrt(YEARS))
        assert found["sigma"] == pytest.approx(SIGMA, rel=4 * np.sqrt(1.36 / 0.64 / 2 / YEARS))
    logs = np.log(project(stock, years=40, survey=BOTH)["index_other"][10:])
    assert lag_one_correlation(logs) == pytest.approx(found["rho"], abs=4 / np.sqrt(logs.size))


def test_the_estimates_are_shown(command):
    nulls = ("survey.rho=null", "survey.indices.jai.hyperstability=null")
    shown = command("describe", "atlantic_menhaden_2012", *nulls).out
    assert all(f"survey.indices.{key}" in shown for key in ("prfc.rho", "jai.hyperstability"))
    assert "prfc.hyperstability" not in shown


def test_each_member_of_an_ensemble_has_its_own_hyperstability():
    first = surveyed(sigma=0)
    members = (first, replace(first, numbers=first.numbers**2))
    stock, level = replace(first, members=members), {"level": 16}
    run = project(stock, years=1, replicates=2, survey={"hyperstability": None}, recruitment=level)
    assert_allclose(run["index_young"][0], [3 * 16**0.5, 3 * 16**0.25])


@pytest.mark.parametrize(
    ("key", "shown"), [("rho",) * 2, ("hyperstability",) * 2, ("cv", "sigma"), ("sigma",) * 2]
)
def test_null_for_one_survey_goes_over_a_number_for_all(key, shown):
    stock = surveyed()
    young, other = fitted(stock, **{shown: 0.1}, indices={"young": {key: None}})
    assert young == fitted(stock, **{key: None})[0]
    assert other[shown] == 0.1 != young[shown]


def test_a_null_cv_clears_the_stocks_sigma_but_not_one_given_beside_it():
    stock = surveyed(defaults={"survey": {"indices": {"young": {"sigma": 0.1}}}})
    assert fitted(stock, cv=None) == fitted(surveyed())
    assert fitted(stock, cv=None, sigma=0.3)[0]["sigma"] == 0.3
    assert fitted(stock, cv=0, sigma=None)[0]["sigma"] == 0
    assert fitted(stock, cv=None, sigma=None) == fitted(surveyed())


def test_only_the_period_is_used():
    stock = surveyed(sigma=0)
    stock.surveys[0].index[:-20] = 1.0
    found = fitted(stock, hyperstability=None, period=[1992, 2011])[0]
    assert found["hyperstability"] == pytest.approx(0.5)


@pytest.mark.parametrize("key", BOTH)
def test_what_the_history_cannot_tell_is_refused(key):
    uninformative = surveyed(every=2) if key == "rho" else plain_stock()
    new = {"net": {"start": 2012, "cv": 0.2, "measure": "ssb"}}
    for stock, survey, name in [
        (uninformative, {}, "young"),
        (surveyed(), {"period": [2008, 2011]}, "young"),
        (surveyed(), {"indices": new}, "net"),
    ]:
        with pytest.raises(InputError, match=f"Give survey.indices.{name}.{key} a number"):
            fitted(stock, **survey, **{key: None})


def test_an_index_that_ran_against_the_stock_draws_a_warning():
    with pytest.warns(InputWarning, match="estimated at -0.50, and held at 0"):
        assert fitted(surveyed(-0.5, sigma=0), hyperstability=None)[0]["hyperstability"] == 0
