"""Tables in, result objects out. The package exports the public names."""
