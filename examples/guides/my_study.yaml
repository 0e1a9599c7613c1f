description: Which rule gives the most catch while keeping the stock safe?
stock: my_stock
replicates: 500
years: 20
report: true

base:
  implementation:
    interim_catch: {2025: 16000}   # YOURS: this year's catch, which is already decided
    catch_lag: 2                   # advice for 2026 rests on data up to 2024
    cv: 0.05                       # the catch is not exactly the TAC
  survey: {lag: 2}
  shortcut: {lag: 2, cv: 0.2}      # the error of future assessments

scenarios:
  as_assessed: {weight: 2}
  poor_recruitment:
    recruitment: {poor_years: {multiplier: 0.75}}
  optimistic_assessment:
    role: robustness
    shortcut: {bias: 1.3}

procedures:
  no_fishing: {}
  recent_catch: {name: constant_catch}
  sliding_f:
    name: hockey_stick
    target: f40
    trigger: 0.3*ssb0
    limit: 0
    signal_limit: 0.2*ssb0
    constraints: {max_rise: 0.25}  # YOURS: delete this line for a depleted stock

limits: [0.2*ssb0]                 # YOURS: Blim or MSST, by name or as a number
objectives: ["risk3[long] <= 0.05"]
