"""The figures of a pattern. docs/figures.md defines them."""
