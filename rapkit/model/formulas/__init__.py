"""Uses given as text in `n` and `r`: parsed, never run as Python."""
