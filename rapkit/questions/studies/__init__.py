"""Questions that take many solves: a sweep, an explanation, and what goes into them."""
