format: 1
name: invented whiting
description: An invented stock, to show a mixed fishery. No number here is of a real one.
source: Invented. The history is one draw from the recruitment curve below.
units: {ssb: tonnes, biomass: tonnes, numbers: thousand fish}

numbers: numbers
natural_mortality: 0.35
weight: [0.15, 0.3, 0.45, 0.58, 0.68, 0.78]
maturity: [0, 0.6, 0.95, 1, 1, 1]

f: f
fleets:
  trawl:
    selectivity: [0.05, 0.2, 0.6, 0.9, 1, 1]
  seine:
    selectivity: [0.1, 0.5, 0.9, 1, 1, 1]

indices: indices
surveys:
  survey: {selectivity: 1, timing: 0.5, measure: biomass}

defaults:
  recruitment: {model: beverton_holt, r0: 90000, steepness: 0.8, sigma: 0.4}
  limits: [0.2*ssb0]
  f_limit: fmsy
  f_target: f40
