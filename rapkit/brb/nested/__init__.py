"""The engine for blocks within blocks: each module becomes one table of options."""
