"""Text, YAML, tables and units, as people write them."""
