"""The BRB algorithm just as Yeh's paper gives it, for comparison. Start with `steps`."""
