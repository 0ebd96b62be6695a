"""Built-in problems and structures, and the generator."""
