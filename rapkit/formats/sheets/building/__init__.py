"""The fourth stage: following a `Reading` to the arguments of a `Problem`, with no guesses."""
