"""Pictures of designs, fronts and comparisons."""
