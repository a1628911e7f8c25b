"""Comparing two patterns."""
