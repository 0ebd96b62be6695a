"""The second stage: a grid put into one row a part, following a given `Shape`."""
