# A surplus production stock. The values here and in the tables are made up: replace them with yours.
# `mse fit` writes such a folder from catches and indices alone.
format: 1
model: biomass
name: example
description: A made-up stock.
source: ""  # the assessment that the numbers come from
units: {ssb: tonnes, biomass: tonnes}

msy: 1000
k: 10000
shape: 2  # 2 is the logistic model, and 1 is Fox's
biomass: biomass  # at the start of each year; this table sets the stock's years

# Tables by year, with a column for each fleet.
landings: landings
f: f
fleets: [fishery]

# A column for each survey, and optionally <survey>_cv. Leave out both keys if there is none.
indices: indices
surveys: [cpue]
