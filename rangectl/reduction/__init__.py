"""From a run file to a far field, in blocks: correction and uncertainty."""
