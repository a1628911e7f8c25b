"""The transform from a sphere of readings to the far field, and its probes."""
