"""From a run file to results, in blocks."""
