"""The run file and the results file."""
