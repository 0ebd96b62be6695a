"""A rapkit plugin."""
