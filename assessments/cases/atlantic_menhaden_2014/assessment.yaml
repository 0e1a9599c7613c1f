model: catch_at_age
name: atlantic_menhaden_2014
description: Atlantic menhaden, refitted with the catch-at-age and length model of 2014
source: Butterworth and Rademeyer (2014), On Assessment of the Atlantic Menhaden Population.
units: {ssb: billion eggs, biomass: thousand tonnes, numbers: billion fish}
notes:
  - The data are repaired from a poor scan, and five NAD length compositions are lost.
  - The paper's spawning biomass is about twice this refit's, for a reason that is not known.

years: [1955, 2013]
ages: [0, 6]
# Inferred: the paper multiplies by its Table A.6 as printed, so rows are taken as the age read.
ageing_error: ageing_error.csv
biology:
  weight: weight_start.csv
  catch_weight: weight_mid.csv
  fecundity: fecundity.csv
  female_share: 0.5  # as in the other menhaden stocks; it halves the eggs and leaves the fit alone

recruitment: {lag: 0, steepness: 0.98, sigma: 0.6, bias_correction: true, sum_weight: 10000}
initial: {state: free, last_age: 2}
age_compositions: {likelihood: sqrt}
length_compositions: {likelihood: sqrt, weight: 0.25}

fleets:
  north_reduction:
    sigma: 0.1
    selectivity: {form: free, at: {1: estimate, 2: estimate, 3: 1, 4: estimate, 5: estimate}}
    age_composition: {table: catch_at_age_north_reduction.csv, pool: [1, 5]}
  south_reduction:
    sigma: 0.1
    selectivity: {form: free, at: {0: estimate, 1: estimate, 2: 1, 3: estimate, 4: estimate}}
    age_composition: {table: catch_at_age_south_reduction.csv, pool: [0, 4]}
  north_bait:
    sigma: 0.1
    selectivity: {form: free, at: {2: estimate, 3: 1, 4: estimate}}
    age_composition: {table: catch_at_age_north_bait.csv, pool: [2, 4]}
  south_bait:
    sigma: 0.1
    selectivity: {form: free, at: {1: estimate, 2: 1, 3: estimate, 4: estimate}}
    age_composition: {table: catch_at_age_south_bait.csv, pool: [1, 4]}

surveys:
  jai:
    timing: 0.25
    catchability: unweighted
    additional_variance: estimate
    selectivity: {form: free, at: {0: 1, 1: 0}}
  sad:
    timing: 0.16666666666666666
    youngest_age: 1
    catchability: unweighted
    additional_variance: estimate
    length_at_age: {table: length_may15.csv, cv: 0.2}
    length_composition: {table: length_comp_sad.csv, pool: [120, 220]}
    selectivity:
      form: free
      at: {120: estimate, 140: 1, 160: estimate, 180: estimate, 200: estimate, 220: estimate}
  nad:
    timing: 0.5
    youngest_age: 1
    catchability: unweighted
    additional_variance: estimate
    length_at_age: {table: length_sep1.csv, cv: 0.2}
    length_composition:
      {table: length_comp_nad.csv, pool: [130, 330], fish_sampled: n_fish, fewest_fish: 100}
    selectivity:
      form: free
      at: {130: estimate, 170: estimate, 210: estimate, 250: 1, 290: estimate, 330: estimate}

# Biology is averaged as in the paper's section B.5. Recruitment and the surveys' errors are those
# of 1990 on, as in the 2012 stock.
defaults:
  recruitment: {period: [1990, null]}
  survey: {period: [1990, null]}
  biology: {model: mean, period: [2009, null]}
  reference_points: {period: [2009, null], recruitment_period: [1990, null]}
  limits: [ssb15, ssb30]
  f_limit: f15
  f_target: f30

# The runs have the paper's names (Tables 1-4).
run: BCII
runs:
  BCI: {}
  Bridge_I: {years: [1980, 2013]}
  Bridge_II:
    run: Bridge_I
    surveys: {jai: {fitted: false}}
  BCII:
    run: Bridge_I
    name: atlantic_menhaden_2014_jai
    description: Atlantic menhaden as the juvenile index (JAI) shows it, a refit of base case II
    surveys: {sad: {fitted: false}, nad: {fitted: false}}
  BCIII:
    run: Bridge_II
    name: atlantic_menhaden_2014_adult
    description: Atlantic menhaden as the adult indices (SAD, NAD) show it, a refit of base case III
    age_compositions: {weight: 0.5}
    length_compositions: {weight: 0.125}

  # Table 2, where III_2 is Bridge_II and III_5 is BCIII. Its headings of 0.75 in III_6 and 0.1 in
  # III_7 are read as 0.075 and 0.2, which its likelihoods imply.
  III_1: {run: Bridge_II, length_compositions: {weight: 1}}
  III_3: {run: Bridge_II, age_compositions: {weight: 0.8}, length_compositions: {weight: 0.2}}
  III_4: {run: Bridge_II, age_compositions: {weight: 0.7}, length_compositions: {weight: 0.175}}
  III_6: {run: Bridge_II, age_compositions: {weight: 0.3}, length_compositions: {weight: 0.075}}
  III_7: {run: Bridge_II, age_compositions: {weight: 0.2}, length_compositions: {weight: 0.05}}

  IIa: {run: BCII, ageing_error: null}
  IIb: {run: BCII, recruitment: {sigma: 1}}
  IIc: {run: BCII, age_compositions: &lognormal {likelihood: lognormal}}
  IIe: {run: BCII, fleets: &flat_north_bait {north_bait: {selectivity: {at: {4: null}}}}}
  IIf: {run: BCII, <<: &senescence {
    biology: {natural_mortality: natural_mortality_rising.csv},
    notes: [The paper prints no values for this run's M. It is assumed to rise evenly to 1 at age 6.]}}

  IIIa: {run: BCIII, ageing_error: null}
  IIIb: {run: BCIII, recruitment: {sigma: 1}}
  IIIc: {run: BCIII, age_compositions: *lognormal, length_compositions: *lognormal}
  IIId: {run: BCIII, surveys: {nad: {selectivity: {at: {330: null}}}}}
  IIIe: {run: IIId, fleets: *flat_north_bait}
  IIIf: {run: BCIII, <<: *senescence}

  # Not in the paper: the one-area counterpart of the stocks that in_space.py makes. No fleet is
  # domed, and the northern reduction fleet took younger fish until the 1960s than it has since.
  flat_topped:
    run: BCIII
    name: atlantic_menhaden_2014_flat_topped
    description: Atlantic menhaden from 1955 as the adult indices show it, if no fleet is domed
    years: [1955, 2013]
    starting_f: [0.2, 1]
    defaults: {f_limit: f30}  # no F below 10 takes spawning per recruit down to 15%
    fleets:
      north_reduction:
        selectivity: {at: {4: null, 5: null}}
        blocks: {1970: {form: free, at: {1: estimate, 2: estimate, 3: 1}}}
      south_reduction: {selectivity: {at: {3: null, 4: null}}}
      north_bait: {selectivity: {at: {4: null}}}
      south_bait: {selectivity: {at: {3: null, 4: null}}}
