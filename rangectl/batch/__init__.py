"""Many units that are measured to one plan."""
