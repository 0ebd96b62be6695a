"""Component types and subsystems, and the keys that describe them."""
