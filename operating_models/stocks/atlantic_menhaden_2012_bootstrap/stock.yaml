# The members' tables are rounded to four significant figures.
format: 1
name: atlantic_menhaden_2012_bootstrap
description: An ensemble of bootstrap refits of atlantic_menhaden_2012.
source: 'ASMFC (2012), Atlantic Menhaden Stock Assessment Update, Appendices 1 and 2. Made by: mse
  fit atlantic_menhaden_2012 name=atlantic_menhaden_2012_bootstrap ''description=An ensemble of bootstrap
  refits of atlantic_menhaden_2012.'' defaults.biology.model=resampled ''defaults.biology.period=[1990,2011]''
  ''defaults.limits=[ssb15,0.5*ssbmed]'' --bootstrap=200'
units:
  ssb: billion eggs
  biomass: thousand tonnes
  numbers: billion fish
recruitment_lag: 1
spawning_fraction: 0.0
plus_group: true
female_share: 0.5
catch_equation: baranov
numbers: numbers.csv
natural_mortality: natural_mortality.csv
weight: weight.csv
maturity: maturity.csv
fecundity: fecundity.csv
ageing_error: ageing_error.csv
landings: landings.csv
f: f.csv
fleets:
  reduction:
    selectivity: fleet_reduction_selectivity.csv
    age_composition: fleet_reduction_ages.csv
    weight: fleet_reduction_weight.csv
  bait:
    selectivity: fleet_bait_selectivity.csv
    age_composition: fleet_bait_ages.csv
    weight: fleet_bait_weight.csv
indices: indices.csv
surveys:
  jai:
    timing: 0.0
    measure: numbers
    selectivity: survey_jai_selectivity.csv
  prfc:
    timing: 0.5
    measure: numbers
    selectivity: survey_prfc_selectivity.csv
members:
  tables:
    numbers: members_numbers.csv
  fleets:
    reduction:
      f: members_fleet_reduction_f.csv
      selectivity: members_fleet_reduction_selectivity.csv
    bait:
      f: members_fleet_bait_f.csv
      selectivity: members_fleet_bait_selectivity.csv
defaults:
  recruitment:
    model: hockey_stick
    period: [1990, null]
  survey:
    period: [1990, null]
  reference_points:
    period: [null, null]
  limits: [ssb15, 0.5*ssbmed]
  f_limit: f15
  f_target: f30
  biology:
    model: resampled
    period: [1990, 2011]
