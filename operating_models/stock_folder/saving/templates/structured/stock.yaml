# A stock in two areas. The values here and in the tables are made up: replace them with yours.
# Any table may have the columns area, group (or sex) and season. One without them holds for all.
format: 2
name: example
description: A made-up stock whose young live inshore.
source: ""  # the assessment that the numbers come from

# Numbers times weight must be in the unit of biomass, which is also that of the landings.
units: {ssb: tonnes, biomass: tonnes, numbers: thousand fish}

areas:
  inshore: {recruits: 0.8}  # its share of the recruits
  offshore: {recruits: 0.2}
# The share of an area's fish that go to another at the end of each season. The rest stay.
movement:
  inshore: {offshore: [0, 0.1, 0.3, 0.4, 0.4, 0.4]}  # by the age just reached
  offshore: {inshore: 0.1}
# groups: [female, male]
# seasons: {winter: 0.5, summer: 0.5}  # then a route may be {winter: 0.1}

# Numbers at the start of each year. Without the column area, they are totals and are spread.
numbers: numbers
recruitment_lag: 1  # the first age comes from the SSB of this many years before

# Each of these is a table, a list by age, one number, or one of those for each area or group.
natural_mortality: {inshore: 0.25, offshore: 0.2}
weight: weight
maturity: [0, 0.2, 0.7, 1, 1, 1]

# Tables by year, with a column for each fleet. Leave out one, and it is worked out from the other.
landings: landings
f: f
fleets:
  trawl:
    selectivity: selectivity  # F at age is f times selectivity, in each of its areas
    # seasons: {winter: 0.3, summer: 0.7}  # shares of its catch
  longline:
    selectivity: selectivity
    areas: [offshore]

# A column for each survey, and optionally <survey>_cv. Leave out both keys if there is none.
indices: indices
surveys:
  autumn:
    selectivity: [0.5, 1, 1, 1, 1, 1]
    areas: [inshore]
    timing: 0.75  # a fraction of the year, or of its season if it has one
    measure: biomass  # or numbers, or ssb

# What `mse run` assumes for this stock unless told otherwise. Any of it may be left out.
defaults:
  recruitment: {model: hockey_stick}
  limits: [ssb20]
  f_limit: f30
  f_target: f40
