# An age-structured stock. The values here and in the tables are made up: replace them with yours.
# A table is a CSV file in this folder, or a sheet of a workbook here.
format: 1
name: example
description: A made-up stock.
source: ""  # the assessment that the numbers come from

# Numbers times weight must be in the unit of biomass, which is also that of the landings.
units: {ssb: tonnes, biomass: tonnes, numbers: thousand fish}

# Numbers at the start of each year. This table sets the stock's years and ages.
numbers: numbers
plus_group: true
recruitment_lag: 1  # the first age comes from the SSB of this many years before

# Each of these is a table (by age, or by year and age), a list by age, or one number.
natural_mortality: 0.2
weight: weight
maturity: [0, 0.2, 0.7, 1, 1, 1]
# fecundity: fecundity  # spawning output of a mature fish; by default its weight
female_share: 1  # 0.5 if SSB counts females only
spawning_fraction: 0  # the share of the year that passes before spawning

# Tables by year, with a column for each fleet. Leave out one, and it is worked out from the other.
landings: landings
f: f
fleets:
  trawl:
    selectivity: selectivity  # F at age is f times selectivity
    # weight: catch_weight  # in the landings, if it is not the stock's
    # retention: 1  # the share of the fish killed that is landed
  longline:
    selectivity: selectivity

# A column for each survey, and optionally <survey>_cv. Leave out both keys if there is none.
indices: indices
surveys:
  autumn:
    selectivity: [0.5, 1, 1, 1, 1, 1]
    timing: 0.75  # a fraction of the year
    measure: biomass  # or numbers, or ssb

# What `mse run` assumes for this stock unless told otherwise. Any of it may be left out.
defaults:
  recruitment: {model: hockey_stick}
  limits: [ssb20]
  f_limit: f30
  f_target: f40
