"""Results and raw sweeps in the formats of other software."""
