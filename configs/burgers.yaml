# Seven sensors on Burgers' equation, placed for observability (Kang and Xu, 2012).
seed: 1
model:
  kind: burgers
  intervals: 50
  viscosity: 0.14
  dt: 0.025
observability:
  horizon: 5
  samples: 20
  modes: 6
  perturbation: 0.01
select:
  n_s: 7
  search: multistart
compare:
  whole_numbers: [{x: 0.5}, {x: 1}, {x: 2}, {x: 3}, {x: 4}, {x: 5}, {x: 6}]
montecarlo:
  fourdvar: {trials: 200}
  mobile: {trials: 50}
