"""Every scenario key changes the result or is refused, as does null, and keeps the bits."""

import dataclasses
import functools
import re
import typing
import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulated import shipped
from structured import hanging_together, random_stock

from mse import Advice, procedure
from mse.simulation.loop import simulate
from mse.study.loading import load_study
from mse_base.errors import InputError, InputWarning
from mse_base.kernels.draws import Draws
from operating_models.future.predators import PredatorSettings
from operating_models.scenario import Scenario
from operating_models.scenario_settings import ScenarioSettings, layered, settings_for
from operating_models.stock import Growth
from procedures.running.configured import configure

CURVE, WANDERING = "recruitment.model=beverton_holt", "catch.model=autocorrelated"
BY_LENGTH = "survey.indices.{survey}.length_samples=50"
_CATCH = {
    "model": "constant",
    "period": "[1995,2000]",
    "change": "{multiplier:1.2}",
    "slope": ("0.1", WANDERING),
    "slope_period": ("[1990,2005]", WANDERING),
    "sigma": ("0.3", WANDERING),
}
_ERRORS = {
    "period": "[1999,2006]",
    "cv": "0.11",
    "sigma": "0.11",
    "rho": "0.5",
    "bias": "1.2",
    "bias_correction": "true",
    "hyperstability": "0.5",
    "drift": "0.02",
    "change": "{multiplier:1.2}",
    "missed": "0.5",
    "missed_years": "[{next}]",
    "every": "2",
    "lag": "2",
}
# Each key's new value, and then any overrides that it needs beside it.
_BY_PART = {
    "recruitment": {
        "model": "resampled",
        "period": "[1995,2005]",
        "deviations": "resampled",
        "sigma": "0.11",
        "rho": "0.5",
        "last_residual": ("1", "recruitment.rho=0.5"),
        "bias_correction": "{other_correction}",
        "clip": "1",
        "bootstrap": "{curves:20}",
        "average": "geometric",
        "level": "10",
        "hinge": "1e7",
        "r0": ("10", CURVE),
        "steepness": ("0.5", CURVE),
        "spr0": ("5000", CURVE, "recruitment.steepness=0.5"),
        "shift": "{multiplier:0.5}",
        "poor_years": "{multiplier:0.6}",
        "shares": "{a0:0.7,a1:0.3}",
        "share_model": "resampled",
        "share_cv": "0.3",
    },
    "biology": {
        "model": "median",
        "period": "[1995,2000]",
        "mortality_model": "median",
        "mortality_period": ("[1995,2000]", "biology.mortality_model=mean"),
        "mortality_change": "{multiplier:1.2}",
        "weight_change": "{multiplier:0.8}",
        "die_offs": "{probability:0.5,killed:0.3}",
        "selectivity_change": "{all:{older:1}}",
        "movement": "{a0:{a1:{s1:0.6}}}",
        "movement_change": "{multiplier:1.5}",
        "movement_cv": "0.3",
        "assumed_mortality": "1.2",
        "assumed_weight": "1.2",
        "start_cv": "0.2",
        "start_ssb_cv": "0.2",
        "survival_cv": "0.2",
        "msy_cv": "0.11",
        "msy_change": "{multiplier:0.8}",
    },
    "catch": _CATCH,
    "catch.fleets.{fleet}": _CATCH
    | {"level": ("10", "catch.model=constant"), "maximum": ("10", WANDERING)},
    "implementation": {
        "tac": "ceiling",
        "allocation": "{reduction:0.5,bait:0.5}",
        "seasons": "{{fleet}:{s0:0.9,s1:0.1}}",
        "outside_tac": "[bait]",
        "discards": "0.2",
        "bias": "1.2",
        "cv": "0.2",
        "reporting": "0.8",
        "catch_equation": "{other_equation}",
        "max_f": "0.01",
        "max_harvest_rate": ("0.01", "implementation.catch_equation=pope"),
        "interim_catch": "{{next}:10}",
        "interval": "2",
        "catch_lag": "2",
    },
    "survey": _ERRORS | {"catch_samples": "33", "ageing_error": ("0.3", "survey.catch_samples=99")},
    "survey.catch_lengths": {"samples": "33", "classes": "[90,200]", "timing": "1", "sigma": "0.1"},
    "survey.indices.{survey}": _ERRORS
    | {
        "start": "{later}",
        "end": "{next}",
        "catchability": "0.123",
        "selectivity": "{selectivity}",
        "length_selectivity": "{l50:150,l95:200}",
        "areas": "[a1]",
        "season": "s0",
        "timing": "0.9",
        "measure": "ssb",
        "age_samples": "33",
        "length_samples": "33",
        "length_bins": ("[0,100,200]", BY_LENGTH),
    },
    "shortcut": {"bias": "1.2", "cv": "0.4", "rho": "0.1", "lag": "3"},
    "reference_points": {
        "period": "[1995,2000]",
        "recruits": "{other_recruits}",
        "recruitment_period": "[1995,2000]",
        "spawning_output": "{selectivity}",
        "curve": "fitted",
        "fleet_mix": "landings",
        "yields": ("dead", "implementation.discards=0.2"),
    },
}
CHANGES = {
    f"{part}.{key}": (change,) if isinstance(change, str) else change
    for part, keys in _BY_PART.items()
    for key, change in keys.items()
}
_ONSET = {"year": "{later}", "after": "2"}
_OF_CHANGE = _ONSET | {"multiplier": "1.1", "over": "3", "lasting": "1"}
# The keys within a key, each with its new value.
WITHIN = {
    f"{key}.{inner}": (key, value)
    for key, (whole, *_) in CHANGES.items()
    if "multiplier" in whole
    for inner, value in _OF_CHANGE.items()
} | {
    f"{key}.{inner}": (key, value)
    for key, values in {
        "recruitment.bootstrap": {"models": "[ricker]", "seed": "2"},
        "biology.die_offs": {"probability": "0.9", "killed": "0.1"},
        "biology.selectivity_change": {f"all.{inner}": _ONSET[inner] for inner in _ONSET}
        | {"all.older": "2", "all.values": "{selectivity}"},
        "survey.indices.{survey}.length_selectivity": {"l50": "120", "l95": "250"},
    }.items()
    for inner, value in values.items()
}
# These count where advice has more than a TAC, where a TAC is missed, or where a stock has Fbar.
OF_CONTROLS = {
    "implementation.effort_bias": 1.2,
    "implementation.effort_cv": 0.2,
    "implementation.creep": 0.05,
    "implementation.release_mortality": 0.3,
    "implementation.closures": "lost",
    "implementation.banking": 0.2,
    "implementation.borrowing": 0.2,
    "implementation.carry_over": "alternating",
    "implementation.suspend_on_signal": True,
    "reference_points.f_measure": "fbar",
}
_OF_LINK = {"strength": 0.3, "driver": "numbers", "ages": [2, 4], "reference": 300.0}
# A predator that has every part, and a new value for each of its keys.
PREDATOR = {
    **{"unfished": 100.0, "steepness": 0.7, "death_rate": 0.2, "recruitment_lag": 2},
    "growth": {"intercept": 1.0, "slope": 0.8},
    "links": {link: {"strength": 0.2} for link in ("recruitment", "growth", "survival")},
    "predation": {"share": 0.3, "type": 2, "saturation": 0.5},
    "start": 60.0,
}
OF_PREDATORS = {
    **{"unfished": 150.0, "steepness": 0.5, "death_rate": 0.3, "harvest_rate": 0.1},
    **{"recruitment_lag": 3, "growth.intercept": 2.0, "growth.slope": 0.5},
    **{"start": None, "start_numbers": 10.0, "start_recruits": 1.0, "target": 80.0},
    **{f"links.{link}.{key}": _OF_LINK[key] for link in PREDATOR["links"] for key in _OF_LINK},
    **{"links.growth.slope": 2.0, "links.survival.neutral": 0.0, "predation.type": 3},
    **{"predation.share": 0.1, "predation.saturation": 0.2, "predation.reference": 90.0},
    **{"period": [1990, 1995], "areas": ["a1"]},
}
AGES, LENGTHS = "atlantic_menhaden_2012", "atlantic_menhaden_2014_adult"
OWN_CURVE, BIOMASS = "gulf_menhaden_2016", "gulf_menhaden_2011_bootstrap"
STRUCTURED = "invented"
OF_STRUCTURE = [key for key in CHANGES if re.search("share|movement|season|areas", key)]


@functools.cache
def named(name):
    """A shipped stock, or one with two sexes, areas and seasons, whose tables vary by year."""
    if name != STRUCTURED:
        return shipped(name)
    stock, random = random_stock(4, 2, 2, 2, fleets=2, years=27), np.random.default_rng(0)
    tables = {key: getattr(stock, key) for key in ("natural_mortality", "weight", "fecundity")}
    fleets = zip(stock.fleets, ("reduction", "bait"), (("a0",), None), strict=True)
    survey = replace(stock.surveys[0], timing=stock.structure.time_of(1, 0.3))
    varied = replace(
        stock,
        years=np.arange(1985, 2012),
        fleets=tuple(replace(each, name=name, areas=areas) for each, name, areas in fleets),
        surveys=(survey,),
        growth=Growth(5 * stock.growth.length),
        fbar_ages=(2, 4),
        defaults={},
        **{key: each * random.uniform(0.8, 1.2, each.shape) for key, each in tables.items()},
    )
    return hanging_together(varied)


@pytest.fixture(autouse=True)
def stocks_read_once(monkeypatch):
    monkeypatch.setattr("mse.study.loading.load_stock", named)
    monkeypatch.setattr("mse.study.loading.listed_stocks", lambda _: {})
    monkeypatch.setattr("mse.study.loading._source", lambda outline, _: outline.stock)


def stock_for(key):
    if key.startswith(tuple(OF_STRUCTURE)):
        return STRUCTURED
    return BIOMASS if "msy" in key else LENGTHS if "length" in key else AGES


def leaves(settings, prefix=""):
    for key, kind in typing.get_type_hints(settings).items():
        one = {"fleets": ".{fleet}", "indices": ".{survey}", "selectivity_change": ".all"}
        for inner in filter(dataclasses.is_dataclass, (kind, *typing.get_args(kind))):
            yield from leaves(inner, f"{prefix}{key}{one.get(key, '')}.")
        if prefix and key not in ("fleets", "indices"):
            yield prefix + key


def names_in(stock):
    own = settings_for(stock, {})
    return {
        "fleet": stock.fleets[0].name,
        "survey": stock.surveys[-1].name,
        "next": stock.last_year + 1,
        "later": stock.last_year + 3,
        "selectivity": [0] + [1] * (len(getattr(stock, "ages", [0])) - 1),
        "other_correction": not own.recruitment.bias_correction,
        "other_equation": "baranov" if getattr(stock, "pope", False) else "pope",
        "other_recruits": "curve" if own.reference_points.recruits == "median" else "median",
    }


@functools.cache
def case_of(stock, *overrides):
    for name, value in names_in(named(stock)).items():
        overrides = [each.replace(f"{{{name}}}", str(value)) for each in overrides]
    basic = ("study=empty", f"stock={stock}", "procedure=constant_f", "years=6")
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return load_study(*basic, *overrides).cases[0]


def built(stock, chosen, years=6):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return Scenario.build("test", stock, chosen, years)


def case_with(key):
    value, *beside = CHANGES[key]
    return case_of(stock_for(key), *beside, f"{key}={value}")


def projected(scenario, draws):
    """With no TAC, and with one from a rule that uses all that it is shown."""

    @procedure(needs=("shortcut", "compositions", "lengths"))
    def uses_all(seen):
        shown = [seen.index(each) for each in seen.surveys] + [seen.catch()]
        shown += [seen.age_composition(each).max(axis=-1) for each in seen.sampled()]
        shown += [seen.length_composition(each).max(axis=-1) for each in seen.sampled("lengths")]
        shown += [seen.sample_size(each) for each in seen.sampled()]
        shown += [seen.mean_length()] if seen.assumed.length_classes is not None else []
        statistic = seen.shortcut.ssb + seen.shortcut.reference("ssb0") + seen.shortcut.f
        for each in shown:
            statistic += np.nan_to_num(each[:, -1])
        if biology := seen.assumed.biology:
            statistic += biology.natural_mortality[0, 0] + biology.weight[0, -1]
            statistic += seen.shortcut.reference("rmed")
        return Advice(tac=seen.shortcut.catch_at(0.9), statistic=statistic)

    rules = {"free": configure("no_limit"), "rule": configure(uses_all)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The past lengths")
        record = simulate(scenario, rules, draws)
    return {(lane, name): values for lane in (0, 1) for name, values in record.of(lane).items()}


def outcome(scenario):
    columns = projected(scenario, Draws(1, 0, 16))
    values = np.append(list(columns.values()), scenario.points["msy"])
    return np.nan_to_num(values, posinf=-1)


@functools.cache
def result(stock, *overrides):
    return outcome(case_of(stock, *overrides).scenario)


def differ(before, after):
    return before.shape != after.shape or not np.allclose(before, after, 1e-10, 1e-9)


def changes_result(stock, key, beside):
    return differ(result(stock, *beside), result(stock, *beside, f"{key}={CHANGES[key][0]}"))


def setting(key, value):
    """One dotted key as nested settings."""
    key = key.format(**names_in(named(stock_for(key))))
    return functools.reduce(lambda inner, name: {name: inner}, reversed(key.split(".")), value)


def always(advice):
    return configure(procedure(lambda seen: advice))


def test_no_key_is_left_out():
    # The first is a set of keys, and test_catch_lengths.py tries the second.
    others = {"survey.catch_lengths", "survey.past"}
    # The tests of ICES's conventions try these.
    others |= {"biology.selectivity_model", "biology.selectivity_period"}
    others |= {"implementation.effort_rho", "implementation.effort_bias_correction"}
    others |= {"reference_points.blim", "reference_points.btrigger", "recruitment.bootstrap.curves"}
    # test_tables.py tries the tables, and test_recruitment.py the shape of a curve.
    others |= {key for key in leaves(ScenarioSettings) if re.search(r"\.(table|known)\b", key)}
    others |= {"recruitment.shape"}
    assert {*others, *CHANGES, *WITHIN, *OF_CONTROLS} == set(leaves(ScenarioSettings))
    keys = {key[1:] for key in leaves(PredatorSettings, ".")}
    innermost = {key for key in keys if not any(each.startswith(f"{key}.") for each in keys)}
    assert innermost == {*OF_PREDATORS, "borrowed_from"}


@pytest.mark.slow
@pytest.mark.parametrize("key", OF_PREDATORS)
def test_a_key_of_a_predator_changes_it_and_keeps_the_bits_in_an_ensemble(key):
    def sizes(stock, predator, draws):
        scenario = built(stock, {"predators": {"cod": predator}})
        return simulate(scenario, {"": always(Advice(9.0))}, draws).of(0)["predator_cod"]

    # The unit of numbers is free, so the weight of a recruit counts only once they are given.
    usual = PREDATOR | ({"start_numbers": 20.0} if key == "growth.intercept" else {})
    members = tuple(member_of(named(STRUCTURED), scale) for scale in (1, 0.8, 1.2))
    stock = replace(members[0], members=members)
    predator = layered(usual, setting(key, OF_PREDATORS[key]))
    changed = sizes(stock, predator, Draws(1, 0, 37))
    assert differ(sizes(stock, usual, Draws(1, 0, 37)), changed)
    assert_array_equal(sizes(stock, predator, Draws(1, 3, 16)), changed[:, 3:19])
    assert_allclose(sizes(members[2], predator, Draws(1, 0, 37))[:, 2::3], changed[:, 2::3], 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("key", CHANGES)
def test_a_key_changes_the_result_where_it_applies(key):
    assert changes_result(stock_for(key), key, CHANGES[key][1:])


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in CHANGES if stock_for(key) in (AGES, LENGTHS)])
def test_a_key_of_simple_stocks_changes_the_result_of_a_structured_one(key):
    assert changes_result(STRUCTURED, key, CHANGES[key][1:])


@pytest.mark.slow
@pytest.mark.parametrize("key", OF_CONTROLS)
def test_a_key_of_the_controls_changes_the_result_and_keeps_the_bits(key):
    advice = [
        Advice(2.0, signal=True),
        Advice(effort=0.5, min_length=100.0, closed={"a0": True}),
        Advice(f=0.2),
    ]
    rules = {str(lane): always(each) for lane, each in enumerate(advice)}
    usual = {"cv": 0.3, "banking": 0.1}

    def catches(chosen, draws):
        scenario = built(named(STRUCTURED), layered({"implementation": usual}, chosen))
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            record = simulate(scenario, rules, draws)
        return np.array([record.of(lane)["catch"] for lane in range(len(rules))])

    changed = catches(setting(key, OF_CONTROLS[key]), Draws(1, 0, 37))
    assert differ(catches({}, Draws(1, 0, 37)), changed)
    assert_array_equal(catches(setting(key, OF_CONTROLS[key]), Draws(1, 3, 16)), changed[..., 3:19])


@pytest.mark.slow
@pytest.mark.parametrize("key", WITHIN)
def test_a_key_within_a_key_changes_the_result_and_null_takes_it_back(key):
    stock, (outer, value) = stock_for(key), WITHIN[key]
    whole = f"{outer}={CHANGES[outer][0]}"
    rival = ["biology.selectivity_change.all.older=null"] if key.endswith("values") else []
    changed = (whole, *rival, f"{key}={value}")
    assert differ(result(stock, whole), result(stock, *changed))
    case = case_of(stock, *changed)
    try:
        cleared = outcome(built(case.scenario.stock, layered(case.chosen, setting(key, None))))
    except InputError as error:
        assert re.search("not null|needs values or older|multiplier must be given", str(error))
    else:
        assert not differ(cleared, result(stock, whole))


ESTIMATED = [key for key in CHANGES if re.fullmatch(r"(recr|survey).*\.(rho|hyperstability)", key)]
# These change nothing where no fish are aged, or none discarded.
RIGHTLY_IDLE = {
    "survey.ageing_error": (AGES, OWN_CURVE, BIOMASS),
    "reference_points.yields": (AGES, OWN_CURVE),
}
BY_ITSELF = [
    (key, stock)
    for key in CHANGES
    for stock in (AGES, OWN_CURVE, BIOMASS)
    if stock not in RIGHTLY_IDLE.get(key, ())
]
ALL_YEARS = ["biology.period", "catch.period", "reference_points.period"]


@pytest.mark.slow
@pytest.mark.parametrize("key", CHANGES)
def test_null_over_a_stocks_value_is_the_default_or_an_estimate_or_is_refused(key):
    case, beside = case_with(key), case_of(stock_for(key), *CHANGES[key][1:]).chosen
    stock = case.scenario.stock
    try:
        cleared = built(replace(stock, defaults=case.chosen), setting(key, None))
    except InputError as error:
        assert re.fullmatch(rf"{re.sub('{.*}', '.*', key)} must be .*, not null\.", str(error))
        return
    meant = setting(key, [None, None]) if key in ALL_YEARS else {}
    if key in ESTIMATED:
        part, *_, name = key.split(".")
        fitted = cleared.parameters()
        shown = [each for each in fitted if each.startswith(part) and each.endswith(name)]
        meant = layered(*(setting(each, fitted[each]) for each in shown))
    plain = replace(stock, defaults=beside)
    assert not differ(outcome(cleared), outcome(built(plain, meant)))
    if key in ESTIMATED:
        assert differ(outcome(cleared), outcome(built(plain, {})))


@pytest.mark.slow
@pytest.mark.parametrize(("key", "stock"), BY_ITSELF)
def test_a_key_by_itself_changes_the_result_or_is_refused(key, stock):
    try:
        assert changes_result(stock, key, ())
    except InputError as error:
        assert re.search("does not apply|has no growth|Unknown fleet|bins needs", str(error))


@pytest.mark.slow
@pytest.mark.parametrize("key", CHANGES)
def test_neither_the_horizon_nor_its_neighbours_change_a_replicate(key):
    case = case_with(key)
    whole = projected(built(case.scenario.stock, case.chosen, 11), Draws(1, 0, 37))
    for name, values in projected(case.scenario, Draws(1, 3, 16)).items():
        assert_array_equal(values, whole[name][:6, 3:19], err_msg=str(name))


def member_of(stock, scale):
    """Unlike the others in every table, with recruits of three years before and late spawning."""

    def tilted(table):
        return table * np.linspace(1, scale, table.size).reshape(table.shape)

    names = ("numbers", "natural_mortality", "weight", "fecundity")
    tables = {name: tilted(getattr(stock, name)) for name in names}
    if stock.numbers_by_cell is not None:
        tables["numbers_by_cell"] = tilted(stock.numbers_by_cell)
        tables["numbers"] = tables["numbers_by_cell"].sum(axis=(1, 2))
    # An ensemble's catch, and its spread over the seasons, are those of the central estimate.
    seasons = {"season_shares": stock.structure.durations}
    return replace(
        stock,
        fleets=tuple(
            replace(each, f=each.f * scale, selectivity=each.selectivity**scale, **seasons)
            for each in stock.fleets
        ),
        surveys=tuple(replace(each, selectivity=each.selectivity**scale) for each in stock.surveys),
        recruitment_lag=3,
        spawning_fraction=0.4,
        **tables,
    )


@pytest.mark.slow
@pytest.mark.parametrize("key", CHANGES)
def test_a_replicate_of_an_ensemble_is_its_member_alone(key):
    case, draws = case_with(key), Draws(1, 0, 6)
    stock = case.scenario.stock
    members = stock.members[:3] or tuple(member_of(stock, scale) for scale in (1, 0.8, 1.2))
    together = projected(built(replace(members[0], members=members), case.chosen), draws)
    for name, values in projected(built(members[2], case.chosen), draws).items():
        if name[1] != "statistic":  # It holds the assumed biology, which is the ensemble's.
            assert_allclose(together[name][:, 2::3], values[:, 2::3], 1e-5, 1e-7, err_msg=str(name))


@pytest.mark.parametrize(
    "override",
    [
        "survey.catch_samples=50",
        "survey.ageing_error=0.2",
        "survey.indices.jai.age_samples=50",
        "biology.assumed_mortality=1.2",
        "scenarios.late.shortcut.lag=2",
    ],
)
def test_a_key_that_no_procedure_reads_draws_a_warning(override):
    with pytest.warns(InputWarning, match="has no effect, as no procedure here uses"):
        load_study("study=empty", f"stock={AGES}", "procedure=no_limit", override)


def test_biology_that_never_varied_cannot_be_resampled():
    with pytest.raises(InputError, match="the same in every year"):
        load_study(f"stock={OWN_CURVE}", "biology=resampled")


@pytest.mark.parametrize(
    ("beside", "message"),
    [("model=resampled", "rho does not apply"), ("period=[2009,2011]", "to estimate rho")],
)
def test_a_null_that_asks_for_an_estimate_in_vain_is_refused(beside, message):
    with pytest.raises(InputError, match=message):
        case_of(AGES, "recruitment.rho=null", f"recruitment.{beside}")


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("biology.movement.a0.a9=0.1", 'Unknown area "a9"'),
        ("biology.movement.a0.a0=0.1", "from a0 to itself"),
        ("biology.movement.a0.a1=1.2", "biology.movement.a0.a1"),
        ("biology.movement.a0.a1=[0.1,0.2]", "each of 6 ages"),
        ("biology.movement.a0.a1.s9=0.1", 'Unknown season "s9"'),
        ("biology.movement_cv=-1", "biology.movement_cv"),
        ("recruitment.shares={a0:0.5,a1:0.4}", "add up to 0.9"),
        ("recruitment.shares={g0:0.5}", "add up to 0.5"),
        ("recruitment.shares={a9:1}", '"a9"'),
        ("implementation.seasons.bait.s0=0.5", "add up to 0.5"),
        ("implementation.seasons.bait.s9=1", 'Unknown season "s9"'),
        ("implementation.seasons.boat.s0=1", 'Unknown fleet "boat"'),
        ("survey.indices.survey.areas=[a9]", 'Unknown area "a9"'),
        ("survey.indices.survey.areas=[]", "needs an area"),
        ("survey.indices.survey.season=s9", 'Unknown season "s9"'),
        ("survey.indices.survey={season:s0,measure:ssb}", "takes no season"),
    ],
)
def test_a_bad_value_for_a_structure_is_refused_with_its_cause(override, cause):
    with pytest.raises(InputError, match=cause):
        case_of(STRUCTURED, override)
