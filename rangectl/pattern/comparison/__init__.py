"""Two patterns on common directions and frequencies."""
