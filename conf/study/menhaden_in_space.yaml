description: >-
  How much do a coastwide rule's risk, and the JAI rule's P1-P4, change when older Atlantic menhaden
  go north and the fleets do not? The movement is assumed, and each stock is fitted afresh under it.
report: true

# Assumed in all: recruits settle in the south, no fleet is domed, and the adult indices are right.
# The fleets share a TAC as they shared the landings of 2011-2013, whatever is in their area.
axes:
  movement:
    mixed: {stock: atlantic_menhaden_2014_mixed}  # the baseline: one pool, as assessments assume
    as_tagged: {stock: atlantic_menhaden_2014_as_tagged}  # the rates of 1966-69, assumed at all ages
    north_60: {stock: atlantic_menhaden_2014_north_60}  # assumed: up to 60% go north each spring
    north_90: {stock: atlantic_menhaden_2014_north_90}  # assumed: up to 90%

# The JAI has fallen against the fitted recruits, and without this would more than double in 2014.
base:
  survey: {indices: {jai: {bias: 0.45}}}

procedures:
  # The paper's threshold is on another scale. In 2011-2013 this index read 27 to 33.
  # The first only watches, so the fleets land as of late, about 207 thousand tonnes.
  jai_watches: {name: jai_threshold, survey: jai, threshold: 22, t: 1}
  jai_limit: {name: jai_threshold, survey: jai, threshold: 22, t: 1, tac: 150}
  # Two coastwide TACs that were in force, as the press reported them.
  tac_of_2013: {name: constant_catch, tac: 170.8}
  tac_of_2018: {name: constant_catch, tac: 216}
  # Its estimate is noisy but unbiased, and knows where the fish are.
  f30: {name: constant_f, target: f30, limit: ssb15}

# The run cautions that fleets meet max_f. The manual has the results under other bounds.
# The stocks start at different sizes, so the first five years are left out.
periods: ["later:last15"]
limits: [ssb30, ssb15]
