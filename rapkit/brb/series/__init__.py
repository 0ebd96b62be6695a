"""BRB with a look-ahead bound, for subsystems in series."""
