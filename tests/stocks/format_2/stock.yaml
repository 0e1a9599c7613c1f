format: 2
name: wrasse
groups:
  female: {recruits: 0.75, becomes: {male: {dry: [0, 0.1, 0.2]}}}
  male: {settles: dry}
areas:
  Rév: {recruits: 0.6, column: reef}
  bank:
seasons: {wet: 0.25, dry: 0.75}
movement: movement.csv
numbers: numbers.csv
natural_mortality: {female: 0.2, male: 0.4}
weight: weight.csv
maturity: {female: [0, 0.5, 1], male: 0}
f: f.csv
fleets:
  trap:
    areas: [Rév]
    seasons: {wet: 0.4, dry: 0.6}
    selectivity: selectivity.csv
  line:
    selectivity: selectivity.csv
indices: indices.csv
surveys:
  dive: {areas: [bank], season: dry, timing: 0.5}
members:
  tables:
    natural_mortality: members_natural_mortality.csv
