"""Users' files and their columns."""
