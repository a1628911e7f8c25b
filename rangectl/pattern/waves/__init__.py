"""Spherical waves: from a sphere of samples to coefficients and back. See docs/near-field.md."""
