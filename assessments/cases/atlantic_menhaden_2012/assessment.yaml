model: catch_at_age
name: atlantic_menhaden_2012_refit
description: Atlantic menhaden, refitted with the Beaufort Assessment Model of the 2012 update
source: ASMFC (2012), Atlantic Menhaden Stock Assessment Update, Appendices 1 and 2.
units: {ssb: billion eggs, biomass: thousand tonnes, numbers: billion fish}
notes:
  - A bootstrap draws the ages at the sample sizes that the residuals imply, which is inferred. The
    report's text has the number of fish sampled, which gives far narrower intervals than its tables.

years: [1955, 2011]
ages: [0, 8]
ageing_error: ageing_error.csv
biology:
  weight: weight_start.csv
  catch_weight: weight_mid.csv
  fecundity: fecundity.csv
  female_share: 0.5

recruitment:
  lag: 1
  steepness: 0.99
  rho: estimate
  sigma: 0.7071067811865476  # the penalty is a plain sum of squares, so 2 sigma^2 = 1
  end_years: 2
initial: {state: equilibrium, f_years: 3}

fleets:
  reduction:
    selectivity: {form: logistic}
    age_composition:
      {table: age_comp_reduction.csv, sample_size: n_effective, fish_sampled: n_fish, rescale: false}
  bait:
    selectivity: {form: logistic}
    age_composition:
      {table: age_comp_bait.csv, sample_size: n_effective, fish_sampled: n_fish, rescale: false}

surveys:
  jai:
    selectivity: {form: free, at: {0: 1, 1: 0}}
  prfc:
    timing: 0.5
    selectivity:
      {form: double_logistic, midpoint: 1.14, slope: 7.62, width: 1.72, falling_slope: 7.77}

bootstrap_around: observed
bootstrap_sample_size: residuals  # inferred

defaults:
  recruitment: {model: hockey_stick, period: [1990, null]}
  survey: {period: [1990, null]}
  reference_points: {period: [null, null]}
  limits: [0.5*ssbmed, ssb15]
  f_limit: f15
  f_target: f30

# The report's sensitivity runs. It names them; how each was set up is inferred.
runs:
  omit_jai: {surveys: {jai: {fitted: false}}}
  omit_prfc: {surveys: {prfc: {fitted: false}}}
  median_effective_n:
    fleets:
      reduction: {age_composition: {sample_size: 34.16}}
      bait: {age_composition: {sample_size: 25.93}}
  reduction_dome:
    fleets:
      reduction:
        blocks: &dome
          1994: {form: double_logistic, width: {bounds: [0, 6]}}
  both_dome:
    run: reduction_dome
    fleets: {bait: {blocks: *dome}}
