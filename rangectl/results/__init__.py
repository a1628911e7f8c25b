"""The one reduction, from a run to its results file, and the summary of a run."""
