"""YAML to a validated spec to a lazy stream of runs."""
