description: >-
  The constant-landings projections of the 2012 Atlantic menhaden update (section 9, Tables 22 and
  23), as described and with M at its long-term mean. Each starts from the base run with noise, and
  from an ensemble of bootstrap refits.
stock: atlantic_menhaden_2012
replicates: 2000
years: 10

base:
  recruitment: {model: resampled, period: [1990, 2010]}
  biology:
    model: median
    period: [1990, 2010]
    start_cv: 0.15  # stands in for the report's bootstrap
  catch: {model: constant, period: [2009, 2011]}
  implementation:
    allocation: {reduction: 0.75, bait: 0.25}
    interim_catch: {"2012": null}
    max_f: 25
  reference_points: {fleet_mix: f, recruitment_period: [1955, 2011]}  # the report's benchmarks

scenarios:
  as_described: {}
  mean_m:
    role: robustness
    biology: {mortality_model: mean, mortality_period: [1955, 2011]}
  # A member brings its own past recruits and selectivity, where the report kept the base run's.
  bootstrap:
    role: robustness
    stock: atlantic_menhaden_2012_bootstrap
    biology: {start_cv: 0}
  bootstrap_mean_m:
    role: robustness
    stock: atlantic_menhaden_2012_bootstrap
    biology: {start_cv: 0, mortality_model: mean, mortality_period: [1955, 2011]}

procedures:
  landings_75: {name: constant_catch, tac: 75}
  landings_100: {name: constant_catch, tac: 100}
  landings_125: {name: constant_catch, tac: 125}
  landings_150: {name: constant_catch, tac: 150}
  landings_175: {name: constant_catch, tac: 175}
  landings_200: {name: constant_catch, tac: 200}
  landings_225: {name: constant_catch, tac: 225}

f_limit: 1.34
f_target: 0.62
periods: [each]
metrics: [share_f_below_limit, share_f_below_target, mean_catch]
