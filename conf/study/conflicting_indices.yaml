description: >-
  Atlantic menhaden's juvenile and adult indices tell opposite stories. Which procedure is safe
  whichever is right?
report: true

# Butterworth and Rademeyer's (2014) two fits. Following the juvenile index, the stock is small and
# fished very hard. Following the adult indices, it is large and lightly fished.
scenarios:
  adult_is_right: {stock: atlantic_menhaden_2014_adult}
  jai_is_right: {stock: atlantic_menhaden_2014_jai}
  # Both of those draw recruits like the ones since 1990. The juvenile index has been lower of late.
  jai_stays_low:
    stock: atlantic_menhaden_2014_jai
    recruitment: {period: [2009, 2013]}

procedures:
  no_limit: {}
  # About the yield at F30% in each fit, and a quarter less than the landings of 2011-2013.
  trust_adult: {name: constant_catch, tac: 550}
  trust_jai: {name: constant_catch, tac: 220}
  cut: {name: constant_catch, tac: 150}
  # Half the past ratio of catch to index, which is the rule's default, on each survey.
  follow_jai: {name: harvest_rate, survey: jai, period: [1990, 2013], years: 2}
  follow_nad: {name: harvest_rate, survey: nad, period: [1990, 2013], years: 2}
  follow_sad: {name: harvest_rate, survey: sad, period: [1990, 2013], years: 2}
  # Chosen after seeing that half is not quite safe if the juvenile index stays low.
  follow_jai_lower:
    {name: harvest_rate, survey: jai, period: [1990, 2013], years: 2, multiplier: 0.4}
  all_three: {name: composite_index, period: [1990, 2013]}
  # A yardstick: the shortcut is unbiased in each scenario, as if the conflict had been resolved.
  resolved: {name: constant_f, target: f30, limit: ssb15}

# If the juvenile index is right the stock starts below its limit, whatever is done. The fleets then
# often cannot take their catch, so try implementation.max_f=3 and 100 too before quoting a risk.
periods: ["rebuilding:first5", "later:last15"]
objectives:
  - risk3[ssb15, last15] <= 0.05
