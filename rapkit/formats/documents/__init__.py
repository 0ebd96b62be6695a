"""Problem files that state their own keys: TOML, JSON and the rrap text files."""
