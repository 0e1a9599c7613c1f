# The root of `mse run`. A study goes over these values, and the command line over both.
defaults:
  - _self_
  - study@_global_: default
  - procedure: null
  - recruitment: null
  - biology: null
  - catch: null
  - implementation: null
  - survey: null
  - shortcut: null
  - reference_points: null
  - predators: null
  - override hydra/job_logging: none

replicates: 1000
years: 20
seed: 1
out: null
workers: null

# A run writes its own folder, so Hydra keeps none.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: results/sweep
    subdir: .
  job:
    name: mse
    chdir: false
  hydra_logging:
    handlers:
      console:
        stream: ext://sys.stderr
