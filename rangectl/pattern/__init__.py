"""The far field: its columns, cuts, grids, figures and limits."""
