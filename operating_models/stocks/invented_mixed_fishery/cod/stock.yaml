format: 1
name: invented cod
description: An invented stock, to show a mixed fishery. No number here is of a real one.
source: Invented. The history is one draw from the recruitment curve below.
units: {ssb: tonnes, biomass: tonnes, numbers: thousand fish}

numbers: numbers
natural_mortality: 0.2
weight: [0.4, 1, 1.9, 2.9, 3.9, 4.8, 5.6, 6.5]
maturity: [0, 0.1, 0.4, 0.8, 1, 1, 1, 1]

f: f
fleets:
  trawl:
    selectivity: [0.1, 0.4, 0.8, 1, 1, 1, 1, 1]
  seine:
    selectivity: [0.1, 0.5, 1, 1, 0.8, 0.7, 0.6, 0.5]

indices: indices
surveys:
  survey: {selectivity: 1, timing: 0.5, measure: biomass}

defaults:
  recruitment: {model: beverton_holt, r0: 8000, steepness: 0.8, sigma: 0.5}
  limits: [0.2*ssb0]
  f_limit: fmsy
  f_target: f40
