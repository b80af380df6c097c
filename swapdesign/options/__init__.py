"""Every option, declared once for its flag and its keyword. Nothing here imports NumPy."""
