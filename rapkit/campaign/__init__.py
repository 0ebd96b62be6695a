"""Comparisons: plan the runs, execute them, store them, summarise them."""
