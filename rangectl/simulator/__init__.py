"""A simulated range. Its physics is in Cartesian fields, apart from the polarization core."""
