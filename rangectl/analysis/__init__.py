"""A field's figures, its interpolation, and comparing two."""
