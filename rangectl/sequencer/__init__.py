"""A plan as a finite list of frozen steps, and the runner that carries them out."""
