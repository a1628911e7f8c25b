"""The schema of plans, ranges and model files."""
