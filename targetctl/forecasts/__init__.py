"""GRIB and NetCDF ensembles behind one lazy interface."""
