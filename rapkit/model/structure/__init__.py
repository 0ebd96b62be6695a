"""How subsystems make up a system: in series, by paths, by edges, or in nested blocks."""
