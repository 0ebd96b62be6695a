"""The third stage: guessing how a table is meant. The result is a `Reading`."""
