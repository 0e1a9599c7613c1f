# Bluefin tuna, in tonnes, which grow faster on heavier prey. Borrowed from herring.
tuna:
  borrowed_from: a study of Atlantic herring (Deroba et al. 2019)
  unfished: 66900
  steepness: 1
  death_rate: 0.14
  harvest_rate: 0.079
  growth: {intercept: 0.020605, slope: 0.9675}
  links:
    growth: {driver: mean_weight, ages: [3, null], strength: 0.1}
