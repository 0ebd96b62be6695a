"""BRB as the paper gives it."""
