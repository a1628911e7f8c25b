"""The values that every feature shares: positions, frequencies, fields, quantities and findings."""
