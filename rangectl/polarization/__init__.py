"""Polarization mathematics in pure NumPy. The conventions are in docs/conventions.md."""
