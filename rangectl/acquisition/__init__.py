"""Planning a run as frozen steps, and the one runner that carries them out."""
