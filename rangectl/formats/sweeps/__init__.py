"""The files in which analyzers save sweeps."""
