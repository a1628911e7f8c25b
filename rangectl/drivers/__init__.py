"""One VISA link, and the drivers that speak the model files over it."""
