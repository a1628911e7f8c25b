"""The constants of free space. The simulator has its own."""

SPEED_OF_LIGHT = 299_792_458.0
"""The speed is in metres a second."""
FREE_SPACE_OHM = 376.730313
