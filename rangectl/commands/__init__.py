"""One function for each command. The terminal and Python both call these."""
