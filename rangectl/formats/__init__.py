"""Other programs' files, in and out, chosen by suffix and content."""
