# The 2001 set-up of Majumdar et al. (2002), to point at your own files of u, v and T.
# `targetctl inspect` shows your files' names for the variables, and their times.
ensemble:
  files: ../data/pacific/*
  # The paper combined two centres. For that, replace `files` with:
  # centres:
  #   ecmwf: ../data/ecmwf/*
  #   ncep: ../data/gefs/*
  # spacing: 2.5
routine:
  # The errors here and below are the paper's Table 1.
  analysis_error_std:
    u: &analysis_wind {850: 2.72, 500: 3.16, 200: 4.66}
    v: *analysis_wind
    t: {850: 1.22, 500: 0.92, 200: 1.82}
candidates:
  time: 48h
  region: {lat: [20, 70], lon: [140, 240]}
  probes: {spacing: 5, size: 3}
  error_std:
    u: &sonde_wind {850: 2.40, 500: 2.80, 200: 2.95}
    v: *sonde_wind
    t: {850: 0.8, 500: 0.8, 200: 1.2}
verification:
  time: 72h
  region: {lat: 40, lon: -122, radius_km: 1000}
  weights: total_energy
select:
  n_s: 2
  criterion: variance
  search: greedy
