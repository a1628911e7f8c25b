"""Results and raw sweeps, written for other programs."""
