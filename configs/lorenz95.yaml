# Three sensors over a toy ocean, for a 2.5-day forecast on the coast downstream.
# 0.05 model time units are 6 hours. Grid indices start at 1, and ranges include both ends.
seed: 1
model:
  kind: lorenz95
  grid: [36, 9]
ensemble:
  size: 1024
  spinup: 25
  inflation: 1.005
  rotate_every: 10
routine:
  sites: routine_93.csv
  every: 0.05
  error_std: 0.2
candidates:
  region: {i: [9, 20], j: [1, 9]}
  time: 0.05
  error_std: 0.02
verification:
  region: {i: [21, 22], j: [3, 7]}
  time: 0.55
select:
  n_s: 3
  criterion: information
  search: exact
montecarlo:
  ensemble_size: {n_s: 2, trials: 50}
  twin: {cases: 24}
