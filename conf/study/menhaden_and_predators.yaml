description: >-
  An illustration: Atlantic menhaden fished at several rates, and what that does to three predators.
  The predators' parameters are borrowed from herring, and their shares of menhaden's mortality are
  invented, so this is no basis for advice.
report: true
stock: atlantic_menhaden_2012
years: 40

# Each predator starts where the menhaden of 1990-2011 would hold it, and that is its target.
base:
  predators: [herring_tern, herring_tuna, herring_dogfish]

scenarios:
  fixed_m: {}
  predation:
    predators:
      tuna: {predation: {share: 0.1}}
      dogfish: {predation: {share: 0.2, type: 2, saturation: 0.3}}

procedures:
  no_fishing: {}
  f40: {name: constant_f, target: f40, estimator: perfect}
  f30: {name: constant_f, target: f30, estimator: perfect}
  f15: {name: constant_f, target: f15, estimator: perfect}

objectives:
  - mean_predator_tern[long] >= 1
  - mean_predator_tuna[long] >= 1
  - mean_predator_dogfish[long] >= 1
