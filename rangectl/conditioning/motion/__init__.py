"""Sweeps taken in motion, read on the grid of the planned positions."""
