"""A problem as numbers for the solvers: integer amounts, and a table of options a subsystem."""
