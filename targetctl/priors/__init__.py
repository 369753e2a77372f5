"""Building a prior from a model's ensemble or from forecast files."""
