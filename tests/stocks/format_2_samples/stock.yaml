format: 2
name: dab
numbers: numbers.csv
natural_mortality: 0.2
weight: [0.1, 0.2, 0.3]
maturity: [0, 1, 1]
length: [10, 20, 25]
f: f.csv
fleets:
  net:
    selectivity: [0.5, 1, 1]
    age_composition: net_ages.csv
    age_bins: [1, 2]
    length_composition: net_lengths.csv
indices: indices.csv
surveys:
  beam: {relative_catchability: beam_q.csv}
defaults:
  biology:
    start_ssb_cv: 0.15
    known: {weight: future_weight.csv}
