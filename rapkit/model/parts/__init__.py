"""Component types, their lives, and the table of all keys."""
