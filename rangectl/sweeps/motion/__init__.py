"""Sweeps taken in motion, brought onto the plan's grid. docs/motion.md gives the method."""
