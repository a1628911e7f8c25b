"""The schema of plans, ranges and model files, and reading their YAML."""
