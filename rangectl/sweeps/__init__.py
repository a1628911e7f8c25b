"""From a stage's raw sweeps to one reading for each port: averaging, noise and the time gate."""
