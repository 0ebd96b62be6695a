"""The engine for a loss that is a rising function of a few sums. A series is one sum."""
