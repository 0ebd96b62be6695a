"""The search of one sum whose options within the gap are few enough to list."""
