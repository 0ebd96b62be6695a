"""The search of several sums, or of options that are too many to list at the root."""
