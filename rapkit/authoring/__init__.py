"""Help for plugin authors: a scaffold and a conformance check."""
