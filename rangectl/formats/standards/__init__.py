"""The table of a standard's gain and polarization."""
