"""The mathematics of polarization. The conventions are in docs/conventions.md."""
