"""Commands, prompts and progress. No logic of its own."""
