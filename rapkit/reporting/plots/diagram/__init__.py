"""The block diagram of a design: its shapes, and a layout for each kind of structure."""
