"""Reading what people write: text, YAML, units and the schema."""
