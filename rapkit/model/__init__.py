"""Problems, designs and their exact evaluation. Frozen, and free of I/O."""
