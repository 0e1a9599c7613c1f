# Spiny dogfish, in tonnes, which survive better when prey is plentiful. Borrowed from herring.
dogfish:
  borrowed_from: a study of Atlantic herring (Deroba et al. 2019)
  unfished: 300000
  steepness: 0.97
  death_rate: 0.092
  harvest_rate: 0.092
  recruitment_lag: 10
  growth: {intercept: 0.000278, slope: 0.9577}
  links:
    survival: {driver: numbers, strength: 0.2}
