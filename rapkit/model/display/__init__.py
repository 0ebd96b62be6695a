"""A design as it is shown: the change from what is installed, and tables for a notebook."""
