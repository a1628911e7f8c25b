"""Which results a limit covers, and whether they meet it."""
