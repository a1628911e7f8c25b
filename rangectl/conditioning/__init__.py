"""From raw sweeps to readings: screening, regridding, averaging, noise and the gate."""
