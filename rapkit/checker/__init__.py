"""The checker of proofs. It imports nothing else of rapkit's, and only the standard library."""
