"""The commands that show a run in a browser."""
