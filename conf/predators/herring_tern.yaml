# Common terns, in pairs, which raise fewer chicks when prey is scarce. Borrowed from herring.
tern:
  borrowed_from: a study of Atlantic herring (Deroba et al. 2019)
  unfished: 45000
  steepness: 0.26
  death_rate: 0.1
  recruitment_lag: 4
  links:
    recruitment: {driver: biomass, strength: 0.09}
