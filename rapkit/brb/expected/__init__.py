"""The engine for an expected loss: under shared conditions, or with a cost of failure."""
