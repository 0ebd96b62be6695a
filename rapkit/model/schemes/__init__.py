"""The ways a subsystem can work, a file each. Nothing outside knows one from another."""
