# Three gust observations for the St Jude storm over England and the Low Countries.
# The forecast is the ECMWF ensemble of 25 October 2013, which the Metview package ships:
#   pip download --no-deps --no-binary metview metview==1.16.2
#   mkdir -p data && tar -xzf metview-1.16.2.tar.gz -C data --strip-components 2 metview-1.16.2/examples/ens_storm.grib
ensemble:
  files: ../data/ens_storm.grib
candidates:
  time: 72h
  error_std: {10fg3: 2.0}
verification:
  time: 84h
  region: {lat: [50, 55], lon: [-2, 8]}
  weights: {10fg3: 1}
select:
  n_s: 3
  criterion: variance
  search: greedy
