"""The Monte Carlo studies."""
