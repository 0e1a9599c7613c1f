format: 2
name: atlantic_menhaden_2014_mixed
description: 'Atlantic menhaden in two areas and two seasons. Assumed: the fish are one pool, which
  every fleet and survey reaches. Also assumed: recruits settle in the south, no fleet is domed, and
  only the southern fleets fish in winter, for 20% of their landings'
source: 'Butterworth and Rademeyer (2014), On Assessment of the Atlantic Menhaden Population. Its
  data, conditioned by: python -m assessments.cases.atlantic_menhaden_2014.in_space'
units:
  ssb: billion eggs
  biomass: thousand tonnes
  numbers: billion fish
areas: [north, south]
seasons:
  summer:
    duration: 0.6666666666666666
  winter:
    duration: 0.3333333333333333
movement: movement.csv
recruitment_lag: 0
spawning_fraction: 0.0
plus_group: true
female_share: 0.5
catch_equation: baranov
numbers: numbers.csv
natural_mortality: natural_mortality.csv
weight: weight.csv
maturity: maturity.csv
fecundity: fecundity.csv
length: length.csv
length_cv: 0.2
ageing_error: ageing_error.csv
landings: landings.csv
f: f.csv
fleets:
  north_reduction:
    areas: [north, south]
    seasons:
      summer: 1.0
      winter: 0.0
    selectivity: fleet_north_reduction_selectivity.csv
    age_composition: fleet_north_reduction_ages.csv
    weight: fleet_north_reduction_weight.csv
  south_reduction:
    areas: [north, south]
    seasons:
      summer: 0.8
      winter: 0.2
    selectivity: fleet_south_reduction_selectivity.csv
    age_composition: fleet_south_reduction_ages.csv
    weight: fleet_south_reduction_weight.csv
  north_bait:
    areas: [north, south]
    seasons:
      summer: 1.0
      winter: 0.0
    selectivity: fleet_north_bait_selectivity.csv
    age_composition: fleet_north_bait_ages.csv
    weight: fleet_north_bait_weight.csv
  south_bait:
    areas: [north, south]
    seasons:
      summer: 0.8
      winter: 0.2
    selectivity: fleet_south_bait_selectivity.csv
    age_composition: fleet_south_bait_ages.csv
    weight: fleet_south_bait_weight.csv
indices: indices.csv
surveys:
  jai:
    timing: 0.25
    measure: numbers
    areas: [north, south]
    selectivity: survey_jai_selectivity.csv
  sad:
    timing: 0.16666666666666666
    measure: numbers
    areas: [north, south]
    selectivity: survey_sad_selectivity.csv
  nad:
    timing: 0.5
    measure: numbers
    areas: [north, south]
    selectivity: survey_nad_selectivity.csv
defaults:
  recruitment:
    model: beverton_holt
    steepness: 0.98
    spr0: 16931.02068049589
    period: [1990, null]
  survey:
    period: [1990, null]
  biology:
    model: mean
    period: [2009, null]
  reference_points:
    period: [2009, null]
    recruitment_period: [1990, null]
  limits: [ssb15, ssb30]
  f_limit: f30
  f_target: f30
