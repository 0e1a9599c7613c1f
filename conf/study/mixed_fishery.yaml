description: >-
  Two invented stocks that two fleets catch together: which one chokes the fishery, and what that
  costs. It is an illustration, and says nothing about any real cod or whiting.
stock: invented_mixed_fishery
report: true
base:
  recruitment: {correlation: 0.3}
scenarios:
  stop at the first quota:
    implementation: {stop_at: first}
  fish on and discard:
    implementation: {stop_at: last}
    role: robustness
procedures:
  constant_catch: {}
  hockey_stick: {}
  less whiting:
    name: by_stock
    stocks:
      cod: {name: hockey_stick}
      whiting: {name: hockey_stick, target: 0.4*f40}
objectives: ["risk3[long] <= 0.05"]
