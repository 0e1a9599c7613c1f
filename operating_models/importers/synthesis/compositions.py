"""The samples of ages and lengths in CompReport.sso, with the growth and ageing error behind them.

Sexes, seasons and replicates are added up, each sample counting by its adjusted size. That is
then multiplied by the lambda of its likelihood.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from mse_base.reading.lengths import MAX_CLASSES
from mse_base.reading.text import MEGABYTE
from operating_models.importers.observed.samples import Samples, with_samples
from operating_models.importers.packed import read_packed, unpacked_name
from operating_models.importers.synthesis.history import History
from operating_models.importers.synthesis.report import number
from operating_models.stock import AgeStock, Growth
from operating_models.stock.samples import normal_shares

MAX_BYTES = 300 * MEGABYTE
_FILE = "CompReport.sso"
_SYNONYMS = {"year": "yr", "n": "size", "nsamp_adj": "size", "used": "used?"}
_DISCARDED, _RETAINED = 1, 2
_ONE_SEX = ({"1"}, {"2"})
# Ages of a narrower share of all lengths are conditional on length.
_MARGINAL = 0.5
# Conditional ages must cover this share of the fish measured, to stand for them all.
_COVERED = 0.8


class _Label(NamedTuple):
    """What tells one sample from another. `rest` is its season, replicate and sexes, in turn."""

    kind: str
    fleet: float
    year: float
    part: float
    ageing: float
    shortest: float
    longest: float
    size: float
    rest: tuple[str, ...]


@dataclass(eq=False)
class _Sample:
    label: _Label
    shares: dict[float, float] = field(default_factory=lambda: defaultdict(float))

    def over(self, bins: Floats) -> Floats:
        shares = np.array([self.shares.get(each, 0.0) for each in bins])
        return shares / (shares.sum() or 1.0)


def with_compositions(
    history: History, stock: AgeStock, folder: Path, notes: list[str]
) -> AgeStock:
    """A file that cannot be read costs the stock only its samples."""
    files = [
        each for each in sorted(folder.iterdir()) if unpacked_name(each).lower() == _FILE.lower()
    ]
    if not files:
        notes.append(f"There is no {_FILE} beside the report, so the history has no samples.")
        return stock
    try:
        text = read_packed(files[0], MAX_BYTES)
        runs = [
            re.findall(r"StartTime:(.*)", each[:5000])[:1]
            for each in (text, history.grid.report.text)
        ]
        if all(runs) and runs[0][0].split() != runs[1][0].split():
            notes.append(f"{_FILE} is from another run than the report. Check that they agree.")
        return _with(history, stock, _parsed(text), notes)
    except InputError as error:
        notes.append(f"{files[0].name} is left out, so the history has no samples: {error}")
        return stock


def _parsed(text: str) -> list[_Sample]:
    """The samples that the model fitted."""
    start, end = text.find("Composition_Database"), text.rfind("End_comp_data")
    require(0 <= start < end, "it has no whole Composition_Database. It may have been cut short.")
    lines = filter(str.strip, text[start:end].split("\n")[1:])
    header = [_SYNONYMS.get(word, word) for word in next(lines, "").lower().split()]
    keys = ("fleet", "yr", "part", "ageerr", "lbin_lo", "lbin_hi", "size")
    for key in ("kind", "bin", "obs", *keys):
        require(key in header, f"it has no column {key}.")
    kind, at, observed = (header.index(key) for key in ("kind", "bin", "obs"))
    places, samples = [header.index(key) for key in keys], dict[tuple[str, ...], _Sample]()
    for line in lines:
        words = line.split()
        if len(words) <= max(*places, observed) or words[kind] not in ("AGE", "LEN"):
            continue
        if "skip" in words[observed:]:
            continue
        cells = (*words[: kind + 1], *(words[place] for place in places))
        if cells not in samples:
            fleet, year, *others = (number(words[place]) for place in places)
            label = _Label(words[kind], fleet, year // 1, *others, cells[:kind])  # type: ignore[call-arg,arg-type]
            samples[cells] = _Sample(label)
        edge, share = number(words[at]), number(words[observed])
        require(
            0 <= edge < np.inf and 0 <= share < np.inf,
            f"a sample of {words[0][:20]} has a bin or a share that is not a number.",
        )
        samples[cells].shares[edge] += share
    return [each for each in samples.values() if 0 < each.label.size < np.inf]


def _with(history: History, stock: AgeStock, samples: list[_Sample], notes: list[str]) -> AgeStock:
    ages, lengths = ([s for s in samples if s.label.kind == kind] for kind in ("AGE", "LEN"))
    age_bins, length_bins = (
        np.unique([b for s in each for b in s.shares]) for each in (ages, lengths)
    )
    require(
        max(len(age_bins), len(length_bins)) <= MAX_CLASSES, f"it has over {MAX_CLASSES:,} bins."
    )
    stock = replace(
        stock,
        growth=_growth(history) if lengths else None,
        ageing_error=_ageing_error(history, stock, ages),
    )
    widths = [each.label.longest - each.label.shortest for each in ages]
    whole = _MARGINAL * np.nanmax([0.0, *widths, *(length_bins[-1:] - length_bins[:1])])
    found, keyed, unused = [], [], []
    for fleet in history.listed:
        own = [[s for s in each if s.label.fleet == fleet.number] for each in (ages, lengths)]
        aged, measured = (_of_both_sexes(stock, _landed(stock, fleet.name, each)) for each in own)
        marginal = [s for s in aged if not s.label.longest - s.label.shortest < whole]
        years = {each.label.year for each in marginal}
        conditional = [each for each in aged if each.label.year not in years]
        made = list(_through_lengths(conditional, measured, age_bins, length_bins))
        keyed += [fleet.name] * bool(made)
        if len(aged + measured) < len(own[0] + own[1]) or (conditional and not made):
            unused.append(fleet.name)
        for each in (
            *_table(fleet.name, "age", marginal + made, age_bins),
            *_table(fleet.name, "length", measured, length_bins),
        ):
            weight = history.grid.report.emphasis(each.kind.title(), fleet.number)
            if weight and each.sizes is not None:
                found.append(replace(each, sizes=weight * each.sizes))
            else:
                notes.append(f"The {each.kind}s of {fleet.name} are left out: their lambda is 0.")
    stock = with_samples(stock, found, notes)
    if found and stock.structure.sexes > 1:
        notes.append("In the samples, the sexes are added together.")
    if keyed:
        notes.append(f"The ages at length of {', '.join(keyed)} are raised by the year's lengths.")
    if unused:
        notes.append(
            f"Some samples of {', '.join(unused)} are left out: they have discards in them, are of "
            "one sex alone, or are ages at length without the lengths to raise them by."
        )
    return stock


def _landed(stock: AgeStock, name: str, samples: list[_Sample]) -> list[_Sample]:
    """Those of the retained fish, or of the whole catch in years when nearly all of it is."""
    mixed: set[float] = set()
    for fleet in (each for each in stock.fleets if each.name == name):
        dead = stock.stage_numbers * stock.f_of(fleet)
        kept = dead * stock.cycle.by_stage(fleet.past_retention)
        mixed = set(stock.years[kept.sum(axis=1) < 0.95 * dead.sum(axis=1)].tolist())
    return [
        each
        for each in samples
        if each.label.part == _RETAINED
        or (each.label.part != _DISCARDED and each.label.year not in mixed)
    ]


def _of_both_sexes(stock: AgeStock, samples: list[_Sample]) -> list[_Sample]:
    """A stock's samples stand for all its fish, which a year of females or of males does not."""
    sexes = defaultdict[float, set[str]](set)
    for each in samples:
        sexes[each.label.year].update(each.label.rest[-1:])
    return [s for s in samples if stock.structure.sexes == 1 or sexes[s.label.year] not in _ONE_SEX]


def _through_lengths(
    conditional: list[_Sample], measured: list[_Sample], age_bins: Floats, length_bins: Floats
) -> Iterator[_Sample]:
    """Each year's age-length key, applied to its lengths."""
    for year in sorted({s.label.year for s in conditional} & {s.label.year for s in measured}):
        aged, sized = (
            [s for s in each if s.label.year == year] for each in (conditional, measured)
        )
        lengths = np.sum([each.label.size * each.over(length_bins) for each in sized], axis=0)
        key = np.zeros((len(length_bins), len(age_bins)))
        for each in aged:
            ends = [each.label.shortest, each.label.longest]
            first, last = np.maximum(np.searchsorted(length_bins, ends, side="right") - 1, 0)
            key[first : last + 1] += each.label.size * each.over(age_bins)
        ages = lengths @ (key / np.maximum(key.sum(axis=1, keepdims=True), 1e-300))
        if ages.sum() >= _COVERED * lengths.sum():
            size = min(sum(each.label.size for each in aged), lengths.sum())
            yield _Sample(aged[0].label._replace(size=size), dict(zip(age_bins, ages, strict=True)))


def _table(
    name: str, kind: Literal["age", "length"], samples: list[_Sample], bins: Floats
) -> list[Samples]:
    if not samples:
        return []
    years, sizes = np.transpose([(each.label.year, each.label.size) for each in samples])
    return [
        Samples(name, years, bins, np.array([each.over(bins) for each in samples]), sizes, kind)
    ]


def _growth(history: History) -> Growth | None:
    """The last year's lengths, as the mean over its seasons."""
    mean, spread = history.grid.at_end("len_mid"), history.grid.at_end("sd_mid")
    if mean is None or spread is None or not (mean > 0).any(axis=0).all():
        return None
    length = mean.sum(axis=(0, 1)) / (mean > 0).sum(axis=(0, 1))
    cv = float(np.median(spread[mean > 0] / mean[mean > 0]))
    return Growth(length if len(length) > 1 else length[0], cv) if cv > 0 else None


def _ageing_error(history: History, stock: AgeStock, ages: list[_Sample]) -> Floats | None:
    """A stock has one ageing error, so it is the mean of the model's, weighted by use."""
    pattern = r"\nKEY: *([0-9]{1,4})\s+mean([^\n]*)\s+SD([^\n]*)"
    keys = {float(n): both for n, *both in re.findall(pattern, history.grid.report.text)}
    fish = Counter[float]()
    for each in ages:
        fish[each.label.ageing] += each.label.size  # type: ignore[assignment]
    exact = np.eye(len(stock.ages))
    matrix = np.zeros_like(exact)
    for key in sorted(fish.keys() & keys.keys()):
        mean, sd = (np.array([*map(number, line.split())])[stock.ages[0] :] for line in keys[key])
        if mean.shape == sd.shape == stock.ages.shape and np.isfinite(mean + sd).all():
            matrix += fish[key] * normal_shares(mean, sd, stock.ages)
    if not matrix.any() or np.allclose(matrix := matrix / matrix.sum(axis=0), exact):
        return None
    return matrix
