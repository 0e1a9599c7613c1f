# A stock with no assessment. The values are made up: replace them with yours.
# A pair such as [0.15, 0.25] is a range, from which each member of the ensemble draws a value.
format: 1
model: life_history
name: example
description: A made-up stock.
units: {ssb: tonnes, biomass: tonnes, numbers: thousand fish}

life_history:
  natural_mortality: [0.15, 0.25]
  linf: [75, 85]  # von Bertalanffy growth, here in cm
  k: [0.15, 0.2]
  t0: -0.5
  weight_a: 1e-5  # weight = a * length^b, here in kg
  weight_b: 3
  maturity_50: [3, 4]  # the ages at 50% and 95%
  maturity_95: 5.5
  selectivity_50: [2, 3]
  selectivity_95: 4.5
  steepness: [0.6, 0.9]
  sigma_r: 0.5
  depletion: [0.2, 0.5]  # SSB in the last year, over unfished SSB
  last_year: 2024
  last_catch: 1000  # landings in that year, which set the scale
  history: 40  # years since fishing began
  survey_cv: 0.2  # of the simulated index, `survey`
  members: 200
