"""Other programs' far fields, in and out. docs/patterns.md says what is taken from each."""
