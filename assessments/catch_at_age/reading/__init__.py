"""An assessment's YAML file and its tables."""
