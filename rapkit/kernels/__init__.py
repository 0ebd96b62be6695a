"""Compiled building blocks that the engines and the plugin toolkit share."""
