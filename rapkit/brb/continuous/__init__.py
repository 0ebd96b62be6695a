"""The engine for problems in which reliabilities are chosen. docs/rrap.md has the method."""
