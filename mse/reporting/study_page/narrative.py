"""The sentences of a report, made from the config and the scores."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mse.display.text import counted, listed
from mse.reporting import wording
from mse.reporting.runs.comparison import Choice, Comparison, Entrant, View
from mse.reporting.study_charts.trade_offs import CATCH, risk_of
from mse.reporting.study_page.tables import verdict
from mse.study.refits import REFIT_MARK
from mse_base.reading.plain_yaml import to_yaml
from procedures.rule import DECLARED, load_built_in

_MOST_NAMED = 8


def stock_names(comparison: Comparison) -> list[str]:
    return list(dict.fromkeys(map(stock_of, comparison.scenario_views)))


def stocks_of(comparison: Comparison) -> str:
    """Versions of one assessment go by the name and year that they start with."""
    names = stock_names(comparison)
    starts = {re.sub(r"(?<= \d{4}) .*", "", name.partition(REFIT_MARK)[0]) for name in names}
    if len(names) > 1 and len(starts) == 1 and not comparison.views[0].population:
        return f"{starts.pop()}, in {len(names)} versions"
    return _some(names, "stock")


def introduction(comparison: Comparison) -> list[str]:
    first, runs = comparison.views[0].population, comparison.runs
    views = [view for view in comparison.scenario_views if view.population == first]
    years = [year for view in views for year in view.scenarios[0].years]
    span = f"from {min(years)} to {max(years)}" if min(years) < max(years) else f"in {years[0]}"
    counts = sorted({count for run in runs for count in run.scores.replicates.values()})
    fewest = f"{counts[0]:,} to " if len(counts) > 1 else ""
    procedures = counted(len(comparison.entrants), "management procedure")
    sentences = [
        f"This study tries {procedures} on {stocks_of(comparison)}, {span}, under "
        f"{counted(len(views), 'scenario')} of how the stock and the fishery may behave.",
        f"Each procedure is run through {fewest}{counted(counts[-1], 'simulated future')} in each "
        f"scenario, called {'replicates' if counts[-1] > 1 else 'a replicate'}.",
    ]
    if len(comparison.entrants) > 1:
        sentences.append("All procedures meet the same futures, so the comparison is fair.")
    if weighted := next((view for view in comparison.views if view.weighted), None):
        how = "equally" if len(set(weighted.weights.values())) == 1 else "by their weights"
        sentences.append(f"The reference set combines {len(weighted.weights)} scenarios {how}.")
    if tests := sum(view.scenarios[0].role != "reference" for view in views):
        sentences.append(
            f"Outside the reference set, as a test of robustness: {counted(tests, 'scenario')}."
        )
    if swept := list(dict.fromkeys(key for run in runs for key in run.results.swept)):
        sentences.append(
            f"The results are a sweep of {counted(len(runs), 'run')} over {listed(swept)}."
        )
    return sentences


def summary_of(entrant: Entrant, comparison: Comparison) -> str:
    """The first line of a built-in rule's help. A plugin's code is not run to find its own."""
    load_built_in("procedure")
    name = entrant.settings["name"]
    inputs = [run.results.manifest["inputs"]["procedures"] for run in comparison.runs]
    rule = DECLARED["procedure"].get(name)
    own = any(name in each for each in inputs)
    if name == "by_stock" and not own:
        return "A procedure for each stock."
    if rule is None or not rule.built_in or own:
        return f"A rule of the analyst's own, {name}."
    return rule.doc.partition("\n")[0].replace("`", "")


def settings_of(entrant: Entrant) -> str:
    return wording.settings_words({k: v for k, v in entrant.settings.items() if k != "name"})


def stock_of(view: View) -> str:
    (scenario,) = view.scenarios
    members = f" (an ensemble of {scenario.members:,})" if scenario.members > 1 else ""
    return wording.stock_name(scenario.stock) + members


def weight_of(view: View) -> str:
    """Its share of the reference set."""
    (scenario,) = view.scenarios
    if scenario.role != "reference":
        return "Robustness test"
    own = (s for s in view.first_run.results.scenarios if s.population == view.population)
    total = sum(each.weight for each in own if each.role == "reference")
    return wording.percentage(scenario.weight / total if total else 0.0)


def sees_truth(entrant: Entrant, comparison: Comparison) -> bool:
    manifests = (run.results.manifest for run in comparison.runs)
    return any(entrant.label in each.get("sees_truth", ()) for each in manifests)


def conclusion(choice: Choice) -> str:
    """Which procedures meet the objectives."""
    view = choice.view
    kinds = {e: {verdict(choice, e, each).kind for each in view.objectives} for e in view.runs}
    passed = [each.name for each, own in kinds.items() if own == {"pass"}]
    close = [
        e.name for e, own in kinds.items() if "undecided" in own and own <= {"undecided", "pass"}
    ]
    goal = "every objective" if len(view.objectives) > 1 else "the objective"
    own = (each.objectives for each in choice.comparison.members_of(view))
    if lacking := len(set().union(*own) - set(view.objectives)):
        goal += " that can be judged"
    where = "over the weighted reference set" if view.weighted else f"in scenario {view.title}"
    if passed:
        verb = "meets" if len(passed) == 1 else "meet"
        words = f"{_some(passed, 'procedure')} {verb} {goal} {where}."
    else:
        words = f"No procedure {'clearly ' if close else ''}meets {goal} {where}."
    if close:
        words += f" More replicates are needed to decide on {_some(close, 'procedure')}."
    if lacking:
        words += f" For {counted(lacking, 'more objective')}, choose a single scenario."
    return words


def leaders(choice: Choice) -> Iterator[tuple[str, str, str, list[Entrant]]]:
    """A title, the statistic, its best value, and who has it to the digits shown."""
    titles = {
        risk_of(choice): ("Lowest risk", "Risk"),
        CATCH: ("Highest catch", "Catch"),
        "aav": ("Steadiest catch", "Change in catch"),
    }
    for metric in titles:
        entrants = choice.having(metric)
        if metric == "aav":
            entrants = [each for each in entrants if choice.score(each, CATCH).value != 0]
        if entrants:
            about = choice.comparison.metrics[metric]
            scores = {each: choice.score(each, metric) for each in entrants}
            shown = {e: wording.amount(s, metric, about, choice.view) for e, s in scores.items()}
            best = (max if metric == CATCH else min)(entrants, key=lambda each: scores[each].value)
            tied = [each for each in entrants if shown[each] == shown[best]]
            alone = len(choice.view.runs) == 1
            words = titles[metric][1 if alone else 0]
            yield words, wording.heading(metric, about), shown[best], tied


def limits_explained(choice: Choice) -> list[tuple[str, str]]:
    run = choice.view.first_run
    named = {choice.limit: "SSB"} | {run.f_name(s, "f_limit"): "F" for s in choice.view.scenarios}
    return [
        (f"The limit on {kind}, {wording.point_name(name)}", f"{wording.capitalised(words)}.")
        for name, kind in named.items()
        if (words := wording.point_meaning(name))
    ]


def provenance(comparison: Comparison, rescored: Mapping[str, Any]) -> dict[str, list[str]]:
    facts: dict[str, dict[str, None]] = {}
    for manifest in (run.results.manifest for run in comparison.runs):
        for name, fact in _facts(manifest):
            facts.setdefault(name, {})[fact] = None
    scoring = [f"{key}={value}" for key, value in rescored.items()]
    return {name: list(each) for name, each in facts.items()} | {"Scored again with": scoring}


def configuration(comparison: Comparison) -> str:
    return to_yaml(comparison.runs[0].results.manifest["config"])


def _facts(manifest: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    inputs, made = manifest["inputs"], manifest["created"][:16].replace("T", " ")
    swept = "".join(f", {key}={value}" for key, value in manifest["swept"].items())
    yield "Study", manifest["study"]
    yield "Run", f"{manifest['run']}, started {made} UTC{swept}"
    yield "Random seed", str(manifest["config"]["seed"])
    for source, each in inputs["stocks"].items():
        files, fingerprint = counted(len(each["files"]), "file"), Path(each["copy"]).name
        yield "Stock data", f"{Path(source).name}: {files}, fingerprint {fingerprint}"
    for each in inputs["plugins"].values():
        for name, digest in each["files"].items():
            yield "Plugins", f"{name}: SHA-256 {digest[:12]}"
    for name, digest in inputs["procedures"].items():
        yield "Own rules", f"{name}: SHA-256 {digest[:12]}"
    yield "Software", ", ".join(map(" ".join, manifest["versions"].items()))


def _some(names: Sequence[str], thing: str) -> str:
    return listed(names) if len(names) <= _MOST_NAMED else counted(len(names), thing)
