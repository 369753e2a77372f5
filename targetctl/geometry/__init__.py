"""Grids, regions, distances and interpolation."""
