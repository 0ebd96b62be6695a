"""A file a command. `app.py` lists them, and imports only the one that is run."""
