description: Is it worth closing the inshore nursery, and does that depend on how fish move?
stock: two_areas
replicates: 500
report: true

scenarios:
  as_stated: {}
  slow_to_leave:                 # only 5% of inshore fish go offshore each year
    biology: {movement: {inshore: {offshore: 0.05}}}

procedures:
  tac_alone: {name: constant_catch, tac: 7500}
  tac_and_closure:               # shut inshore while its survey is below its past mean
    name: area_closure
    tac: 7500
    areas: [inshore]
    survey: autumn
    threshold: 1

limits: [ssb20]
periods: [long]
