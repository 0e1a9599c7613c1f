"""A BAM file's fleets: what each lands, and the dead discards."""

import re

import numpy as np

from mse_base.arrays import Floats
from mse_base.errors import InputError, require
from operating_models.importers.assembly import Removals, filled, ratio
from operating_models.importers.rdat.bam.file import BamFile


def read_removals(file: BamFile) -> list[Removals]:
    """A fleet's share of F at age is its share of the dead. Those not landed are discards."""
    numbers, weights = _landings(file)
    nothing = np.zeros_like(file.dead)
    total = sum(numbers.values(), nothing)
    unlanded = np.where(file.dead > total * (1 + 1e-4), file.dead - total, 0.0)
    per_fish = ratio(file.f, total + unlanded)
    discards = _at_age(file, "Dn")
    discards["the rest"] = (sum(discards.values(), nothing) == 0) * unlanded
    per_discard = ratio(unlanded * per_fish, sum(discards.values(), nothing))
    usual = filled(ratio(sum(weights.values(), nothing), total), nothing)
    return [
        Removals(
            name,
            numbers.get(name, nothing) * per_fish,
            discards.get(name, nothing) * per_discard,
            filled(ratio(weights.get(name, nothing), numbers.get(name, nothing)), usual),
        )
        for name in numbers | discards
    ]


def joint_pattern(file: BamFile) -> Floats | None:
    """The selectivity of landings and of discards behind the file's benchmarks."""
    curves = file.data.part("sel.age")
    if "sel.v.wgted.L" not in curves or "sel.v.wgted.tot" not in curves:
        return None
    landed, total = (file.table(curves[f"sel.v.wgted.{each}"])[0] for each in ("L", "tot"))
    discarded = np.where(total > landed * (1 + 1e-6), total - landed, 0.0)
    return np.array([landed, discarded])


def _at_age(file: BamFile, prefix: str) -> dict[str, Floats]:
    """Each fleet's landed numbers (Ln), landed weight (Lw) or dead discards (Dn)."""
    matrices = file.data.part("CLD.est.mats")
    return {
        re.sub(r"\.D$", "", name[3:]): np.nan_to_num(file.table(matrices[name], False))
        for name in matrices.names
        if name.startswith(f"{prefix}.") and name[3:].lower() not in ("total", "tot", "all")
    }


def _landings(file: BamFile) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """By fleet: the numbers landed, in the unit of N.age, and their weight."""
    numbers, weights = _at_age(file, "Ln"), _at_age(file, "Lw")
    if not numbers or len(numbers) != len(weights):
        counted = file.named(file.data, r"L\.age\.pred\.k?num")
        weighed = file.named(file.data, r"L\.age\.pred\.(?!k?num).*")
        if not (counted and weighed):
            raise InputError("it has no landings at age (CLD.est.mats or L.age.pred).")
        file.notes.append("The fleets are pooled, as the file lacks their landings at age.")
        numbers, weights = {"fishery": file.table(counted)}, {"fishery": file.table(weighed)}
    total = np.sum(list(numbers.values()), axis=0)
    # Landings may be counted in thousands, and are somewhat fewer than the dead.
    unit = 1000.0 ** np.floor(np.log10(1.5 * file.dead.sum() / total.sum()) / 3)
    require(
        ((unit * total - file.dead).clip(0).sum(axis=1) <= 0.02 * file.dead.sum(axis=1)).all(),
        "its landings at age are more fish than its numbers and F at age kill.",
    )
    # A name may be misspelt in one of the two lists, but their order is the same.
    pairs = zip(numbers, weights.values(), strict=True)
    weights = {name: weights.get(name, in_place) for name, in_place in pairs}
    return {name: unit * table for name, table in numbers.items()}, weights
