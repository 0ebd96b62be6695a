"""What a `Run` does for a heuristic: scoring, repairing and drawing designs in batches.

An exact engine needs none of it, so `Run` and `Ledger` import it on first use.
"""
