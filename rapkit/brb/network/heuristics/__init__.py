"""Ways to find good designs of a network. They prove nothing."""
