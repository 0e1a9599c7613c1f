description: Rules that need no assessment, on a stock that is known only by its life history.
stock: my_fish
replicates: 400
years: 30
report: true

base:
  survey: {lag: 2}
  implementation: {catch_lag: 2, cv: 0.1}

axes:
  survey:
    faithful: {}
    hyperstable: {hyperstability: 0.5}   # the index hides a decline

procedures:
  constant_catch: {}
  dcac: {}
  index_ratio: {}
  rfb: {}
  chr: {}
  length_target: {}

limits: [0.2*ssb0]
objectives: ["risk3[long] <= 0.1"]
