"""An antenna that stands off the axes: finding its place, and correcting the scan for that."""
