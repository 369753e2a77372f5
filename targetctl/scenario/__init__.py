"""The scenario schema, and reading YAML and tables."""
