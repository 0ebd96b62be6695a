"""What a solver is given, and how solvers are found."""
