"""BRB down a decision diagram, for any other structure."""
