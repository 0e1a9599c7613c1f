description: >-
  Three ways to manage Atlantic menhaden, over a grid of natural mortality and steepness. The
  history of each cell is fitted again to the stock's landings, indices and ages.
report: true
stock: atlantic_menhaden_2012

axes:
  mortality:
    low_m: {refit: {m_multiplier: 0.8}}
    stated_m: {weight: 2}
    high_m: {refit: {m_multiplier: 1.2}}
  steepness:
    h_0.85: {refit: {steepness: 0.85}}
    h_0.99: {refit: {steepness: 0.99}}

procedures:
  constant_catch: {tac: 170}
  harvest_rate: {survey: prfc, years: 3}
  f_rule: {name: hockey_stick, target: f30, limit: 0.05*ssb0, trigger: 0.3*ssb0}
