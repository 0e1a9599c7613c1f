"""A fleet's or a survey's samples of ages and of lengths, from their tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse_base.errors import InputError, require
from mse_base.reading.lengths import SAMPLE_SIZE, read_by_length
from operating_models.stock import Composition, Growth
from operating_models.stock.samples import age_pooling
from operating_models.stock_folder import forms
from operating_models.stock_folder.layout import STOCK_FILE, FleetEntry, SurveyEntry
from operating_models.stock_folder.tables import Tables


def compositions(entry: FleetEntry | SurveyEntry, owner: str, tables: Tables) -> dict[str, Any]:
    found = {}
    for kind, observed, theta in (
        ("age", _of_ages(entry, owner, tables), entry.age_dirichlet_theta),
        ("length", _of_lengths(entry.length_composition, tables), entry.length_dirichlet_theta),
    ):
        require(
            observed or not theta,
            f"{STOCK_FILE}: the {kind}_dirichlet_theta of {owner} needs its {kind}_composition.",
        )
        found[f"{kind}_composition"] = observed and replace(observed, dirichlet_theta=theta)
    if (growth := _sampled_growth(entry, owner, tables)) and (seen := found["length_composition"]):
        found["length_composition"] = replace(seen, growth=growth)
    return found


def _sampled_growth(entry: FleetEntry | SurveyEntry, owner: str, tables: Tables) -> Growth | None:
    mean, cv = entry.sampled_length, entry.sampled_length_cv
    if mean is None and cv is None:
        return None
    if mean is None or cv is None or entry.length_composition is None:
        raise InputError(
            f"{STOCK_FILE}: {owner} needs all three of sampled_length, sampled_length_cv and "
            "length_composition, or neither of the first two."
        )
    length = tables.at_age(mean, "length", forms.LENGTH, owner)
    require(
        length.shape == tables.ages.shape and length.min() > 0,
        f"{STOCK_FILE}: the sampled_length of {owner} must be one length above 0 for each age.",
    )
    return Growth(length, cv)


def _of_ages(entry: FleetEntry | SurveyEntry, owner: str, tables: Tables) -> Composition | None:
    observed, bins, ages = (
        tables.composition(entry.age_composition, owner),
        entry.age_bins,
        tables.ages,
    )
    if bins is None:
        require(
            entry.age_plus_group, f"{STOCK_FILE}: the age_plus_group of {owner} needs age_bins."
        )
        return observed
    require(observed, f"{STOCK_FILE}: the age_bins of {owner} need an age_composition.")
    assert observed is not None
    require(
        len(bins) > 1 and bins == sorted(set(bins)) and set(bins) <= set(ages.tolist()),
        f"{STOCK_FILE}: the age_bins of {owner} must be 2 or more ages that rise, within "
        f"{ages[0]}-{ages[-1]}.",
    )
    blank = np.isnan(observed.proportions).all(axis=1, keepdims=True)
    pooled = np.nan_to_num(observed.proportions) @ age_pooling(ages, bins).T
    return replace(
        observed,
        proportions=np.where(blank, np.nan, pooled),
        bins=np.array(bins, float),
        plus_group=entry.age_plus_group,
    )


def _of_lengths(name: str | None, tables: Tables) -> Composition | None:
    if name is None:
        return None
    table = read_by_length(*tables.shelf.find(name))
    used = table.values.any(axis=1) & np.isin(table.years, tables.years)
    require(used.any(), f"{table.source} has no sample in {tables.years[0]}-{tables.years[-1]}.")
    require(
        (table.sample_size[used] >= 0).all(),
        f'{table.source} needs the columns "year" and "{SAMPLE_SIZE}", with a size for each '
        "sample, then each bin's lower edge.",
    )
    proportions = np.full((len(tables.years), len(table.lengths)), np.nan)
    sizes, rows = np.full(len(tables.years), np.nan), table.years[used] - tables.years[0]
    proportions[rows], sizes[rows] = table.values[used], table.sample_size[used]
    return Composition(proportions, sizes, table.lengths)
